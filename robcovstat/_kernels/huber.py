"""The entry-wise Huber covariance, tile by tile."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Integers
from . import huber_tile
from .columns import ColumnBlock, overlap, prepare
from .location import locate_rows
from .runner import Runner, blocks, blocks_apart

# alpha = beta v sqrt(n / log(d² / delta)). Unequal bias on and off the diagonal lands in the Schur
# complement, so the two betas are close; squares are skewed, so theirs is the larger.
_BETA, _BETA_DIAGONAL, _DELTA = 1.5, 2.2, 0.05


@dataclass(frozen=True)
class _Loaded:
    """A block, with the rows in which each column exceeds its bound."""

    block: ColumnBlock
    bound: Floats
    offsets: Integers
    rows: Integers
    by_row: Floats


class _Scratch(threading.local):
    """Each thread's tile-sized arrays. Fresh ones for every tile would cost a third of the time."""

    memory = np.empty(0)

    def arrays(self, rows: int, columns: int) -> tuple[Floats, Floats]:
        """Six of this shape, and five of its transpose."""
        size = rows * columns
        if len(self.memory) < 11 * size:
            self.memory = np.empty(11 * size)
        plain, transposed = self.memory[: 6 * size], self.memory[6 * size : 11 * size]
        return plain.reshape(6, rows, columns), transposed.reshape(5, columns, rows)


_scratch = _Scratch()


def _alpha_factor(d: int) -> float:
    return _BETA / math.sqrt(math.log(d * d / _DELTA))


def _width(n: int, d: int) -> int:
    """Tiles stay in cache and finish well within a second. They must not depend on n_jobs."""
    return max(1, min(128 if d < 1500 else 192, int(math.sqrt(2e8 / n))))


def moments(left: ColumnBlock, right: ColumnBlock, d: int, out: Floats) -> None:
    """Fill `out` with each pair's row count, mean clipped product and default alpha."""
    count, start, alpha = out
    count[:] = overlap(left, right)
    np.matmul(left.clipped, right.clipped.T, out=start)
    np.matmul(left.squared, right.squared.T, out=alpha)
    boost = _BETA_DIAGONAL / _BETA if left is right else 0.0
    huber_tile.tune(start, alpha, count, _alpha_factor(d), boost)


def _with_extremes(block: ColumnBlock, start: Floats, alpha: Floats) -> _Loaded:
    size = np.sqrt(nonzero(block.mean_square))
    bound, offsets = np.empty(len(size)), np.empty(len(size) + 1, np.int64)
    rows = np.empty(block.raw.size + 1, np.int32)
    huber_tile.extreme_rows(block.raw, size, start, alpha, bound, offsets, rows)
    return _Loaded(block, bound, offsets, rows[: offsets[-1] + 1].copy(), block.raw.T.copy())


class HuberTiles:
    """Setting up solves the tiles on the diagonal, which show what counts as extreme in a column.

    A span begins `apart` columns before the end. Pairs with no row in common get 0.
    """

    def __init__(
        self, z: Floats, alpha: Floats | None, center: bool, runner: Runner, apart: int
    ) -> None:
        n, self.size = z.shape
        self.alpha, self.spans = alpha, blocks_apart(self.size, _width(n, self.size), apart)
        width = max(span.stop - span.start for span in self.spans)

        def load(where: slice) -> tuple[_Loaded, Floats]:
            block = prepare(z, where, center)
            plain, transposed = self._start(block, block)
            loaded = _with_extremes(block, plain[1], plain[2])
            return loaded, self._finish(loaded, loaded, plain, transposed)

        work = float(z.size) * (width + 100)
        self.loaded, self.on_diagonal = zip(*runner.map(load, self.spans, work), strict=True)
        self.location = np.concatenate([loaded.block.location for loaded in self.loaded])
        self.diagonal = np.concatenate([np.diag(tile) for tile in self.on_diagonal])

    def tile(self, i: int, j: int) -> Floats:
        if i == j:
            return np.array(self.on_diagonal[i])
        left, right = self.loaded[i], self.loaded[j]
        return self._finish(left, right, *self._start(left.block, right.block))

    def _start(self, a: ColumnBlock, b: ColumnBlock) -> tuple[Floats, Floats]:
        plain, transposed = _scratch.arrays(len(a.raw), len(b.raw))
        moments(a, b, self.size, plain[:3])
        if self.alpha is not None:
            plain[2] = self.alpha[a.where, b.where] / np.outer(a.level, b.level)
        transposed[:2] = plain[1:3].transpose(0, 2, 1)
        return plain, transposed

    def _finish(self, left: _Loaded, right: _Loaded, plain: Floats, transposed: Floats) -> Floats:
        (count, mu, alpha), forward, backward = plain[:3], plain[3:], transposed[2:]
        a, b, same = left.block, right.block, left is right
        everything = np.full(len(b.raw), np.inf)
        huber_tile.sweep(
            a.raw, left.offsets, left.rows, right.by_row, everything, mu, alpha, int(same), forward
        )
        huber_tile.sweep(
            b.raw, right.offsets, right.rows, left.by_row, left.bound,
            transposed[0], transposed[1], -int(same), backward,
        )  # fmt: skip
        huber_tile.finish(
            a.raw, b.raw, left.bound, right.bound, count, alpha, forward, backward, same, mu
        )
        if self.alpha is not None:
            # A tuned alpha is 0 only where the products are constant, and the start is then right.
            medians = (alpha == 0) & (count > 0)
            for i in np.flatnonzero(medians.any(axis=1)):
                mu[i, medians[i]] = np.nanmedian(a.raw[i] * b.raw[medians[i]], axis=1)
        out: Floats = np.empty_like(mu)
        huber_tile.rescale(mu, a.level, b.level, same, out)
        return out


def paired_means(a: ColumnBlock, b: ColumnBlock, sizes: Integers) -> Floats:
    """The entry for each column of `a` and the same column of `b`, which has NaN alike.

    `sizes` is the number of columns in the matrix that each entry belongs to.
    """
    count = a.raw.shape[1] if a.present is None else a.present.sum(axis=1)
    means = np.einsum("it,it->i", a.clipped, b.clipped) / count
    spread = np.einsum("it,it->i", a.squared, b.squared) - count * means**2
    beta = _BETA_DIAGONAL if a is b else _BETA
    alpha = beta * np.sqrt(np.maximum(spread, 0) / np.log(sizes**2.0 / _DELTA))
    locate_rows(a.raw * b.raw, alpha, means)
    return np.asarray(means * a.level * b.level)


def huber_variances(z: Floats, center: bool, runner: Runner) -> Floats:
    """The diagonal of `HuberTiles` with its default alpha."""
    n, d = z.shape

    def solve(where: slice) -> Floats:
        block = prepare(z, where, center)
        return paired_means(block, block, np.array(d))

    return np.concatenate(runner.map(solve, blocks(d, _width(n, d)), work=100.0 * n * d))
