"""Student's test, made safe on skewed data by Hall's transformation."""

import numpy as np

from .._input.types import Floats

ALTERNATIVES = ("two-sided", "less", "greater")
# The largest of a lognormal sample is seldom this many times its (log n)-th largest.
_CREDIBLE = 8.0


def tail_size(residuals: Floats, counts: Floats) -> Floats:
    """Each row's (log n)-th largest size, which wrong values seldom reach. Gaps hold 0."""
    place = residuals.shape[1] - np.ceil(np.log(counts)).astype(int)
    return np.asarray(np.sort(np.abs(residuals), axis=1)[np.arange(len(residuals)), place])


def credible(residuals: Floats, counts: Floats) -> Floats:
    """The residuals, with any that stand far beyond their row's own tail folded back towards 0.

    Clipping at Huber's α would cut off real tails, and with them a part of the mean.
    """
    limit = _CREDIBLE * tail_size(residuals, counts)
    # A row of ties has no tail to judge by.
    limit = np.where(limit > 0, limit, np.abs(residuals).max(axis=1) + 1e-300)[:, None]
    return np.asarray(residuals * (limit / np.maximum(np.abs(residuals), limit)) ** 2)


def skewness_of_sum(terms: Floats) -> Floats:
    """The skewness of each row's sum, from its centred terms: a sample's own over √n."""
    unit = terms / (np.linalg.norm(terms, axis=1, keepdims=True) + 1e-300)
    return np.asarray(np.einsum("it,it,it->i", unit, unit, unit))


def _hall(t: Floats, skewness: Floats) -> Floats:
    bend = skewness * t / 3
    return t * (1 + bend + bend**2 / 3) + skewness / 6


def pvalues(t: Floats, df: Floats, skewness: Floats, alternative: str) -> Floats:
    """The larger of the p-values of `t` and of its transform.

    On symmetric heavy tails one large value moves the mean and the skewness the same way, and the
    transform alone would count it twice.
    """
    from scipy.special import stdtr

    moved = _hall(t, skewness)
    less, greater = stdtr(df, np.maximum(t, moved)), stdtr(df, -np.minimum(t, moved))
    if alternative == "two-sided":
        return np.asarray(np.minimum(2 * np.minimum(less, greater), 1))
    return np.asarray(less if alternative == "less" else greater)


def critical_value(quantile: Floats, skewness: Floats) -> Floats:
    """The t above which both it and its transform exceed Student's `quantile`."""
    shifted = quantile - skewness / 6
    root = np.cbrt(1 + skewness * shifted)
    return np.asarray(np.maximum(quantile, 3 * shifted / (root**2 + root + 1)))
