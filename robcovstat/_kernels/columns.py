"""Columns centred, scaled by their clipping level, and laid out for the product kernels."""

from dataclasses import dataclass

import numpy as np

from .._input.types import Floats
from .jit import inlined, jit
from .location import clipping_level, locate_rows, observed


@dataclass(frozen=True)
class ColumnBlock:
    """A few columns. The (width, n) arrays are in units of `level`."""

    where: slice
    location: Floats
    level: Floats
    raw: Floats  # NaN at missing cells
    clipped: Floats  # within ±1, and 0 at missing cells
    squared: Floats  # of `clipped`
    mean_square: Floats
    present: Floats | None  # 1 where observed; None if none is missing


def prepare(z: Floats, where: slice, center: bool) -> ColumnBlock:
    width, n = where.stop - where.start, len(z)
    raw, clipped, squared = np.empty((3, width, n))
    raw[:] = z[:, where].T
    location, level, mean_square = np.zeros((3, width))
    if center:
        locate_rows(raw, np.full(width, np.nan), location)
    has_missing = _standardise(raw, location, level, clipped, squared, mean_square)
    present = (~np.isnan(raw)).astype(np.float64) if has_missing else None
    return ColumnBlock(where, location, level, raw, clipped, squared, mean_square, present)


def overlap(left: ColumnBlock, right: ColumnBlock) -> Floats:
    """The number of rows that each pair of columns shares; one number, if all are complete."""
    if left.present is None and right.present is None:
        return np.array(float(left.raw.shape[1]))
    first, second = (np.ones_like(b.raw) if b.present is None else b.present for b in (left, right))
    return first @ second.T


@jit
def _standardise(
    raw: Floats,
    location: Floats,
    level: Floats,
    clipped: Floats,
    squared: Floats,
    mean_square: Floats,
) -> bool:
    has_missing = False
    for i in range(len(raw)):
        series = observed(raw[i], clipped[i])
        count = len(series)
        has_missing |= count < raw.shape[1]
        mu = location[i]
        level[i] = clipping_level(series, mu)
        inverse, total = 1 / level[i], 0.0
        column, bounded, squares = raw[i], clipped[i], squared[i]
        for t in range(len(column)):
            value = (column[t] - mu) * inverse
            column[t] = value
            value = unit_clip(value) if value == value else 0.0
            bounded[t], squares[t] = value, value * value
            total += value * value
        mean_square[i] = total / count
    return has_missing


@inlined
def unit_clip(value: float) -> float:
    value = 1.0 if value > 1.0 else value
    return -1.0 if value < -1.0 else value
