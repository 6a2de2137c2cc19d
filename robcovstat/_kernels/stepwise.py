"""Stepwise selection of the cells of a row that its other cells contradict.

Setting a cell aside is the same as giving it a dummy variable, so this is stepwise regression by
the sweep operator (Goodnight, 1979). Sweep the precision Ω and the vector Ωx on the cells that are
aside. Then for every cell, the vector's entry over the root of the diagonal's is its residual given
the other cells that remain, in standard deviations.
"""

import numpy as np

from .._input.types import Floats, Integers, Mask
from .jit import inlined, jit

_TINY = 1e-300


@inlined
def _sweep(
    j: int,
    precision: Floats,
    update: Floats,
    swept: Floats,
    cells: Integers,
    count: int,
    diagonal: Floats,
    vector: Floats,
) -> int:
    """Set cell j aside, or take it back, and return the new `count`.

    The precision is ``precision + outer(update, update)``. Of the swept matrix only the `diagonal`
    is kept, and the columns of ``cells[:count]``, as the rows of `swept`.
    """
    p, column, place = len(vector), swept[-1], -1
    for k in range(count):
        if cells[k] == j:
            place = k
    sign = 1.0 if place < 0 else -1.0
    if place < 0:
        for i in range(p):
            column[i] = precision[j, i] + update[j] * update[i]
        for k in range(count):
            entry = precision[j, cells[k]] + update[j] * update[cells[k]]
            for i in range(p):
                column[i] -= entry * swept[k, i]
        for k in range(count):
            column[cells[k]] = swept[k, j]
    else:
        count -= 1
        for i in range(p):
            column[i] = swept[place, i]
            swept[place, i] = swept[count, i]
        cells[place] = cells[count]
    pivot, value = diagonal[j], vector[j]
    for k in range(count):
        ratio = swept[k, j] / pivot
        for i in range(p):
            swept[k, i] -= ratio * column[i]
        swept[k, j] = sign * ratio
    for i in range(p):
        ratio = column[i] / pivot
        diagonal[i] -= ratio * column[i]
        vector[i] -= ratio * value
        swept[count, i] = ratio
    diagonal[j], vector[j] = -1 / pivot, sign * value / pivot
    if place >= 0:
        return count
    swept[count, j], cells[count] = -1 / pivot, j
    return count + 1


@inlined
def _best_move(diagonal: Floats, vector: Floats, is_free: Mask, limit: float) -> int:
    """The cell aside that best fits, or else the other cell that worst does; −1 if neither."""
    back, aside, least, most = -1, -1, limit, limit
    for j in range(len(vector)):
        if is_free[j]:
            square = vector[j] ** 2 / max(abs(diagonal[j]), _TINY)
            if diagonal[j] < 0 and square < least:
                back, least = j, square
            elif diagonal[j] > 0 and square > most:
                aside, most = j, square
    return back if back >= 0 else aside


@inlined
def _distance(x: Floats, diagonal: Floats, vector: Floats) -> float:
    """xₒᵀ Σₒₒ⁻¹ xₒ of the cells o that remain."""
    total = 0.0
    for j in range(len(x)):
        total += x[j] * vector[j] if diagonal[j] > 0 else 0.0
    return total


@jit
def select_cells(
    precision: Floats,
    updates: Floats,
    x: Floats,
    missing: Mask,
    is_free: Mask,
    limits: Floats,
    aside: Mask,
    vectors: Floats,
    diagonals: Floats,
    distances: Floats,
) -> None:
    """Row t has the precision ``precision + outer(updates[t], updates[t])``.

    `aside` holds the cells to start from, and `vectors` each row's Ωx. The search moves the free
    cells until those aside are those whose squared residual is over ``limits[t]``. It leaves the
    swept `vectors` and `diagonals`, and the `distances` of the present cells and of those that
    remain.
    """
    n, p = x.shape
    swept, cells = np.empty((p + 2, p)), np.empty(p, np.intp)
    for t in range(n):
        update, vector, diagonal, count = updates[t], vectors[t], diagonals[t], 0
        for j in range(p):
            diagonal[j] = precision[j, j] + update[j] ** 2
        for j in range(p):
            if missing[t, j]:
                count = _sweep(j, precision, update, swept, cells, count, diagonal, vector)
        distances[t, 0] = _distance(x[t], diagonal, vector)
        for j in range(p):
            if aside[t, j] and not missing[t, j]:
                count = _sweep(j, precision, update, swept, cells, count, diagonal, vector)
        # Each move lowers the distance plus the limit times the count, so only rounding can cycle.
        for _ in range(4 * p):
            j = _best_move(diagonal, vector, is_free[t], limits[t])
            if j < 0:
                break
            count = _sweep(j, precision, update, swept, cells, count, diagonal, vector)
        distances[t, 1] = _distance(x[t], diagonal, vector)
        for j in range(p):
            aside[t, j] = diagonal[j] < 0 and not missing[t, j]
