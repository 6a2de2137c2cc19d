"""How far a repair goes. It sets in gradually, so that a fit never jumps as the data change."""

import numpy as np

from .._input.types import Floats, Mask

# A repair is whole once its measure is this many times under the level at which it sets in.
_RAMP = 2.5


def strength(ratio: Floats | float) -> Floats:
    """0 where the `ratio` of a measure to that level is 1 or more, rising smoothly to 1."""
    x = -np.log(np.clip(ratio, 1 / _RAMP, 1)) / np.log(_RAMP)
    return np.asarray(x * x * (3 - 2 * x))


def is_minor(strengths: Floats) -> Mask:
    """A repair that goes less than halfway is listed, but has no note in the summary."""
    return strengths < 0.5
