"""Solving with many small principal submatrices of one definite matrix."""

import numpy as np

from .._input.types import Floats, Integers, Mask
from .jit import inlined, jit

_LANES = 16


@inlined
def _invert(matrix: Floats, size: int, pivot_row: Floats) -> float:
    """In place, by Gauss and Jordan's method. The log determinant, or NaN unless it is definite."""
    log_det = 0.0
    for k in range(size):
        pivot = matrix[k, k]
        if not pivot > 0:
            return np.nan
        log_det += np.log(pivot)
        matrix[k, k] = 1.0
        for j in range(len(pivot_row)):
            pivot_row[j] = matrix[k, j] / pivot
        for i in range(size):
            multiple = matrix[i, k]
            matrix[i, k] = 0.0
            for j in range(len(pivot_row)):
                matrix[i, j] -= multiple * pivot_row[j]
        for j in range(len(pivot_row)):
            matrix[k, j] = pivot_row[j]
    return log_det


@jit
def solve_submatrices(
    matrix: Floats,
    chosen: Mask,
    kinds: Integers,
    most: int,
    starts: Integers,
    rows: Integers,
    b: Floats,
    weights: Floats,
    solutions: Floats,
    log_dets: Floats,
    inverses: Floats,
) -> None:
    """For each of `kinds`, A is the submatrix of the cells ``chosen[kind]``, no more than `most`.

    Each t of ``rows[starts[kind]:starts[kind + 1]]`` gets A⁻¹ bₜ in those cells of `solutions`, and
    log det A in `log_dets`. It adds ``weights[t]`` A⁻¹ to those rows and columns of `inverses`.
    """
    p = len(matrix)
    cells, own, buffer = (
        np.empty(p + 1, np.intp),
        np.zeros(p + _LANES),
        np.zeros((most + _LANES) ** 2),
    )
    for kind in kinds:
        size = 0
        for j in range(p):
            cells[size] = j
            size += chosen[kind, j]
        # Rows padded to whole vectors need no slow loop for their ends.
        width = size if size < _LANES // 2 else -(-size // _LANES) * _LANES
        inverse = buffer[: size * width].reshape(size, width)
        for i in range(size):
            for j in range(width):
                inverse[i, j] = matrix[cells[i], cells[j]] if j < size else 0.0
        log_det, weight = _invert(inverse, size, own[:width]), 0.0
        for place in range(starts[kind], starts[kind + 1]):
            t = rows[place]
            log_dets[t] = log_det
            weight += weights[t]
            for i in range(size):
                own[i] = b[t, cells[i]]
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += inverse[i, j] * own[j]
                solutions[t, cells[i]] = total
        for i in range(size):
            for j in range(size):
                inverses[cells[i], cells[j]] += weight * inverse[i, j]
