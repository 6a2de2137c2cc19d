"""Each cell against the other cells of its row, of which the bad ones are set aside."""

from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from .._kernels.runner import Runner, blocks
from ._left_out import LeftOut

# With more columns than this, and than rows, no one cell has much say in another's prediction.
_MANY_COLUMNS = 256
_ROWS_A_TASK = 256
_ROUNDS, _MOST_STEPS, _TOLERANCE = 3, 30, 1e-3


class Judged(NamedTuple):
    aside: Mask
    residuals: Floats  # given the other cells that are not aside, over `errors`; NaN if missing
    errors: Floats  # the standard deviation of each cell's prediction error
    whole: Floats  # each row's squared distance, on the cells that it has
    remaining: Floats  # and on those that are not aside


def judge(model: LeftOut, aside: Mask, is_free: Mask, cutoffs: Floats, runner: Runner) -> Judged:
    """From `aside`, move the free cells until those aside are those beyond their row's cutoff."""
    is_wide = aside.shape[1] > max(len(aside), _MANY_COLUMNS)
    aside, is_free = aside & ~model.missing, is_free & ~model.missing
    if is_wide:
        return _all_at_once(model, aside, is_free, cutoffs)
    return _one_at_a_time(model, aside, is_free, cutoffs, runner)


def _one_at_a_time(
    model: LeftOut, aside: Mask, is_free: Mask, cutoffs: Floats, runner: Runner
) -> Judged:
    """Exactly, in O(p m²) for a row with m cells missing or aside."""
    from .._kernels.stepwise import select_cells

    x, precision = model.centred, model.precision
    missing, is_free, aside = (np.ascontiguousarray(a) for a in (model.missing, is_free, aside))
    vectors, diagonals, distances = model.times(x), np.empty(x.shape), np.empty((len(x), 2))
    by_row = model.updates, x, missing, is_free, cutoffs**2, aside, vectors, diagonals, distances
    runner.map(
        lambda rows: select_cells(precision, *(each[rows] for each in by_row)),
        blocks(len(x), _ROWS_A_TASK),
        work=float(x.size) * x.shape[1],
    )
    errors = nonzero(np.abs(diagonals)) ** -0.5
    residuals = np.where(missing, np.nan, vectors * errors)
    errors = np.where(aside, 1 / errors, errors)  # the sweep has inverted those
    return Judged(aside, residuals, errors, *np.maximum(distances, 0).T)


def _all_at_once(model: LeftOut, aside: Mask, is_free: Mask, cutoffs: Floats) -> Judged:
    """With no p × p matrix. The errors are those of a row that lacks no cell."""
    x, errors = model.centred, model.diagonals**-0.5
    for left in range(_ROUNDS, -1, -1):
        filled, solved = _filled(model, aside | model.missing)
        residuals = np.where(model.missing, np.nan, (x - filled) / errors + solved * errors)
        following = np.where(is_free, np.abs(residuals) > cutoffs[:, None], aside)
        if not left or (following == aside).all():
            break
        aside = following
    whole, remaining = (
        np.maximum(np.einsum("ti,ti->t", *each), 0)
        for each in (_filled(model, model.missing), (filled, solved))
    )
    return Judged(following, residuals, errors, whole, remaining)


def _filled(model: LeftOut, unknown: Mask) -> tuple[Floats, Floats]:
    """The rows f with their `unknown` cells at their conditional means, and Ωf.

    Those means minimise fᵀΩf. Conjugate gradients find them, for all rows together.
    """
    filled, weights = np.where(unknown, 0.0, model.centred), unknown / model.diagonals
    solved = model.times(filled)
    direction, before = np.zeros(filled.shape), np.ones((len(filled), 1))
    for _ in range(_MOST_STEPS):
        size = (weights * solved**2).sum(axis=1, keepdims=True)
        if size.max() < _TOLERANCE:
            break
        direction, before = size / nonzero(before) * direction - weights * solved, size
        image = model.times(direction)
        step = size / nonzero((direction * image).sum(axis=1, keepdims=True))
        filled, solved = filled + step * direction, solved + step * image
    return filled, solved
