"""Whether all the contrasts are zero, against many small ones and against a few large ones."""

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats
from ..stages._least_squares import ROUNDING
from ._contrasts import Contrast
from ._skewness import scaled_chi_square

# The sum of squares' share of the level. A few large contrasts give p-values so small that they
# need little of it.
_SUM_SHARE = 0.8
# One extreme value weighs at most this much more for being left out of its column's variance.
_MOST_WEIGHT = 4
# The cosines miss a little of the long-run variance, which hundreds of columns would add up. So
# this share of what they add counts as noise.
_LONG_RUN_ERROR = 0.1


def joint_pvalue(y: Floats, found: Contrast, null: Floats, pvalues: Floats, n_latent: int) -> float:
    """Bonferroni's rule on the two tests. `pvalues` are the columns' own, two-sided."""
    simes = float((np.sort(pvalues) * len(pvalues) / np.arange(1, len(pvalues) + 1)).min())
    if len(pvalues) == 1:
        return simes
    of_sum = _sum_of_squares(y, found, null, n_latent)
    return min(of_sum / _SUM_SHARE, simes / (1 - _SUM_SHARE), 1.0)


def _sum_of_squares(y: Floats, found: Contrast, null: Floats, n_latent: int) -> float:
    """The p-value of Pesaran and Yamagata's (2024) sum of squared t statistics.

    On skewed noise a squared t has a mean well above Student's. So the sum runs over products of
    two different rows, as in Chen and Qin (2010), and each is scaled by the variance of the other
    rows, as in Park and Ayyala (2013). The same products give its variance, whatever the columns'
    correlations.
    """
    x, spare = _terms(y, found, null)
    t, x = x.sum(axis=0), x / np.sqrt(spare)
    own, (inflation, df) = np.einsum("ti,ti->i", x, x), found.long_run
    if not own.any():
        return 1.0
    if n_latent:  # the error in the factors' own mean lies along their loadings
        loadings = found.fit.coefficients(y)[:, -n_latent:] * ((own > 0) / found.stderr)[:, None]
        t -= loadings @ np.linalg.lstsq(loadings, t)[0]
    mean, estimated = float(own @ inflation), own.sum(where=np.isfinite(df)) / own.sum()
    variance = _variance(x, found.fit.design.shape[1] - 1, estimated) * (mean / own.sum()) ** 2
    variance += (_LONG_RUN_ERROR * (mean - own.sum())) ** 2
    cosines = 1 / float(nonzero(np.average(1 / df, weights=own * inflation)))
    return scaled_chi_square(float(t @ t), mean, variance, cosines)


def _variance(x: Floats, q: int, estimated: float) -> float:
    """2 Σₛ≠ₜ (xₛᵀxₜ)², less what q regressors put there; and at least that of unrelated columns.

    A row's own square counts too, for the share of the variances that cosines have `estimated`.
    """
    (n, p), squares = x.shape, x**2
    gram, rows, columns = x @ x.T if n < p else x.T @ x, squares.sum(axis=1), squares.sum(axis=0)
    products = np.vdot(gram, gram) - (1 - estimated**2) * rows @ rows
    by_regressors = rows.mean() ** 2 * q * (1 - q / n)
    return float(2 * max(products - by_regressors, columns @ columns - np.vdot(squares, squares)))


def _terms(y: Floats, found: Contrast, null: Floats) -> tuple[Floats, Floats]:
    """Each cell's part of its column's t under the null hypothesis, and 1 less its leverage."""
    fit, level = found.fit, np.nanmean(y, axis=0)
    centred, weights = np.where(fit.present, y - level, 0), fit.weights(found.target)
    length = np.linalg.norm(weights, axis=0)
    weights /= length
    excess = np.einsum("ti,ti->i", weights, centred) + (level * found.target[0] - null) / length
    e = (centred - fit.fitted(centred)) * fit.present + weights * excess
    size, spare = np.linalg.norm(e, axis=0), fit.one_less_leverage() + weights**2
    # What an exact fit leaves is rounding.
    e *= (size > ROUNDING * np.linalg.norm(centred, axis=0)) / nonzero(size)
    df = np.einsum("ti,ti->i", spare, fit.present)
    return weights * e * np.sqrt(df) / np.maximum(1 - e**2, 1 / _MOST_WEIGHT), spare
