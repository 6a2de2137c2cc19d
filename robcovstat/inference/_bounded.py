"""Bounds on cells and on rows, so that a few cannot rule a sum of products.

Both fade as rows are added, and then a product's mean is the covariance itself.
"""

import numpy as np

from .._input.guards import TINY, nonzero
from .._input.types import Floats, Mask
from ..stages._capping import capping_weights
from ..stages._least_squares import ROUNDING

# In mean absolute values, up to so many rows. Beyond them the bound grows in proportion.
_BOUND, FEW_ROWS = 3.0, 500


def cell_bounds(x: Floats, present: Mask, fading: float = 1) -> Floats:
    """A multiple of each column's mean absolute value. Missing cells must be zero."""
    multiple = _BOUND * np.maximum(present.sum(axis=0) / FEW_ROWS, fading)
    return np.asarray(multiple * _unit(x, present, 4 * multiple))


def bounded(x: Floats, present: Mask, fading: float = 1) -> Floats:
    """c tanh(x / c) for the `cell_bounds` c, over its mean slope, so that a shift is unchanged."""
    bound = cell_bounds(x, present, fading)
    z = np.tanh(x / bound)
    slope = 1 - np.einsum("ti,ti->i", z, z) / present.sum(axis=0).clip(1)
    return np.asarray(z * (bound / slope))


def _unit(x: Floats, present: Mask, most: Floats | float) -> Floats:
    """Each column's mean absolute value, in which no cell counts as over `most` such units."""
    sizes, counts = np.abs(x), present.sum(axis=0).clip(1)
    unit = sizes.sum(axis=0) / counts
    for _ in range(2):
        unit = np.minimum(sizes, most * unit).sum(axis=0) / counts
    return np.asarray(np.maximum(unit, ROUNDING**2 * sizes.max(axis=0) + TINY))


def row_scales(x: Floats, present: Mask, fading: float = 1) -> Floats:
    """What to multiply each row by, to cap a scale that its cells share. Missing cells are 0.

    A weight that follows a row's own cells makes skewed columns correlated. So a row's size counts
    only as far as it is reliable, which for independent columns is not at all.
    """
    (n, p), counts = x.shape, present.sum(axis=1).clip(1)
    cells = np.abs(x) / _unit(x, present, 4 * _BOUND)
    if p < 4 or not (share := _reliability(np.minimum(cells, _BOUND), present)):
        return np.ones(n)
    for _ in range(2):  # a cell counts as at most three times its row's mean
        cells = np.minimum(cells, _BOUND * cells.sum(axis=1, keepdims=True) / counts[:, None])
    sizes = np.maximum(cells.sum(axis=1) / counts, ROUNDING) ** (2 * share / fading)
    return np.sqrt(capping_weights(sizes, sizes, p).capping)


def _reliability(cells: Floats, present: Mask) -> float:
    """Cronbach's (1951) alpha of the rows' sums, less two of its standard errors about zero."""
    centred = present * (cells - cells.sum(axis=0) / present.sum(axis=0).clip(1))
    sums = centred.sum(axis=1)
    alpha = 1 - np.vdot(centred, centred) / nonzero(sums @ sums)
    return float(max(alpha - 2 * (1 - alpha) * np.sqrt(2 / len(cells)), 0))
