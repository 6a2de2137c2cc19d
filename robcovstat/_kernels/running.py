"""Clipping against a running variance, which each row updates for the next."""

import math

from .._input.types import Floats
from .jit import jit


@jit
def clip_to_running_level(
    z: Floats, decay: float, width: float, lowest: float, pooled: bool, level: Floats
) -> None:
    """In place, at `width` standard deviations: of each column, or `pooled` over the row."""
    for t in range(len(z)):
        total, count = 0.0, 0
        for i in range(z.shape[1]):
            if z[t, i] == z[t, i]:
                limit = width * math.sqrt(max(level[0 if pooled else i], lowest))
                z[t, i] = min(max(z[t, i], -limit), limit)
                total, count = total + z[t, i] ** 2, count + 1
                if not pooled:
                    level[i] += (1 - decay) * (z[t, i] ** 2 - level[i])
        if pooled and count:
            level[0] += (1 - decay) * (total / count - level[0])
