"""The entry-wise Huber covariance, tile by tile."""

import itertools
import math
import threading
from dataclasses import dataclass

import numpy as np

from .._input.types import Floats, Integers
from . import huber_tile
from .columns import ColumnBlock, overlap, prepare
from .location import locate_rows
from .runner import Runner, blocks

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

    def __init__(self, width: int) -> None:
        self.memory = np.empty(11 * width * width)

    def arrays(self, rows: int, columns: int) -> tuple[Floats, Floats]:
        """Six of this shape, and five of its transpose."""
        size = rows * columns
        plain, transposed = self.memory[: 6 * size], self.memory[6 * size : 11 * size]
        return plain.reshape(6, rows, columns), transposed.reshape(5, columns, rows)


def _alpha_factor(d: int) -> float:
    return _BETA / math.sqrt(math.log(d * d / _DELTA))


def column_blocks(n: int, d: int) -> list[slice]:
    """Tiles stay in cache and finish well within a second. They must not depend on n_jobs."""
    return blocks(d, max(1, min(128 if d < 1500 else 192, int(math.sqrt(2e8 / n)))))


def moments(left: ColumnBlock, right: ColumnBlock, d: int, out: Floats) -> None:
    """Fill `out` with each pair's row count, mean clipped product and default alpha."""
    count, start, alpha = out
    count[:] = overlap(left, right)
    np.matmul(left.clipped, right.clipped.T, out=start)
    np.matmul(left.squared, right.squared.T, out=alpha)
    boost = _BETA_DIAGONAL / _BETA if left is right else 0.0
    huber_tile.tune(start, alpha, count, _alpha_factor(d), boost)


def _with_extremes(block: ColumnBlock, start: Floats, alpha: Floats) -> _Loaded:
    size = np.sqrt(np.maximum(block.mean_square, 1e-300))
    bound, offsets = np.empty(len(size)), np.empty(len(size) + 1, np.int64)
    rows = np.empty(block.raw.size + 1, np.int32)
    huber_tile.extreme_rows(block.raw, size, start, alpha, bound, offsets, rows)
    return _Loaded(block, bound, offsets, rows, block.raw.T.copy())


class _Tiles:
    def __init__(self, z: Floats, alpha: Floats | None, center: bool) -> None:
        self.z, self.alpha, self.center = z, alpha, center
        self.spans = column_blocks(*z.shape)
        self.loaded: dict[int, _Loaded] = {}
        self.locks = [threading.Lock() for _ in self.spans]
        self.scratch, self.out = _Scratch(self.spans[0].stop), np.empty((z.shape[1],) * 2)

    def solve(self, tile: tuple[int, int]) -> None:
        left, right = self._load(tile[0]), self._load(tile[1])
        if left is not right:
            self._finish(left, right, *self._start(left.block, right.block))

    def _load(self, number: int) -> _Loaded:
        """The first thread to need a block prepares it, and solves its diagonal tile on the way."""
        with self.locks[number]:
            if number in self.loaded:
                return self.loaded[number]
            block = prepare(self.z, self.spans[number], self.center)
            plain, transposed = self._start(block, block)
            loaded = self.loaded[number] = _with_extremes(block, plain[1], plain[2])
        self._finish(loaded, loaded, plain, transposed)
        return loaded

    def _start(self, a: ColumnBlock, b: ColumnBlock) -> tuple[Floats, Floats]:
        plain, transposed = self.scratch.arrays(len(a.raw), len(b.raw))
        moments(a, b, len(self.out), plain[:3])
        if self.alpha is not None:
            plain[2] = self.alpha[a.where, b.where] / np.outer(a.level, b.level)
        transposed[:2] = plain[1:3].transpose(0, 2, 1)
        return plain, transposed

    def _finish(self, left: _Loaded, right: _Loaded, plain: Floats, transposed: Floats) -> None:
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
        huber_tile.store(mu, a.level, b.level, a.where.start, b.where.start, self.out)


def huber_moments(
    z: Floats, alpha: Floats | None, center: bool, runner: Runner
) -> tuple[Floats, Floats]:
    """The matrix and the columns' locations. Pairs with no row in common get 0."""
    tiles = _Tiles(z, alpha, center)
    numbers = range(len(tiles.spans))
    order = [*zip(numbers, numbers, strict=True), *itertools.combinations(numbers, 2)]
    runner.map(tiles.solve, order, work=float(z.size) * z.shape[1], label="Huber")
    return tiles.out, np.concatenate([tiles.loaded[k].block.location for k in numbers])


def huber_variances(z: Floats, center: bool, runner: Runner) -> Floats:
    """The diagonal of `huber_moments` with its default alpha."""
    n, d = z.shape

    def solve(where: slice) -> Floats:
        block = prepare(z, where, center)
        count = n if block.present is None else block.present.sum(axis=1)
        spread = np.einsum("it,it->i", block.squared, block.squared) - count * block.mean_square**2
        alpha = _alpha_factor(d) * _BETA_DIAGONAL / _BETA * np.sqrt(np.maximum(spread, 0))
        variance = block.mean_square.copy()
        locate_rows(block.raw**2, alpha, variance)
        return variance * block.level**2

    return np.concatenate(runner.map(solve, column_blocks(n, d), work=100.0 * n * d))
