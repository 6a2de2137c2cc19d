"""A warning for an asset whose risk is nearly all in a few jumps, such as a pegged currency."""

import numpy as np

from .._input.messages import traps_are_reported
from .._input.notes import Note
from .._input.types import Floats
from ..model._variance_check import FAR
from ._history import History

_TEXT = (
    "a few jumps hold nearly all of the variance of {}, and the forecast leaves them out. "
    "With them, the standard deviation is over three times as large."
)
_ADVICE = "If they can happen again, leave those assets out or limit their weights."


def jump_notes(variances: Floats, history: History, weights: Floats) -> tuple[Note, ...]:
    """Clipping cannot tell such jumps from errors, so the user must."""
    squares = np.fmax((history.returns - history.location) ** 2, 0)  # and 0 at missing cells
    whole = weights @ squares
    doubted = np.flatnonzero(whole > FAR * variances * history.own_sums(weights))
    # An asset that has only grown calm keeps its variance through the clipping.
    kept = weights @ (history.clipped[:, doubted] * history.scale[doubted]) ** 2
    jumpy = doubted[whole[doubted] > FAR * kept]
    advice = None if traps_are_reported() else _ADVICE
    return (Note(_TEXT, jumpy, advice=advice),) if jumpy.size else ()
