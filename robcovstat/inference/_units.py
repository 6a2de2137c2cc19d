"""From several samples to what can be permuted between them: rows, or blocks of dependent rows."""

from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.messages import warn
from .._input.types import Floats, Integers, Mask
from ..stages._long_run import row_sizes
from ._blocks import block_lengths, whole_blocks
from ._bounded import FEW_ROWS, cell_bounds
from ._centres import as_by_chance, robust_centres
from ._dependence import check_neighbours

# Bounds twice as wide as for correlations leave light tails as they are.
_WIDER = 2.0
# Rows are capped at the larger of these quantiles: their own, and that of normal rows.
_OWN_QUANTILE, _NORMAL_QUANTILE = 0.9, 0.999
# Box's M needs a well estimated matrix, and costs p³ a permutation. It cannot leave out what
# neighbouring blocks share, so with blocks it takes fewer columns.
_ROWS_A_COLUMN, _FEW, _FEW_IN_BLOCKS = 4, 20, 8
_SKEWED = 1.0
_RIDGE = 1e-4  # for columns that are sums of others


class Units(NamedTuple):
    z: Floats  # clipped, with about unit variance and zeros at missing cells
    present: Mask
    group: Integers  # of each row, in rising order
    length: int  # the rows in a unit
    pooled: Floats | None  # the covariance, if the columns are few

    @property
    def labels(self) -> Integers:
        return self.group[:: self.length]

    def sums(self, x: Floats) -> Floats:
        """Over each unit, of a table with a column a row."""
        return np.asarray(np.einsum("eut->eu", x.reshape(len(x), -1, self.length)))


def exchangeable_units(samples: list[Floats], dependence: bool | None) -> list[Units]:
    """Units whose products have one law if the samples differ in nothing but their means.

    If volatility persists, only a few long blocks are such units. Shorter ones follow, each in its
    own scale, which see a change in the covariance's shape far better.
    """
    sizes, centres = np.array([len(x) for x in samples]), robust_centres(samples)
    group = np.repeat(np.arange(len(sizes)), sizes)
    z = np.vstack(samples) - centres[group]
    present, z = ~np.isnan(z), np.nan_to_num(z)
    # A curved bound would turn the error of a group's centre into a difference in its variance.
    bounds = cell_bounds(z, present, _WIDER)
    z = z.clip(-bounds, bounds)
    leans, counts = _means(z, present, sizes)
    z = present * (z - leans[group])
    unit = _unit(z, counts.sum(axis=0) - len(sizes))
    z /= unit
    if dependence is not False:
        spreads = row_sizes(z)
        spreads -= _means(spreads, np.ones_like(spreads, bool), sizes)[0][group]
        if not dependence:
            check_neighbours(z, spreads)
        elif lengths := block_lengths(z, spreads, sizes):
            return [_blocks(z, present, sizes, k, is_scaled=k < lengths[0]) for k in lengths]
    within = _pooled(z, present, _FEW)
    means = as_by_chance((centres - centres[0]) / unit, leans / unit, counts, within)
    if len(z) < z.shape[1] and not np.allclose(
        np.diff(means - (centres + leans) / unit, axis=0), 0
    ):
        _check_skew(z, counts.sum(axis=0))
    z += present * means[group]
    z = _capped(z / _unit(z, counts.sum(axis=0)), present)
    z /= _unit(z, counts.sum(axis=0))  # from here on, nothing may depend on the labels
    # The same seed then gives the same p-value for any order of the rows.
    rows = np.lexsort((np.round(z @ np.sqrt(np.arange(2, z.shape[1] + 2)), 9), group))
    return [Units(z[rows], present[rows], group, 1, _pooled(z, present, _FEW))]


def _check_skew(z: Floats, counts: Floats) -> None:
    """Where means had to be aligned, many correlated lognormal columns can triple the size."""
    if np.median(np.abs(np.einsum("ti,ti,ti->i", z, z, z)) / counts) > _SKEWED:
        warn(
            "The columns are skewed and outnumber the rows, and their means differ between the "
            "groups, so the p-value may be too small. A transformation, such as a log, helps."
        )


def _means(x: Floats, present: Mask, sizes: Integers) -> tuple[Floats, Floats]:
    """The columns' means and counts in each run of rows. The runs have these `sizes`."""
    sums, counts = (np.add.reduceat(v, np.cumsum(sizes) - sizes, dtype=float) for v in (x, present))
    return sums / np.maximum(counts, 1), counts


def _unit(z: Floats, df: Floats) -> Floats:
    """Each centred column's standard deviation; or infinity, so that a constant one stays zero."""
    sd = np.linalg.norm(z, axis=0) / np.sqrt(np.maximum(df, 1))
    return np.where(sd > 0, sd, np.inf)


def _pooled(z: Floats, present: Mask, most: int) -> Floats | None:
    """The mean products, made definite; or None if that matrix is too large or too unsure."""
    if z.shape[1] > min(most, len(z) / _ROWS_A_COLUMN):
        return None
    cells = present.astype(float)
    values, vectors = np.linalg.eigh(z.T @ z / np.maximum(cells.T @ cells, 1))
    # Entries from different rows do not fit together in the directions of least variance.
    return np.asarray(vectors * (np.maximum(values, 0) + _RIDGE + 1 - cells.mean()) @ vectors.T)


def _capped(z: Floats, present: Mask) -> Floats:
    """With no row so large that its group alone decides. Among many rows, few are capped."""
    from scipy.special import chdtri

    (n, p), squares = z.shape, (z**2).sum(axis=1) / present.sum(axis=1)
    own = np.quantile(squares, 1 - (1 - _OWN_QUANTILE) * min(FEW_ROWS / n, 1) ** 3)
    cap = max(own, chdtri(p, 1 - _NORMAL_QUANTILE) / p)
    return np.asarray(z * np.sqrt(cap / np.maximum(squares, cap))[:, None])


def _blocks(z: Floats, present: Mask, sizes: Integers, length: int, is_scaled: bool) -> Units:
    """Each loses its mean, and with it most of what neighbours share; and if asked, its scale."""
    rows, group = whole_blocks(sizes, length), np.repeat(np.arange(len(sizes)), sizes)
    z, present, lengths = z[rows], present[rows], np.full(len(rows) // length, length)
    means, counts = (x.repeat(length, axis=0) for x in _means(z, present, lengths))
    present = present & (counts > 1)
    z = present * np.round(z - means, 12) * np.sqrt(counts / np.maximum(counts - 1, 1))
    if is_scaled:
        squares = _means((z**2).sum(axis=1), present.sum(axis=1), lengths)[0]
        z /= np.sqrt(nonzero(squares)).repeat(length)[:, None]
    z /= _unit(z, present.sum(axis=0))
    return Units(z, present, group[rows], length, _pooled(z, present, _FEW_IN_BLOCKS))
