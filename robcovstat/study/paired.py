"""Estimators against a baseline, market by market, with Monte Carlo errors."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._input.options import number
from .._input.types import Floats
from ._table import as_errors, beside_baseline, log_ratios


def paired_comparison(errors: pd.DataFrame, baseline: Any, *, level: float = 0.95) -> pd.DataFrame:
    """Each estimator's error against the baseline's on the same markets.

    Pairing removes the luck of the draw that two estimators share. Under heavy tails an error may
    have no variance, so trust the ratio, which works on logarithms, before the difference.

    Parameters
    ----------
    errors : DataFrame
        From any study. Those with one `rng` may be concatenated.
    baseline : the name of one of its estimators
    level : float
        Of the ratio's interval. Neither it nor the p-value allows for multiple comparisons.

    Returns
    -------
    DataFrame
        A row for each ``design``, ``norm`` and other ``estimator``, with:

        - ``pairs``: the markets on which both have an error. The other figures use only those.
        - ``failures``: the markets on which this estimator has none.
        - ``difference``, ``stderr``: the mean of its error less the baseline's, and the Monte Carlo
          standard error of that mean.
        - ``ratio``, ``low``, ``high``: the geometric mean of its error over the baseline's, and
          Student's interval for it. Below 1, the estimator is the better.
        - ``pvalue``: of the two-sided paired t-test that the ratio is 1.

          The held-out losses are logarithms, so their ratio is that of their exponentials. Any
          other loss with a negative value has no ratio, and its p-value is that of the difference.
        - ``wins``: the share of markets on which its error is the smaller; a tie counts half.

    Examples
    --------
    >>> errors = pd.DataFrame({"estimator": ["a", "a", "b", "b"], "replication": [0, 1, 0, 1]})
    >>> errors = errors.assign(design="mine", norm="max", error=[1.0, 2.0, 2.0, 16.0])
    >>> paired_comparison(errors, "a")[["estimator", "difference", "stderr", "ratio"]]
      estimator  difference  stderr  ratio
    0         b         7.5     6.5    4.0
    """
    level = number(level, "level", above=0, below=1)
    rows = [
        {"design": design, "norm": norm, "estimator": name, **_figures(own, other, norm, level)}
        for (design, norm, name), (own, other) in beside_baseline(
            as_errors(errors), baseline
        ).items()
    ]
    return pd.DataFrame(rows)


def _figures(own: Floats, other: Floats, norm: Any, level: float) -> dict[str, float]:
    from scipy import stats

    failures, both = int(np.isnan(own).sum()), ~np.isnan(own + other)
    own, other = own[both], other[both]
    difference, stderr = _mean_and_stderr(own - other)
    # An oracle's error is zero, and the ratio then has no interval.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        centre, spread = _mean_and_stderr(logs := log_ratios(own, other, norm))
        reach = spread * stats.t.ppf((1 + level) / 2, len(own) - 1)
        estimate, error = (difference, stderr) if np.isnan(logs).all() else (centre, spread)
        statistic = 0.0 if estimate == error == 0 else np.divide(abs(estimate), error)
        ratio, low, high = np.exp([centre, centre - reach, centre + reach])
    return {
        "pairs": len(own),
        "failures": failures,
        "difference": difference,
        "stderr": stderr,
        "ratio": ratio,
        "low": low,
        "high": high,
        "pvalue": 2 * stats.t.sf(statistic, len(own) - 1),
        "wins": _mean_and_stderr((1 + np.sign(other - own)) / 2)[0],
    }


def _mean_and_stderr(values: Floats) -> tuple[float, float]:
    n = len(values)
    mean = float(values.mean()) if n else math.nan
    return mean, float(values.std(ddof=1)) / math.sqrt(n) if n > 1 else math.nan
