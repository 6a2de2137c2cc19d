"""P-values of skewed statistics: Student's by Hall's transformation, and sums of squares."""

import numpy as np

from .._input.guards import TINY
from .._input.types import Floats

ALTERNATIVES = ("two-sided", "less", "greater")


def skewness_of_sum(terms: Floats) -> Floats:
    """The skewness of each row's sum, from its centred terms: a sample's own over √n."""
    unit = terms / (np.sqrt(np.einsum("it,it->i", terms, terms))[:, None] + TINY)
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


def scaled_chi_square(total: float, mean: float, variance: float, df: float = np.inf) -> float:
    """The p-value of a sum of squares by Satterthwaite's (1946) scaled χ².

    If each square's mean is an estimate with `df` degrees of freedom, the law is F.
    """
    from scipy.special import chdtrc, fdtrc

    if not (variance > 0 and mean > 0):
        return 1.0
    terms, ratio = 2 * mean**2 / variance, total / mean
    tail = fdtrc(terms, terms * df, ratio) if df < 1e6 else chdtrc(terms, terms * ratio)
    return max(float(tail), float(np.finfo(float).tiny))


def critical_value(quantile: Floats, skewness: Floats) -> Floats:
    """The t above which both it and its transform exceed Student's `quantile`."""
    shifted = quantile - skewness / 6
    root = np.cbrt(1 + skewness * shifted)
    return np.asarray(np.maximum(quantile, 3 * shifted / (root**2 + root + 1)))
