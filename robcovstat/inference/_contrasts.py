"""One coefficient of each column's regression, and the law of its error."""

from dataclasses import dataclass

import numpy as np

from .._input.types import Floats, Integers, Mask
from ..stages._least_squares import ROUNDING, LeastSquares
from ._skewness import pvalues, skewness_of_sum

# The groups' usual ratio of variances has settled by then.
_RATIO_STEPS = 10
# A small group's own variance is too unsure to use, but it guards a column unlike the others.
_LEAST_SANDWICH = 0.7
_LEAST_COLUMNS = 50  # from which their variances are a prior for each other
# Skewness is read from residuals clipped at this many deviations, so that one large value is none.
# P-values double it, as the samples that mislead are those that lack their tail. Both numbers were
# set on lognormal noise, for the small p-values that decide a false discovery rate.
_SKEW_CLIP, _SKEW_MARGIN = 2.5, 2.0


@dataclass(frozen=True, eq=False)
class Contrast:
    """One value a column."""

    estimate: Floats
    stderr: Floats
    skewness: Floats
    df: Floats

    def pvalues(self, t: Floats, alternative: str) -> Floats:
        return pvalues(t, self.df, _SKEW_MARGIN * self.skewness, alternative)


def contrast(y: Floats, fit: LeastSquares, target: Floats, group: Integers) -> Contrast:
    """``coefficients @ target`` for each column, whose variance may differ by `group`."""
    # The design holds a constant. Without their level, the columns lose no digits to it.
    level = np.nanmean(y, axis=0)
    centred = np.where(fit.present, y - level, 0)
    spread = np.abs(centred).max(axis=0)
    centred /= spread
    weights, freedom = fit.weights(target), fit.freedom()
    residuals = (centred - fit.fitted(centred)) * fit.present

    members = (group == np.unique(group)[:, None]).astype(float)
    squares, counts = weights**2, members @ (freedom * fit.present)
    variances, reach = members @ residuals**2 / counts + ROUNDING**4, members @ squares
    sandwich = (squares * residuals**2 / freedom).sum(axis=0)
    if len(members) == 1:  # a sample that lacks its tail has a low sandwich too
        variance, df = np.maximum(sandwich, reach[0] * variances[0]), counts[0]
    else:
        pooled, df = _moderated(_pooled(variances * spread**2, counts), counts.sum(axis=0))
        variance = np.maximum((reach * pooled).sum(axis=0) / spread**2, _LEAST_SANDWICH * sandwich)
    return Contrast(
        level * target[0] + spread * (weights * centred).sum(axis=0),
        spread * np.maximum(np.sqrt(variance), ROUNDING),
        _skewness(residuals, np.sqrt(variances)[group], weights, fit.present),
        np.maximum(df, 1),
    )


def _moderated(variances: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Variances (groups, p) drawn towards the other columns', and their degrees of freedom.

    The prior is Smyth's (2004) scaled inverse χ², from the moments of the logarithms. Columns in
    unlike units make it too wide to matter.
    """
    from scipy.special import digamma, polygamma

    if len(df) < _LEAST_COLUMNS:
        return variances, df
    logs = np.log(variances[0]) - digamma(df / 2) + np.log(df / 2)
    tried = np.geomspace(df.max(), 0.01, 200)
    prior = np.interp(
        logs.var(ddof=1) - polygamma(1, df / 2).mean(), polygamma(1, tried / 2), tried
    )
    if prior < 1:
        return variances, df
    usual = np.exp(logs.mean() + digamma(prior / 2) - np.log(prior / 2))
    return variances * (prior * usual / variances[0] + df) / (prior + df), df + prior


def _skewness(residuals: Floats, sd: Floats, weights: Floats, present: Mask) -> Floats:
    """How the estimate and the pooled variance err together: for one mean, its skewness.

    Two groups with one law cancel each other here, whatever their sizes.
    """
    counts, z = present.sum(axis=0), (residuals / sd).clip(-_SKEW_CLIP, _SKEW_CLIP)
    shape = np.sqrt(counts) * skewness_of_sum(((z - z.sum(axis=0) / counts) * present).T)
    lean = (weights * sd).sum(axis=0) / np.linalg.norm(weights * sd, axis=0) / counts
    return np.asarray(shape * lean)


def _pooled(variances: Floats, counts: Floats) -> Floats:
    """The variances (groups, p) if the groups' ratio were the same in every column."""
    ratio = np.ones((len(variances), 1))
    for _ in range(_RATIO_STEPS):
        common = np.average(variances / ratio, axis=0, weights=counts)
        ratio = (variances / common).mean(axis=1, keepdims=True)
    return np.asarray(ratio * common)
