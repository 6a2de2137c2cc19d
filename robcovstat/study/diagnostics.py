"""The numbers behind the plots."""

import math

import numpy as np
import pandas as pd

from .._input.matrix import as_symmetric
from .._input.messages import warn
from .._input.options import number
from .._input.table import as_floats
from .._input.types import Data
from ._table import as_errors, beside_baseline, log_ratios

_QQ_POINTS = 1000


def qq_points(data: Data, df: float = math.inf) -> pd.DataFrame:
    """Quantiles of all the values in `data` against Student's t, at O(N log N) cost.

    A large sample is thinned in the middle, and its tails are kept. NaN is skipped.

    Parameters
    ----------
    data : array-like
    df : float
        Degrees of freedom; ``inf`` is the normal distribution.

    Returns
    -------
    DataFrame
        ``theoretical``, ``sample``, and the ``line`` through the two quartiles.

    Examples
    --------
    >>> qq_points([5.0, 1.0, 3.0]).round(2)
       theoretical  sample  line
    0        -0.67     1.0   2.0
    1         0.00     3.0   3.0
    2         0.67     5.0   4.0
    """
    from scipy import special, stats

    law = stats.t(number(df, "df", above=0, infinite=True))
    values = as_floats(data, "data").ravel()
    values = np.sort(values[~np.isnan(values)])
    n = len(values)
    if n < 2 or not np.isfinite(values).all():
        raise ValueError("data must hold at least 2 values, none of them infinite.")
    ranks = np.arange(1, n + 1)
    if n > _QQ_POINTS:
        spaced = special.expit(np.linspace(-math.log(n), math.log(n), _QQ_POINTS))
        ranks = np.unique(np.rint(spaced * (n + 1)).astype(int))
    theoretical, (low, high) = law.ppf(ranks / (n + 1)), np.quantile(values, [0.25, 0.75])
    line = (low + high) / 2 + theoretical * (high - low) / (2 * law.ppf(0.75))
    return pd.DataFrame({"theoretical": theoretical, "sample": values[ranks - 1], "line": line})


def spectrum(cov: Data) -> pd.DataFrame:
    """Eigenvalues, largest first, and the share of the trace left after the first k; O(p³).

    Examples
    --------
    >>> spectrum(np.diag([1.0, 3.0]))  # doctest: +NORMALIZE_WHITESPACE
       eigenvalue  residual_share
    k
    1         3.0            0.25
    2         1.0            0.00
    """
    values = np.linalg.eigvalsh(as_symmetric(cov, "cov").values)[::-1]
    if values.sum() <= 0:
        raise ValueError("cov must have a positive trace. Pass a covariance matrix.")
    table = {"eigenvalue": values, "residual_share": 1 - np.cumsum(values) / np.cumsum(values)[-1]}
    return pd.DataFrame(table, pd.RangeIndex(1, len(values) + 1, name="k"))


def error_ratios(errors: pd.DataFrame, baseline: str = "sample") -> pd.DataFrame:
    """Quartiles of each estimator's error over the baseline's on the same sample.

    Parameters
    ----------
    errors : DataFrame
        From any study, or several concatenated. A warning counts the failures that are left out.

    Returns
    -------
    DataFrame
        ``q25``, ``median`` and ``q75``, for each ``norm``, ``estimator`` and ``design``; from
        `simulate_errors`, for each ``norm``, ``pilot``, ``df`` and ``p``.

    Examples
    --------
    >>> from robcovstat import simulate_errors
    >>> list(error_ratios(simulate_errors(20, n_replications=3, rng=0)).columns)
    ['norm', 'pilot', 'df', 'p', 'q25', 'median', 'q75']
    """
    table = as_errors(errors)
    rows = []
    for (design, norm, name), (own, other) in beside_baseline(table, baseline).items():
        ratios = pd.Series(np.exp(log_ratios(own, other, norm)))
        rows.append([norm, name, design, *ratios.quantile([0.25, 0.5, 0.75])])
        if (failures := int(np.isnan(own + other).sum())) and ratios.notna().any():
            warn(
                f"The ratios of {name!r} on {design!r} leave out {failures} failures, in {norm!r}."
            )
    found = pd.DataFrame(rows, columns=["norm", "estimator", "design", "q25", "median", "q75"])
    if "pilot" not in table or table["pilot"].isna().any():
        return found
    found = found.merge(table[["design", "df", "p"]].drop_duplicates()).rename(
        columns={"estimator": "pilot"}
    )
    keys = ["norm", "pilot", "df", "p"]
    return found[[*keys, "q25", "median", "q75"]].sort_values(keys, ignore_index=True)
