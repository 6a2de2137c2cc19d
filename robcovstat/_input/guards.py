"""The one guard against dividing by zero."""

from typing import Any

import numpy as np

from .types import Floats

# Far below the square of any value that a table may hold, so it changes nothing but a zero.
TINY = 1e-300


def nonzero(size: Any) -> Floats:
    """A size to divide by. Where it is zero, so is what it divides, and the quotient is zero."""
    return np.asarray(np.maximum(size, TINY))
