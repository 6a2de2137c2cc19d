"""Weights that cap the size of a row, and that all tend to 1 as rows are added.

A whole row is scaled down, which keeps linear relations among the columns exact.
"""

from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Integers, Mask
from ._limits import cell_limits, effective_rows, row_limit
from ._series import row_quantiles, winsorised
from .shrinkage import row_standing

# A row may give this share of the variance in any direction. Twice as much raises the loss on 2,000
# t(3) rows by a fifth, and lowers the bias of a correlation of 500 counts by only 0.014.
_MOST_LEVERAGE = 0.025
# Beyond so many rows the cap fades whatever the number of columns, as the cube of their ratio.
# Its square left 8% of samples of 20,000 lognormal rows over 0.03 from their correlations.
_MANY_ROWS = 2000


class Weights(NamedTuple):
    capping: Floats  # on a row's squares
    trust: Floats  # 1, but for a gross outlier


def capping_weights(
    sizes: Floats, plain_sizes: Floats, p: int, row_weights: Floats | None = None
) -> Weights:
    """min(1, τ / size), Huber's weight for a scatter matrix (Maronna, 1976), times the trust.

    The cap τ bounds a row's leverage, which is p / n times its size over the mean size. With few
    rows a column, τ is the lower quartile of the sizes, and the weights are nearly Tyler's (1987).

    Outliers that are alike would vouch for each other, so the weights redescend: beyond
    `row_limit`, a row's trust is that limit over its size, by `sizes` or by the
    Euclidean `plain_sizes`, whichever is less. A row of size zero has the weight 1.
    """
    capping, trust = np.ones(len(sizes)), np.ones(len(sizes))
    if (known := (sizes > 0) & (plain_sizes > 0)).any():
        sizes, plain_sizes = sizes[known], plain_sizes[known]
        a = np.ones(len(sizes)) if row_weights is None else row_weights[known]
        limit = row_limit(sizes, p, a)
        excess = np.maximum(sizes / limit, plain_sizes / row_limit(plain_sizes, p, a))
        trust[known] = 1 / np.maximum(excess, 1)
        n, mean = effective_rows(a), np.minimum(sizes, limit) @ a / a.sum()
        cap = mean * max(_MOST_LEVERAGE * n / p, (n / _MANY_ROWS) ** 3)
        cap = min(max(cap, np.quantile(sizes, 0.25)), limit)
        capping[known] = trust[known] * np.minimum(cap / sizes, 1)
    return Weights(capping, trust)


def without_extreme_cells(z: Floats, untied: Integers, varied: Mask, row_weights: Floats) -> Floats:
    """Among many columns, one extreme cell does not make its row large. So it redescends alone.

    A cell x beyond its limit c becomes c² / x. In a row whose median cell is large, the limits are
    as much larger, which leaves such a row to its weight.
    """
    scales = np.ones(len(z))
    if varied.any():
        medians = row_quantiles(np.abs(z[:, varied]), 0.5)
        if (known := medians > 0).any():
            scales[known] = np.maximum(medians[known] / np.median(medians[known]), 1)
    squares = (z / scales[:, None]) ** 2
    limits = cell_limits(squares, untied, row_weights)
    return np.asarray(z * (limits / np.maximum(squares, limits)))


def euclidean_sizes(centred: Floats) -> Floats:
    """The mean square of each row's cells; 0 if it has none."""
    present = centred == centred
    x = np.where(present, centred, 0.0)
    return np.asarray(np.einsum("ti,ti->t", x, x) / np.maximum(present.sum(axis=1), 1))


def capped_rows(z: Floats) -> tuple[Floats, Floats, float]:
    """Centred columns, clipped and with each row capped; each row's factor; the effective rows.

    Missing cells become zeros. A row that repeats others fades out too, as in nonlinear shrinkage.
    Their number is Kish's (Σs)² / Σs² of the rows' sizes s, which sets the noise in the
    eigenvalues.
    """
    u = winsorised(z)
    sizes = np.einsum("ti,ti->t", u, u) / u.shape[1]
    weights = capping_weights(sizes, sizes, u.shape[1]).capping * row_standing(u, center=False)
    roots, sizes = np.sqrt(weights), weights * sizes
    u *= roots[:, None]
    return u, roots, float(sizes.sum() ** 2 / nonzero(sizes @ sizes))
