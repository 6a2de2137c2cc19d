"""The entry-wise Huber covariance, tile by tile."""

import math
from dataclasses import dataclass

import numpy as np

from .._input.types import Floats, Integers
from . import huber_tile
from .columns import ColumnBlock, overlap, prepare
from .location import locate_rows
from .runner import Runner, blocks, upper_tiles

# alpha = beta v sqrt(n / log(d² / delta)). Unequal bias on and off the diagonal lands in the Schur
# complement, so the two betas are close; squares are skewed, so theirs is the larger.
_BETA, _BETA_DIAGONAL, _DELTA = 1.5, 2.2, 0.05


@dataclass(frozen=True)
class _Extremes:
    bound: Floats
    offsets: Integers
    rows: Integers
    by_row: Floats


def _alpha_factor(d: int) -> float:
    return _BETA / math.sqrt(math.log(d * d / _DELTA))


def column_blocks(n: int, d: int) -> list[slice]:
    """Tiles stay in cache and finish well within a second. They must not depend on n_jobs."""
    return blocks(d, max(1, min(128 if d < 1500 else 192, int(math.sqrt(2e8 / n)))))


def start_and_alpha(
    left: ColumnBlock, right: ColumnBlock, count: Floats, d: int
) -> tuple[Floats, Floats]:
    """The mean of the clipped products, and the default alpha, in the blocks' units."""
    start, alpha = left.clipped @ right.clipped.T, left.squared @ right.squared.T
    boost = _BETA_DIAGONAL / _BETA if left is right else 0.0
    huber_tile.tune(start, alpha, count, _alpha_factor(d), boost)
    return start, alpha


def _extremes(block: ColumnBlock, d: int, alpha: Floats | None) -> _Extremes:
    """The bound only steers speed: a pair that it does not suit is solved in full."""
    n = block.raw.shape[1]
    if alpha is None:
        typical = _alpha_factor(d) * math.sqrt(n) * block.mean_square
    else:
        typical = alpha[block.where].min(axis=1) / block.level**2
    bound = np.sqrt(np.clip(0.8 * (typical - block.mean_square), 0, 1))
    offsets, rows = np.empty(len(bound) + 1, np.int64), np.empty(block.raw.size + 1, np.int32)
    huber_tile.extreme_rows(block.raw, bound, offsets, rows)
    return _Extremes(bound, offsets, rows[: offsets[-1]].copy(), block.raw.T.copy())


def _solve_tile(
    left: tuple[ColumnBlock, _Extremes],
    right: tuple[ColumnBlock, _Extremes],
    d: int,
    given: Floats | None,
) -> Floats:
    (a, a_far), (b, b_far) = left, right
    count = overlap(a, b)
    mu, alpha = start_and_alpha(a, b, count, d)
    if given is not None:
        alpha = np.ascontiguousarray(given[a.where, b.where] / np.outer(a.level, b.level))
    forward, backward = np.empty((3, *mu.shape)), np.empty((3, *mu.T.shape))
    no_limit = np.full(len(b.raw), np.inf)
    huber_tile.sweep(a.raw, a_far.offsets, a_far.rows, b_far.by_row, no_limit, mu, alpha, forward)
    huber_tile.sweep(
        b.raw, b_far.offsets, b_far.rows, a_far.by_row, a_far.bound,
        mu.T.copy(), alpha.T.copy(), backward,
    )  # fmt: skip
    huber_tile.finish(
        a.raw, b.raw, a_far.bound, b_far.bound, count, alpha, forward, backward, a is b, mu
    )
    if given is not None:
        # A tuned alpha is 0 only where the products are constant, and the start is then right.
        medians = (alpha == 0) & (count > 0)
        for i in np.flatnonzero(medians.any(axis=1)):
            mu[i, medians[i]] = np.nanmedian(a.raw[i] * b.raw[medians[i]], axis=1)
    return mu


def huber_matrix(z: Floats, alpha: Floats | None, center: bool, runner: Runner) -> Floats:
    """Pairs of columns with no row in common get 0."""
    n, d = z.shape

    def load(where: slice) -> tuple[ColumnBlock, _Extremes]:
        block = prepare(z, where, center)
        return block, _extremes(block, d, alpha)

    loaded = runner.map(load, column_blocks(n, d), work=100.0 * n * d)
    out = np.empty((d, d))

    def solve(tile: tuple[int, int]) -> None:
        left, right = loaded[tile[0]], loaded[tile[1]]
        a, b = left[0], right[0]
        mu = _solve_tile(left, right, d, alpha)
        huber_tile.store(mu, a.level, b.level, a.where.start, b.where.start, out)

    runner.map(solve, upper_tiles(len(loaded)), work=float(n) * d * d, label="Huber")
    return out


def huber_variances(z: Floats, center: bool, runner: Runner) -> Floats:
    """The diagonal of `huber_matrix` with its default alpha."""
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
