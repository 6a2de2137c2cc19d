"""Which rows are left out together, and which columns are scored together."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._kernels.runner import blocks
from .._matrices.sparse import SparseSymmetric
from ..moments._groups import Groups
from ..stages._held_out import Fold, folds_by

# The loss costs O(p³), so beyond this many columns it is summed over a few blocks of them.
_BLOCK, _MOST_BLOCKS = 250, 2
_LINKS_A_COLUMN = 2
# A bootstrap sample has more copies of one row in 1,700.
_MOST_COPIES = 5


class BlockedFold(NamedTuple):
    """A `Fold`, and what chooses the columns that it scores."""

    training: Integers
    held: Integers
    columns: Mask  # those that vary on the training rows
    place: float  # among the folds, from 0 to 1
    ranks: Integers  # of those columns, by their values, so that their order has no say

    def blocks(self, links: Callable[[], SparseSymmetric]) -> list[Mask]:
        """Of its columns. They keep strongly linked ones together, as a sparse estimate needs."""
        from scipy.sparse import coo_array, csgraph

        p = int(self.columns.sum())
        if p <= _BLOCK:
            return [np.ones(p, dtype=bool)]
        found = links()
        strongest = np.argsort(-np.abs(found.values))[: _LINKS_A_COLUMN * p]
        pairs = self.ranks[found.rows[strongest]], self.ranks[found.columns[strongest]]
        graph = coo_array((np.ones(len(strongest)), pairs), (p, p))
        order = csgraph.reverse_cuthill_mckee((graph + graph.T).tocsr(), symmetric_mode=True)
        spans = blocks(p, _BLOCK)
        # Each fold takes other blocks, from all along the order.
        places = (np.arange(_MOST_BLOCKS) + self.place) * len(spans) / _MOST_BLOCKS
        return [np.isin(self.ranks, order[spans[k]]) for k in np.unique(places.astype(int))]


def folds_of(z: Floats, groups: Groups, n_folds: int, is_dated: bool) -> list[BlockedFold]:
    """Of standardised rows."""
    folds = folds_by(z, _fold_numbers(z, groups, n_folds, is_dated))
    if groups.size > 1:
        narrowed = (_within(fold, z, groups) for fold in folds)
        folds = [fold for fold in narrowed if fold.held.size]
    sizes = np.nansum(np.sqrt(np.abs(z)), axis=0)
    return [
        BlockedFold(*fold, k / n_folds, sizes[fold.columns].argsort().argsort())
        for k, fold in enumerate(folds)
    ]


def _within(fold: Fold, z: Floats, groups: Groups) -> Fold:
    """Its columns must vary within groups, and its held-out rows need their groups' centres."""
    training = groups.among(fold.training)
    columns = fold.columns & training.vary_within(z[fold.training])
    has_centre = training.counts(z[fold.training])[groups.codes] > 0
    filled = (has_centre & (z == z))[:, columns].any(axis=1)
    return Fold(fold.training[filled[fold.training]], fold.held[filled[fold.held]], columns)


def _fold_numbers(z: Floats, groups: Groups, n_folds: int, is_dated: bool) -> Integers:
    """Dated rows are dealt out in stretches of up to 2 √n, since neighbours may be alike.

    One stretch a fold would never score a column that starts late, or an event of one period.

    Other rows are dealt out group by group, in order of their size. So their order has no say, and
    each fold gets its share of extreme rows. A few copies of a row stay together, or they would
    predict each other. Many copies are a common value of a discrete law, which every fold needs.
    The rows of a small group are always parted, since each needs the others for its centre.
    """
    n, p = z.shape
    if is_dated:
        stretches = n_folds * math.ceil(math.sqrt(n) / 2 / n_folds)
        return np.asarray(np.arange(n) * stretches // n % n_folds)
    sizes = np.nansum(np.sqrt(np.abs(z)), axis=1)
    # This sum only tells apart different rows of one size.
    marks = np.nansum((z + np.pi) * np.log(np.arange(2, p + 2)), axis=1)
    keys = np.array([groups.totals(sizes)[groups.codes], groups.codes, sizes, marks]).round(9)
    order = np.lexsort(keys[::-1])
    is_new = np.r_[True, np.diff(keys[:, order]).any(axis=0)]
    copies = np.unique(keys[2] + 1j * keys[3], return_inverse=True)[1][order]
    is_new |= (np.bincount(copies)[copies] > _MOST_COPIES) | (copies.max() < 2 * n_folds)
    is_new |= np.bincount(groups.codes)[groups.codes[order]] <= _MOST_COPIES
    # Each group starts one fold later than the last, or one fold could get all their largest rows.
    dealt, starts = np.cumsum(is_new), np.r_[True, np.diff(groups.codes[order]) != 0]
    ranks, numbers = np.cumsum(starts) - 1, np.empty(n, dtype=np.intp)
    numbers[order] = (dealt - dealt[starts][ranks] + ranks) % n_folds
    return numbers
