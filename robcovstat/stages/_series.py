"""What several steps need to know about series that may have missing values."""

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Integers, Mask
from .._kernels.runner import SERIAL, Runner

# The least share of a column's variance left to its residual: an index fund can equal a factor.
FLOOR = 1e-6
_LEAST_MOVING = 20


def patterns(z: Floats) -> list[tuple[Integers, Integers]]:
    """The rows and columns of each group of columns with the same missing cells."""
    present, groups = ~np.isnan(z), dict[bytes, list[int]]()
    for column, key in enumerate(np.packbits(present, axis=0).T):
        groups.setdefault(key.tobytes(), []).append(column)
    return [(np.flatnonzero(present[:, group[0]]), np.array(group)) for group in groups.values()]


def winsorised(z: Floats, runner: Runner = SERIAL) -> Floats:
    """Columns clipped as for Huber's default alpha, with a mean square of 1, and 0 for NaN."""
    from .._kernels.columns import prepare

    out = np.empty(z.shape[::-1])

    def fill(some: slice) -> None:
        block = prepare(z, some, center=False)
        scale = nonzero(block.mean_square)[:, None] ** -0.5
        np.multiply(block.clipped, scale, out=out[some])

    runner.by_blocks(fill, z.shape[1], len(z))
    return out.T


def clipped(z: Floats, center: bool = False, runner: Runner = SERIAL) -> Floats:
    """Columns clipped as in `winsorised`, in their own units and with their missing values."""
    from .._kernels.columns import prepare

    out = np.empty(z.shape[::-1])

    def fill(some: slice) -> None:
        block = prepare(z, some, center)
        bounded = block.clipped if block.present is None else block.raw.clip(-1, 1)
        np.multiply(bounded, block.level[:, None], out=out[some])

    runner.by_blocks(fill, z.shape[1], len(z))
    return out.T


def resistant_sd(z: Floats, center: bool = False) -> Floats:
    """The root mean square of each column, clipped as in `winsorised`."""
    from .._kernels.columns import prepare

    block = prepare(z, slice(0, z.shape[1]), center)
    return block.level * np.sqrt(block.mean_square)


def live_columns(series: Floats, total: Floats) -> Mask:
    """Those that hold more than rounding, beside the variances `total`."""
    return np.fmax.reduce(series) - np.fmin.reduce(series) > np.sqrt(FLOOR * total)


def varying(f: Floats) -> Floats:
    """Without the constant columns. On some of the rows, a dummy for one event is such a column."""
    return f[:, np.ptp(f, axis=0) > 0]


def varies_enough(z: Floats) -> Mask:
    """Columns with 20 cells, or a third of theirs, off their median. Fewer fit by chance."""
    moving = (np.abs(z - row_quantiles(z.T, 0.5)) > 0).sum(axis=0)
    return moving >= np.minimum((~np.isnan(z)).sum(axis=0) / 3, _LEAST_MOVING)


def row_quantiles(values: Floats, q: float | tuple[float, ...]) -> Floats:
    """As ``np.nanquantile(values, q, axis=1)``, which is tens of times slower."""
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    place = np.multiply.outer(q, (~np.isnan(values)).sum(axis=1) - 1)
    below, above = (ordered[rows, side(place).astype(int)] for side in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (place % 1))
