"""Solving with many small principal submatrices of one definite matrix."""

import numpy as np

from .._input.types import Floats, Integers, Mask
from .jit import inlined, jit


@inlined
def _factorise(matrix: Floats, cells: Integers, size: int, lower: Floats) -> float:
    """Cholesky's factor of the submatrix; its log determinant, or NaN unless it is definite."""
    log_det = 0.0
    for i in range(size):
        row, source = lower[i], matrix[cells[i]]
        for j in range(i + 1):
            other, rest = lower[j], source[cells[j]]
            for k in range(j):
                rest -= row[k] * other[k]
            if j < i:
                row[j] = rest * other[j]
            elif rest > 0:
                row[i] = 1 / np.sqrt(rest)  # the diagonal is held inverted
                log_det += np.log(rest)
            else:
                return np.nan
    return log_det


@inlined
def _invert(lower: Floats, size: int, upper: Floats, inverse: Floats) -> None:
    """From the factor L, `upper` is L⁻ᵀ and `inverse` is L⁻ᵀ L⁻¹."""
    for i in range(size):
        row = upper[i]
        row[:i], row[i] = 0.0, lower[i, i]
        for j in range(i + 1, size):
            other, total = lower[j], 0.0
            for k in range(j):
                total += row[k] * other[k]
            row[j] = -total * other[j]
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for k in range(size):
                total += upper[i, k] * upper[j, k]
            inverse[i, j] = inverse[j, i] = total


@jit
def solve_submatrices(
    matrix: Floats,
    chosen: Mask,
    kinds: Integers,
    starts: Integers,
    rows: Integers,
    b: Floats,
    weights: Floats,
    solutions: Floats,
    log_dets: Floats,
    inverses: Floats,
) -> None:
    """For each of `kinds`, A is the submatrix of the cells ``chosen[kind]``.

    Each t of ``rows[starts[kind]:starts[kind + 1]]`` gets A⁻¹ bₜ in those cells of `solutions`, and
    log det A in `log_dets`. It adds ``weights[t]`` A⁻¹ to those rows and columns of `inverses`.
    """
    p, most = len(matrix), 0
    for kind in kinds:
        count = 0
        for j in range(p):
            count += chosen[kind, j]
        most = max(most, count)
    cells, own = np.empty(p + 1, np.intp), np.empty(most)
    lower, upper, inverse = np.empty((most, most)), np.empty((most, most)), np.empty((most, most))
    for kind in kinds:
        size = 0
        for j in range(p):
            cells[size] = j
            size += chosen[kind, j]
        log_det, weight = _factorise(matrix, cells, size, lower), 0.0
        _invert(lower, size, upper, inverse)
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
