"""From several samples to what can be shuffled between them: rows, or blocks of dependent rows."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers, Mask
from ..stages._long_run import STRONG_EVIDENCE, cosines_wanted, row_sizes
from ._bounded import cell_bounds
from ._centres import as_by_chance, robust_centres
from ._dependence import check_neighbours, warn_of_long_memory

# Bounds twice as wide as for correlations leave light tails as they are.
_WIDER = 2.0
# As two groups of four blocks have, so that a p-value can be 0.03.
_LEAST_ARRANGEMENTS = 35
_LEAST_LENGTH = 4  # since a block loses a row to its own mean
# Each group is read about its own volatility, which hides the slowest waves. So blocks are longer.
_SLOWER = 4
_LONG_ENOUGH = 15  # rows in a block, for sums of five among 500 columns
# Box's M needs a well estimated matrix, and costs p³ a shuffle. It cannot leave out what
# neighbouring blocks share, so with blocks it takes fewer columns.
_ROWS_A_COLUMN, _FEW, _FEW_IN_BLOCKS = 4, 20, 8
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


def exchangeable_units(samples: list[Floats], dependence: bool | None) -> Units:
    """Units whose products have one law if the samples differ in nothing but their means."""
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
    z, length = z / unit, 1
    if dependence is not False:
        spreads = row_sizes(z)
        spreads -= _means(spreads, np.ones_like(spreads, bool), sizes)[0][group]
        if dependence:
            length = _block_length(z, spreads, sizes)
        else:
            check_neighbours(z, spreads)
    if length > 1:
        rows = _whole_blocks(sizes, length)
        z, present = _centred_by_block(z[rows], present[rows], length)
        return Units(z, present, group[rows], length, _pooled(z, present, _FEW_IN_BLOCKS))
    within = _pooled(z, present, _FEW)
    means = as_by_chance((centres - centres[0]) / unit, leans / unit, counts, within)
    z += present * means[group]
    z /= _unit(z, counts.sum(axis=0))  # from here on, nothing may depend on the labels
    # The same seed then gives the same p-value for any order of the rows.
    rows = np.lexsort((np.round(z @ np.sqrt(np.arange(2, z.shape[1] + 2)), 9), group))
    return Units(z[rows], present[rows], group, 1, _pooled(z, present, _FEW))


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


def _block_length(levels: Floats, spreads: Floats, sizes: Integers) -> int:
    """The rows for each cosine that a long-run variance would use, or 1 if no dependence shows."""
    of_levels, of_spreads = (
        len(x) / np.quantile(cosines_wanted(x, of_squares, STRONG_EVIDENCE), 0.25)
        for x, of_squares in ((levels, False), (spreads, True))
    )
    if max(of_levels, of_spreads) < 2:
        return 1
    lengths = (int(sizes.min()) // count for count in itertools.count(2))
    most = next(k for k in lengths if _arrangements((sizes // k).tolist()) >= _LEAST_ARRANGEMENTS)
    levels_outlast = of_levels > 1.5 * most and most < _LONG_ENOUGH
    if levels_outlast or of_spreads > max(most, _SLOWER * of_levels):
        warn_of_long_memory()
    return min(round(max(of_levels, _SLOWER * of_spreads, _LEAST_LENGTH)), most)


def _arrangements(blocks: list[int]) -> int:
    """The ways to deal so many blocks to the groups. Swapping two of one size changes nothing."""
    same = math.prod(map(math.factorial, [*blocks, *Counter(blocks).values()]))
    return math.factorial(sum(blocks)) // same


def _whole_blocks(sizes: Integers, length: int) -> Integers:
    """The rows of blocks of one length. Those of a sample that are left over lie between them."""
    starts = [
        first + np.linspace(0, size - length, size // length).round().astype(int)
        for first, size in zip(np.cumsum(sizes) - sizes, sizes, strict=True)
    ]
    return np.asarray(np.add.outer(np.concatenate(starts), np.arange(length)).ravel())


def _centred_by_block(z: Floats, present: Mask, length: int) -> tuple[Floats, Mask]:
    """With unit variance. Each block loses its mean, and with it most of what neighbours share."""
    means, counts = (
        x.repeat(length, axis=0) for x in _means(z, present, np.full(len(z) // length, length))
    )
    present = present & (counts > 1)
    z = present * np.round(z - means, 12) * np.sqrt(counts / np.maximum(counts - 1, 1))
    return z / _unit(z, present.sum(axis=0)), present
