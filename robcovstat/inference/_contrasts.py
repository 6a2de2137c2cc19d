"""One coefficient of each column's regression, and the law of its error."""

from dataclasses import dataclass, replace

import numpy as np

from .._input.types import Floats, Integers, Mask
from ..stages._least_squares import ROUNDING, LeastSquares
from ..stages._long_run import LongRun
from ._pooling import moderated
from ._skewness import pvalues, skewness_of_sum

# The groups' usual ratio of variances has settled by then.
_RATIO_STEPS = 10
# A small group's own variance is too unsure to use, but it guards a column unlike the others.
_LEAST_SANDWICH = 0.7
# Skewness is read from residuals clipped at this many deviations, so that one large value is none.
# P-values double it, as the samples that mislead are those that lack their tail. Both numbers were
# set on lognormal noise, for the small p-values that decide a false discovery rate.
_SKEW_CLIP, _SKEW_MARGIN = 2.5, 2.0


@dataclass(frozen=True, eq=False)
class Contrast:
    """``coefficients @ target`` of a fit, with one value a column."""

    fit: LeastSquares
    target: Floats
    estimate: Floats
    stderr: Floats
    skewness: Floats
    df: Floats
    influence: Floats  # each cell's part of the error, in any unit
    long_run: LongRun

    def allowing(self, long_run: LongRun) -> "Contrast":
        """The same for rows that depend on their neighbours."""
        root, df = np.sqrt(long_run.inflation), np.minimum(self.df, long_run.df)
        stderr, skewness = self.stderr * root, self.skewness * root
        return replace(self, stderr=stderr, skewness=skewness, df=df, long_run=long_run)

    def pvalues(self, t: Floats, alternative: str) -> Floats:
        # Far out on the short side, Hall's transformation overshoots. There the score test of a
        # count holds: had the mean been the null's, more events would have raised the variance.
        score = t / np.sqrt(1 + np.maximum(-self.skewness * t, 0))
        by_hall = pvalues(t, self.df, _SKEW_MARGIN * self.skewness, alternative)
        return np.maximum(by_hall, pvalues(score, self.df, 0 * t, alternative))


def contrast(y: Floats, fit: LeastSquares, target: Floats, group: Integers) -> Contrast:
    """``coefficients @ target`` for each column, whose variance may differ by `group`."""
    # The design holds a constant. Without their level, the columns lose no digits to it.
    level = np.nanmean(y, axis=0)
    centred = np.where(fit.present, y - level, 0)
    spread = np.abs(centred).max(axis=0)
    centred /= spread
    weights, one_less_leverage = fit.weights(target), fit.one_less_leverage()
    residuals = (centred - fit.fitted(centred)) * fit.present

    members = (group == np.unique(group)[:, None]).astype(float)
    squares, counts = weights**2, members @ (one_less_leverage * fit.present)
    variances, reach = members @ residuals**2 / counts + ROUNDING**4, members @ squares
    sandwich = (squares * residuals**2 / one_less_leverage).sum(axis=0)
    if len(members) == 1:  # a sample that lacks its tail has a low sandwich too
        variance, df = np.maximum(sandwich, reach[0] * variances[0]), counts[0]
    else:
        pooled, df = moderated(_pooled(variances * spread**2, counts), counts.sum(axis=0))
        variance = np.maximum((reach * pooled).sum(axis=0) / spread**2, _LEAST_SANDWICH * sandwich)
    return Contrast(
        fit,
        target,
        level * target[0] + spread * (weights * centred).sum(axis=0),
        spread * np.maximum(np.sqrt(variance), ROUNDING),
        _skewness(residuals, np.sqrt(variances)[group], weights, fit.present),
        np.maximum(df, 1),
        weights * residuals,
        LongRun.independent(len(df)),
    )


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
