"""Covariances from any mean estimator applied to the products of each pair of columns."""

import math
from collections.abc import Callable

import numpy as np

from .._input.types import Floats
from .columns import ColumnBlock, prepare
from .huber_tile import rescale
from .runner import Runner, blocks_apart

# The products in a tile, which then finishes well within a second.
_TILE_WORK = 2e7


class EntrywiseTiles:
    """`means(left, right)` has each pair's mean product, in the blocks' units.

    Setting up solves the tiles on the diagonal, of which `means` need fill only the upper triangle,
    and keeps them. A span begins `apart` columns before the end.
    """

    def __init__(
        self,
        z: Floats,
        means: Callable[[ColumnBlock, ColumnBlock], Floats],
        center: bool,
        runner: Runner,
        apart: int,
    ) -> None:
        n, d = z.shape
        width = max(1, min(64, int(math.sqrt(_TILE_WORK / n))))
        self.means, self.spans = means, blocks_apart(d, width, apart)

        def load(where: slice) -> tuple[ColumnBlock, Floats]:
            block = prepare(z, where, center)
            return block, self._solve(block, block)

        work = float(z.size) * (width + 100)
        self.loaded, self.on_diagonal = zip(*runner.map(load, self.spans, work), strict=True)
        self.location = np.concatenate([block.location for block in self.loaded])
        self.diagonal = np.concatenate([np.diag(tile) for tile in self.on_diagonal])

    def tile(self, i: int, j: int) -> Floats:
        if i == j:
            return np.array(self.on_diagonal[i])
        return self._solve(self.loaded[i], self.loaded[j])

    def _solve(self, left: ColumnBlock, right: ColumnBlock) -> Floats:
        out = np.empty((len(left.raw), len(right.raw)))
        rescale(self.means(left, right), left.level, right.level, left is right, out)
        return out
