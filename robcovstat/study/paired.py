"""Estimators against a baseline, market by market, with Monte Carlo errors."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import listing
from .._input.options import number
from .._input.types import Floats

_KEYS = ["design", "norm", "estimator"]


def paired_comparison(errors: pd.DataFrame, baseline: Any, *, level: float = 0.95) -> pd.DataFrame:
    """Each estimator's error against the baseline's on the same markets.

    Pairing removes the luck of the draw that two estimators share. Under heavy tails an error may
    have no variance, so trust the ratio, which works on logarithms, before the difference.

    Parameters
    ----------
    errors : DataFrame
        From `compare_estimators`. Studies with one `rng` may be concatenated.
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
    _check(errors, baseline)
    groups: dict[Any, pd.Series[float]] = {
        key: group.set_index("replication")["error"]
        for key, group in errors.groupby(_KEYS, sort=False, observed=True)
    }
    rows = []
    for (design, norm, name), own in groups.items():
        if name != baseline:
            other = groups.get((design, norm, baseline), own[:0]).reindex(own.index)
            figures = _figures(np.asarray(own, np.float64), np.asarray(other, np.float64), level)
            rows.append({"design": design, "norm": norm, "estimator": name, **figures})
    return pd.DataFrame(rows)


def _check(errors: pd.DataFrame, baseline: Any) -> None:
    needed = [*_KEYS, "replication", "error"]
    if not isinstance(errors, pd.DataFrame) or not set(needed) <= set(errors.columns):
        raise ValueError(
            f"errors must be a table from compare_estimators, with columns {listing(needed)}."
        )
    names = errors["estimator"].drop_duplicates().tolist()
    if baseline not in names:
        raise ValueError(f"baseline must be one of {listing(names, most=20)}; got {baseline!r}.")
    if len(names) == 1:
        raise ValueError(f"errors has no estimator to compare with {baseline!r}.")
    if errors.duplicated([*_KEYS, "replication"]).any():
        raise ValueError(
            "errors has two rows for one design, estimator, replication and norm. "
            "Before joining studies, give them different names or replication numbers."
        )


def _figures(own: Floats, other: Floats, level: float) -> dict[str, float]:
    from scipy import stats

    failures, both = int(np.isnan(own).sum()), ~np.isnan(own + other)
    own, other = own[both], other[both]
    difference, stderr = _mean_and_stderr(own - other)
    # An oracle's error is zero, and the ratio then has no interval.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        centre, spread = _mean_and_stderr(np.where(own == other, 0, np.log(own / other)))
        reach = spread * stats.t.ppf((1 + level) / 2, len(own) - 1)
        statistic = 0.0 if centre == spread == 0 else np.divide(abs(centre), spread)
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
