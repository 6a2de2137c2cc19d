"""Rows with light tails and no gaps, whose plain covariance resists what the sample's does not.

Each row is weighted as in the maximum likelihood of a multivariate Student law (Kent and Tyler,
1991). That keeps linear relations among the columns exact, which clipping each cell would not.
"""

from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from .._matrices.conditional import expected_scores
from ..stages._cells import median_and_scale
from ..stages._series import FLOOR, resistant_sd, row_quantiles
from ._estimate import principal_axes
from ._factor_analysis import LEAST_RESIDUAL, factor_analysis

_PASSES = 4
# Added to the correlations, in units of p / n, so that distances exist for any p.
_RIDGE = 0.25
# In resistant standard deviations, after its row is weighted. Few normal cells are further out.
_WILD_CELL, _MOST_ROOM = 3.5, 1.5
# The degrees of freedom that are tried. Under 3, a sample says little of the covariance's size.
_FREEDOMS = np.geomspace(3, 300, 25)
_MOST_FILLING_FACTORS, _FILLINGS = 15, 6


class Levelled(NamedTuple):
    rows: Floats  # centred and weighted, in units of `unit`, so that rowsᵀ rows is the covariance
    present: Mask
    hidden: Floats  # the variance of each column that the filling of its gaps lacks
    location: Floats
    unit: Floats


def levelled(y: Floats) -> Levelled:
    """The columns of `rows` have a sum of squares of 1, with what is `hidden`."""
    (n, p), present = y.shape, ~np.isnan(y)
    location, unit = median_and_scale(y)
    z, counts = np.where(present, (y - location) / unit, 0.0), present.sum(axis=0)
    # In a column that mostly has one value, the others are not wild, and say nothing of their rows.
    tied = 2 * (y == location).sum(axis=0) > counts
    plain_sizes = row_sizes(z, present)
    trust = row_trust(plain_sizes)
    weights = trust / np.maximum(plain_sizes / 2, 1)
    centre, hidden, level = np.zeros(p), np.zeros(p), 1.0
    for remaining in reversed(range(_PASSES + 1)):
        roots = np.sqrt(weights)[:, None]
        x, shift, sd = _centred_and_clipped(z - centre, roots, present, tied)
        centre += shift
        if not present.all():
            x, hidden = _filled(x, present)
            z = np.where(present, z, centre + x * sd / roots)
        if remaining and not tied.all():
            sizes = _distances(x[:, ~tied]) / weights * p / present.sum(axis=1)
            weights, level = _student_weights(sizes, trust, int((~tied).sum()))
    size = np.sqrt(nonzero(np.einsum("ti,ti->i", x, x) + hidden))
    spread = sd * size * np.sqrt(level * counts / np.maximum(counts - 1, 1) / n)
    return Levelled(x / size, present, hidden / size**2, location + unit * centre, unit * spread)


def row_sizes(z: Floats, present: Mask) -> Floats:
    """The square of the mean size of each row's cells. One wild cell among many counts little."""
    sizes = np.where(present, np.abs(z), 0.0)
    limit = _WILD_CELL * np.maximum(2 * row_quantiles(np.where(present, sizes, np.nan), 0.5), 1)
    return np.asarray((np.minimum(sizes, limit[:, None]).sum(axis=1) / present.sum(axis=1)) ** 2)


def row_trust(sizes: Floats) -> Floats:
    """1, but falling fast for a row whose cells are far larger than most rows' spread explains.

    Student's weights alone would let a few wild rows that are alike vouch for each other.
    """
    middle, upper = np.quantile(sizes, [0.5, 0.85])
    if not middle > 0:
        return np.ones(len(sizes))
    fence = upper * np.clip((upper / middle) ** 2.5, 1.5, 4)
    return np.asarray(np.maximum((fence / np.maximum(sizes, fence)) ** 4, FLOOR**2))


def _centred_and_clipped(
    z: Floats, roots: Floats, present: Mask, tied: Mask
) -> tuple[Floats, Floats, Floats]:
    """The weighted rows in units of their standard deviations; the centre; those units."""
    x = np.where(present, z * roots, np.nan)
    # Skewed columns need more room than their quartile gives, but bad cells must not make it.
    quartile = median_and_scale(x, center=False)[1]
    limit = _WILD_CELL * resistant_sd(x).clip(quartile, _MOST_ROOM * quartile)
    limit[tied] = np.maximum(limit[tied], _WILD_CELL)
    x = np.nan_to_num(x.clip(-limit, limit))
    shift = (roots * x).sum(axis=0) / (roots**2 * present).sum(axis=0)
    x -= roots * shift * present
    sd = np.sqrt(np.maximum((x**2).sum(axis=0) / present.sum(axis=0), FLOOR**2))
    return x / sd, shift, sd


def _distances(x: Floats) -> Floats:
    """Each row's squared distance under the other rows: h / (1 − h) for a leverage h."""
    (n, p), ridge = x.shape, _RIDGE * x.shape[1]
    if n <= p:
        spare = ridge * np.diag(np.linalg.inv(x @ x.T + ridge * np.eye(n)))
    else:
        spare = 1 - np.einsum("ti,ti->t", x @ np.linalg.inv(x.T @ x + ridge * np.eye(p)), x)
    return np.asarray(np.maximum(1 / spare - 1, 0))


def _student_weights(distances: Floats, trust: Floats, p: int) -> tuple[Floats, float]:
    """The weights (ν + p) / (ν + d²); and the rows' variance over that of the weighted rows.

    Under Student's law d² / p follows Fisher's F(p, ν), so ν is the one that fits the quantiles of
    the distances. In the variance, a row counts as no larger than the largest that this law
    expects.
    """
    from scipy.special import fdtri

    middle, upper = np.quantile(distances, [0.5, 0.85])
    if not middle > 0:
        return np.ones(len(distances)), 1.0
    medians = fdtri(p, _FREEDOMS, 0.5)
    spreads = fdtri(p, _FREEDOMS, 0.85) / medians
    freedom = np.interp(-upper / middle, -spreads, _FREEDOMS)
    sizes = distances / middle * fdtri(p, freedom, 0.5)
    weights = trust * (freedom + p) / (freedom + p * sizes)
    largest = fdtri(p, freedom, 1 - 0.25 / len(sizes))
    return weights, float(np.minimum(sizes, largest).mean() / (weights * sizes).mean())


def _filled(x: Floats, present: Mask) -> tuple[Floats, Floats]:
    """Gaps as their expected values under a factor model, and the sum of squares that those lack.

    These are steps of the EM algorithm (Rubin and Thayer, 1982), from gaps of zero.
    """
    (n, p), gaps = x.shape, ~present
    filled, lacking = x, gaps.sum(axis=0).astype(float)
    start = principal_axes(x)[1][:, : min(_MOST_FILLING_FACTORS, n // 5, 2 * p // 3)]
    for _ in range(_FILLINGS if start.size else 0):
        size = np.sqrt(nonzero((filled**2).sum(axis=0) + lacking))
        start = factor_analysis(filled / size, start, lacking / size**2)
        noise = np.maximum(1 - (start**2).sum(axis=1), LEAST_RESIDUAL) * size**2 / n
        loadings, k = start * size[:, None] / np.sqrt(n), start.shape[1]
        means, covariances = expected_scores(x, present, loadings, nonzero(noise))
        filled = np.where(present, x, means @ loadings.T)
        unsure = (gaps.T @ covariances.reshape(n, -1)).reshape(p, k, k)
        lacking = noise * gaps.sum(axis=0) + np.einsum("ia,iab,ib->i", loadings, unsure, loadings)
    return filled, lacking
