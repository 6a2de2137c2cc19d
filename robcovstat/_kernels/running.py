"""Clipping against a running size, which each row updates for the next."""

import numpy as np

from .._input.types import Floats
from .jit import jit


@jit
def clip_to_running_size(
    z: Floats, floors: Floats, width: float, decay: float, prior: tuple[float, float], lost: Floats
) -> None:
    """In place, at `width` times Σ z² / Σ |z| over the rows before, or at the row's floor.

    Both sums fade by `decay`, and have the `prior` added. NaN is left as it is. Each row's
    loss of squares is added to `lost`, where a value counts as at most three times its limit.
    """
    squares, sizes = np.zeros(z.shape[1]), np.zeros(z.shape[1])
    for t in range(len(z)):
        for i in range(z.shape[1]):
            limit = max(width * (squares[i] + prior[0]) / (sizes[i] + prior[1]), floors[t])
            value = z[t, i]
            if value == value:
                if abs(value) > limit:
                    lost[t] += min(abs(value), 3 * limit) ** 2 - limit**2
                value = z[t, i] = min(max(value, -limit), limit)
                squares[i] = decay * squares[i] + value * value
                sizes[i] = decay * sizes[i] + abs(value)
