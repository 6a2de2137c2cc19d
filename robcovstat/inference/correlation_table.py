"""A table of correlations or partial correlations, with an interval and a test for each pair."""

import numpy as np
import pandas as pd

from .._input.messages import warn
from .._input.options import flag, number
from .._input.panel import em_sample
from .._input.table import Table
from .._input.types import Data, Floats, Mask
from ._dependence import asked_for
from ._fisher_z import Errors
from ._pair_estimates import estimates
from ._reports import column_names

_MOST_PAIRS = 500_000
_LEAST_ROWS = 10  # for each pair, beyond the columns that are held fixed


def correlation_intervals(
    data: Data,
    *,
    partial: bool = False,
    level: float = 0.95,
    nan_policy: str = "raise",
    dependence: bool | str = "auto",
    prices: bool | None = None,
) -> pd.DataFrame:
    """Each pair's correlation, with a confidence interval and a test that do not assume normality.

    The estimate is Pearson's, in which gross outliers lose their weight. It is not shrunk, so it
    differs from `tuned_covariance`'s. The interval is on the scale of Fisher's z, with a sandwich
    standard error in place of his. The cost is O(n p²), and over 500,000 pairs, or 1,000 columns,
    are refused: `correlation_test` finds the correlated pairs among any number.

    Parameters
    ----------
    data : (n, p) array or DataFrame
        One row an observation, and at least 10 of them.
    partial : bool
        Hold all the other columns fixed, so that the pairs found are the edges of a network. That
        needs 8 more rows than columns.
    level : float
        The confidence level of each interval alone.
    nan_policy : {"raise", "em", "pairwise"}
        "em" takes values that are missing at random, and "pairwise" means the same. If one of the
        p columns has under 3p values, plain correlations come from each pair's own rows instead.
    dependence : "auto" or bool
        Whether to allow for rows that depend on their neighbours. "auto" does where the rows are
        dated. It takes others as independent, and warns if neighbouring rows are correlated.
    prices : False, optional
        As in `factor_covariance`.

    Returns
    -------
    DataFrame
        A row for each pair, in the order of the columns: ``first``, ``second``, ``correlation``,
        ``low``, ``high``, the ``n`` rows that it shares, the ``pvalue`` of a correlation of zero,
        and Benjamini and Hochberg's ``adjusted_pvalue``. A pair that shares too few rows gets a
        warning, the interval from −1 to 1 and the p-value 1.

    References
    ----------
    - MacKinnon and White (1985), Journal of Econometrics 29, 305-325.
    - Benjamini and Hochberg (1995), Journal of the Royal Statistical Society, Series B 57, 289-300.

    Examples
    --------
    >>> walk = np.random.default_rng(0).standard_t(5, (500, 4)).cumsum(axis=1)
    >>> edges = correlation_intervals(walk, partial=True).query("adjusted_pvalue < 0.01")
    >>> edges[["first", "second"]].to_numpy().tolist()
    [[0, 1], [1, 2], [2, 3]]
    """
    from scipy.stats import false_discovery_control

    partial, level = flag(partial, "partial"), number(level, "level", above=0, below=1)
    y = em_sample(data, nan_policy, prices)
    p, allow = y.values.shape[1], asked_for(dependence, y.clock is not None)
    _check_shape(y, partial)
    present, (first, second) = (y.values == y.values).astype(float), np.triu_indices(p, 1)
    shared, names = present.T @ present, column_names(y)
    told = _have_enough_rows(y, shared, _LEAST_ROWS + partial * (p - 2))
    matrix, errors = estimates(y, shared, (first[told], second[told]), partial, allow)

    r = matrix[first, second]
    low, high, pvalues = -np.ones(len(r)), np.ones(len(r)), np.ones(len(r))
    low[told], high[told], pvalues[told] = _intervals(r[told], errors, level)
    return pd.DataFrame(
        {
            "first": names[first],
            "second": names[second],
            "correlation": r,
            "low": low,
            "high": high,
            "n": shared[first, second].astype(np.int64),
            "pvalue": pvalues,
            "adjusted_pvalue": false_discovery_control(pvalues),
        }
    )


def _check_shape(y: Table, partial: bool) -> None:
    n, p = y.values.shape
    if p < 2:
        raise ValueError("data has one column, so there is no pair.")
    if (count := p * (p - 1) // 2) > _MOST_PAIRS:
        raise ValueError(
            f"data has {count:,} pairs of columns, and this table takes at most {_MOST_PAIRS:,}. "
            "Pass fewer columns, or find the correlated pairs with correlation_test."
        )
    if partial and n < (least := _LEAST_ROWS + p - 2):
        raise ValueError(
            f"data has too few rows for the partial correlations of {p} columns: {n}, where "
            f"{least} are needed. Pass fewer columns, or take the partial_correlation of "
            "tuned_covariance, which has no intervals."
        )


def _have_enough_rows(y: Table, shared: Floats, least: int) -> Mask:
    pairs = np.triu_indices(len(shared), 1)
    if not (enough := shared[pairs] >= least).any():
        raise ValueError(
            f"data has too few rows: no two columns share more than {shared[pairs].max():.0f}, "
            f"where {least} are needed."
        )
    if not enough.all():
        example = " and ".join(y.names(side[~enough][:1]) for side in pairs)
        warn(
            f"{(~enough).sum():,} of the pairs, such as {example}, share too few rows, where "
            f"{least} are needed. Their intervals run from -1 to 1."
        )
    return np.asarray(enough)


def _intervals(r: Floats, errors: Errors, level: float) -> tuple[Floats, Floats, Floats]:
    """The two ends, and the p-value, which is under 1 − level just where they leave out zero."""
    from scipy.special import stdtr, stdtrit

    almost_one = np.nextafter(1, 0)
    z = np.arctanh((r * errors.shrinkage).clip(-almost_one, almost_one))
    reach = errors.stderr * stdtrit(errors.df, (1 + level) / 2)
    pvalues = np.maximum(2 * stdtr(errors.df, -np.abs(z) / errors.stderr), np.finfo(float).tiny)
    return np.minimum(np.tanh(z - reach), r), np.maximum(np.tanh(z + reach), r), pvalues
