"""Clipping against a running variance, which each row updates for the next."""

import math

from .._input.types import Floats
from .jit import jit


@jit
def clip_to_running_level(
    z: Floats, decay: float, width: float, lowest: float, level: Floats
) -> None:
    """In place, at `width` of each column's standard deviations."""
    for t in range(len(z)):
        for i in range(z.shape[1]):
            if z[t, i] == z[t, i]:
                limit = width * math.sqrt(max(level[i], lowest))
                z[t, i] = min(max(z[t, i], -limit), limit)
                level[i] += (1 - decay) * (z[t, i] ** 2 - level[i])
