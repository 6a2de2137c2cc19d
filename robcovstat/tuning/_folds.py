"""Which rows are left out together, and which columns are scored together."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._kernels.runner import blocks
from .._matrices.sparse import SparseSymmetric

# The loss costs O(p³), so beyond this many columns it is summed over a few blocks of them.
_BLOCK, _MOST_BLOCKS = 250, 2
_LINKS_A_COLUMN = 2
_LEAST_TRAINING_CELLS = 5


class Fold(NamedTuple):
    training: Integers
    held: Integers
    columns: Mask  # those that vary on the training rows
    place: float  # among the folds, from 0 to 1

    def blocks(self, links: Callable[[], SparseSymmetric]) -> list[Mask]:
        """Of its columns. They keep strongly linked ones together, as a sparse estimate needs."""
        from scipy.sparse import coo_array, csgraph

        p = int(self.columns.sum())
        if p <= _BLOCK:
            return [np.ones(p, dtype=bool)]
        found = links()
        strongest = np.argsort(-np.abs(found.values))[: _LINKS_A_COLUMN * p]
        pairs = found.rows[strongest], found.columns[strongest]
        graph = coo_array((np.ones(len(strongest)), pairs), (p, p))
        order = csgraph.reverse_cuthill_mckee((graph + graph.T).tocsr(), symmetric_mode=True)
        spans = blocks(p, _BLOCK)
        # Each fold takes other blocks, from all along the order.
        places = (np.arange(_MOST_BLOCKS) + self.place) * len(spans) / _MOST_BLOCKS
        return [np.isin(np.arange(p), order[spans[k]]) for k in np.unique(places.astype(int))]


def folds_of(z: Floats, n_folds: int, is_dated: bool) -> list[Fold]:
    """Of standardised rows. A fold with nothing to fit or to score is left out."""
    numbers, present, folds = _fold_numbers(z, n_folds, is_dated), ~np.isnan(z), []
    for k in range(n_folds):
        training = z[numbers != k]
        columns = present[numbers != k].sum(axis=0) >= _LEAST_TRAINING_CELLS
        columns &= np.fmax.reduce(training) > np.fmin.reduce(training)
        filled = present[:, columns].any(axis=1)
        if (held := np.flatnonzero(filled & (numbers == k))).size:
            folds.append(Fold(np.flatnonzero(filled & (numbers != k)), held, columns, k / n_folds))
    return folds


def _fold_numbers(z: Floats, n_folds: int, is_dated: bool) -> Integers:
    """Dated rows form contiguous folds, since neighbours may be alike.

    Other rows are dealt out in order of their size. So their order has no say, each fold gets its
    share of extreme rows, and copies of a row stay together.
    """
    if is_dated:
        return np.arange(len(z)) * n_folds // len(z)
    ranks = np.unique(np.nansum(np.sqrt(np.abs(z)), axis=1).round(9), return_inverse=True)[1]
    return np.asarray((ranks if ranks.max() >= 2 * n_folds else np.arange(len(z))) % n_folds)
