"""The groups' means, made alike so that their rows can be permuted.

Centring each group would not do. Centred rows repel each other, and a skewed column's variance errs
with its mean. Permuting would show both as differences between the covariances.
"""

import numpy as np

from .._input.types import Floats
from ..stages._series import row_quantiles
from ._bounded import row_scales

# In median absolute deviations. Each step leaves a third of the centre's error.
_HUBER, _STEPS = 1.5, 3
# Beyond these chances, the means of all columns together plainly differ; and those of one column.
_CHANCE, _OWN_CHANCE = 1e-3, 1e-6
_SHARES = np.linspace(0, 1, 201)


def robust_centres(samples: list[Floats]) -> Floats:
    """Huber's location of each sample's columns, once a scale that a row shares is capped.

    Unlike the mean it ignores a tail, and unlike the median it does not jump between a few values.
    """
    centres = np.array([row_quantiles(x.T, 0.5) for x in samples])
    pooled = np.vstack([x - centre for x, centre in zip(samples, centres, strict=True)])
    present, ends = ~np.isnan(pooled), np.cumsum([len(x) for x in samples])[:-1]
    scales = row_scales(np.nan_to_num(pooled), present)[:, None]
    limit = _HUBER * row_quantiles(np.abs(pooled * scales).T, 0.5)
    parts = (np.split(x, ends) for x in (np.nan_to_num(pooled * scales), present * scales))
    for centre, x, weights in zip(centres, *parts, strict=True):
        shift, total = np.zeros(len(centre)), np.einsum("ti,ti->i", weights, weights)
        for _ in range(_STEPS):
            shift += (
                np.einsum("ti,ti->i", weights, (x - weights * shift).clip(-limit, limit)) / total
            )
        centre += shift
    return centres


def as_by_chance(centres: Floats, leans: Floats, counts: Floats, within: Floats | None) -> Floats:
    """Means (groups, p) that differ as by chance, for columns of unit variance.

    The true means are the `centres` plus the `leans`. If they are alike, they are kept. Else the
    centres are aligned, as by Brown and Forsythe (1974). If the leans alone then differ less than
    chance would have it, a share of the true difference makes up the rest. They are judged column
    by column, and by Mahalanobis's distance too if the covariance `within` groups is given.
    """
    from scipy.special import chdtri

    df, p = len(counts) - 1, counts.shape[1]
    means, leans = (x - np.average(x, 0, counts) for x in (centres + leans, leans))
    spare = counts.sum(axis=0) - len(counts)
    precision = counts * (spare - 2) / spare  # with this, F has a mean of 1
    for x in means, leans:  # so that no one column decides
        x /= np.sqrt(np.maximum((precision * x**2).sum(axis=0) / chdtri(df, _OWN_CHANCE), 1))
    ends, mixtures = np.array([leans, means]) * np.sqrt(precision), np.c_[1 - _SHARES, _SHARES]
    ratios = np.zeros(len(_SHARES))  # the mean F of the columns, for each share of the true means
    for metric in [ends] if within is None else [ends, ends @ np.linalg.inv(within)]:
        products = np.einsum("agi,bgi->ab", ends, metric) / (df * p)
        ratios = np.maximum(ratios, np.einsum("sa,ab,sb->s", mixtures, products, mixtures))
    least, most = chdtri(df * p, [1 - _CHANCE, _CHANCE]) / (df * p)
    if ratios[-1] <= most:
        return np.asarray(means)
    if ratios[0] >= least:
        return np.asarray(leans / np.sqrt(max(ratios[0] / most, 1)))
    return np.asarray(leans + _SHARES[np.argmax(ratios >= 1)] * (means - leans))
