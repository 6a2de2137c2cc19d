"""Which rows are left out together, and which columns are scored together."""

import numpy as np

from .._input.types import Floats, Integers
from .._kernels.runner import blocks
from ..stages._series import winsorised
from ._estimate import Estimate

# The loss costs O(p³), so beyond this many columns it is summed over a few blocks of them.
_WHOLE, _BLOCK, _MOST_BLOCKS = 450, 300, 3
_LINKS_A_COLUMN = 2


def fold_numbers(z: Floats, n_folds: int, is_dated: bool) -> Integers:
    """Dated rows form contiguous folds, since neighbours may be alike.

    Other rows are dealt out in order of their size. So their order has no say, each fold gets its
    share of wild rows, and copies of a row stay together.
    """
    if is_dated:
        return np.arange(len(z)) * n_folds // len(z)
    sizes = np.sqrt(np.abs(winsorised(z))).sum(axis=1)
    ranks = np.unique(sizes.round(9), return_inverse=True)[1]
    return np.asarray((ranks if ranks.max() >= 2 * n_folds else np.arange(len(z))) % n_folds)


def column_blocks(estimates: list[Estimate], fold: int, n_folds: int) -> list[Integers]:
    """Blocks that keep the most strongly linked columns together, as a sparse estimate needs."""
    from scipy.sparse import coo_array, csgraph

    p = len(estimates[0].root)
    if p <= _WHOLE:
        return [np.arange(p)]
    parts = [each.sparse.damped(each.sparse.diagonal**-0.5) for each in estimates]
    # The estimate with the most factors has the links that factors do not explain.
    links = max(
        zip(estimates, parts, strict=True), key=lambda x: (x[1].values.size > 0, x[0].root.shape[1])
    )[1]
    strongest = np.argsort(-np.abs(links.values))[: _LINKS_A_COLUMN * p]
    graph = coo_array(
        (np.ones(len(strongest)), (links.rows[strongest], links.columns[strongest])), (p, p)
    )
    order = csgraph.reverse_cuthill_mckee((graph + graph.T).tocsr(), symmetric_mode=True)
    spans = blocks(p, _BLOCK)
    # Each fold takes other blocks, from all along the order.
    places = (np.arange(_MOST_BLOCKS) + fold / n_folds) * len(spans) / _MOST_BLOCKS
    return [np.sort(order[spans[k]]) for k in np.unique(places.astype(int))]
