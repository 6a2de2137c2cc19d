"""Telling an extreme cell from an ordinary one, on a scale that such cells cannot move."""

import numpy as np

from .._input.types import Floats, Mask
from ._series import row_quantiles

# The median and the upper quartile of the size of a standard normal value.
MEDIAN_SIZE, QUARTILE_SIZE = 0.6744897501960817, 1.1503493803760079
# With more ties than this, a column is thinly traded or coarsely rounded.
_MANY_TIES = 0.1
# If over a tenth of the cells lie this many deviations out, they are the trades, and the rest ties.
_MOST_FAR, _FAR = 0.1, 50.0


def median_and_scale(
    z: Floats, center: bool = True, idle: Mask | None = None
) -> tuple[Floats, Floats]:
    """Each column's median, and a standard deviation from the upper quartile of the distance to it.

    That resists a quarter of bad cells. It would be zero for a thinly traded column, which gets the
    scale of the rows that move: those that are not at the median, nor known to be `idle`.
    """
    x = np.ascontiguousarray(z.T)
    median = row_quantiles(x, 0.5) if center else np.zeros(len(x))
    sizes = np.abs(x - median[:, None])
    core, scale = row_quantiles(sizes, (0.5, 0.75)) / [[MEDIAN_SIZE], [QUARTILE_SIZE]]

    still = sizes == 0 if idle is None else (sizes == 0) | idle.T
    counts, far = (x == x).sum(axis=1), sizes > _FAR * core[:, None]
    split = far.sum(axis=1) > np.maximum(_MOST_FAR * counts, 2)
    # Fewer far cells are trades too if they go both ways, and the others take few values.
    few = np.flatnonzero(far.any(axis=1) & ~split)
    signs, ordered = np.sign(x[few] - median[few, None]) * far[few], np.sort(x[few])
    repeats = (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1)
    split[few] = (signs > 0).any(axis=1) & (signs < 0).any(axis=1) & (2 * repeats > counts[few])
    still[split] |= ~far[split] & (x[split] == x[split])
    tied = (still.sum(axis=1) > np.maximum(_MANY_TIES * counts, 1)) | (scale == 0)
    moves = np.where(still[tied], np.nan, sizes[tied])
    moving = np.fmin(row_quantiles(moves, 0.75) / QUARTILE_SIZE, np.fmax.reduce(sizes[tied], 1))
    scale[tied] = np.maximum(scale[tied], moving)
    return median, np.where(scale > 0, scale, 1.0)
