"""The scale that the search uses throughout."""

import numpy as np

from .._input.types import Floats
from ..stages._cells import MEDIAN_SIZE
from ..stages._series import row_quantiles

# A value beyond so many standard deviations is left out of a scale, and of the start.
FAR = 3.0
_NORMAL_VARIANCE_WITHIN = 0.9733
_REWEIGHTINGS = 2


def reweighted_sd(x: Floats) -> Floats:
    """Of each column about zero: the MAD, then the root mean square of the values within 3 of it.

    Such reweighting (Rousseeuw and Leroy, 1987) keeps the MAD's breakdown point, with less error.
    """
    sizes = np.abs(x)
    sd = row_quantiles(sizes.T, 0.5) / MEDIAN_SIZE
    for _ in range(_REWEIGHTINGS):
        within = sizes <= FAR * sd
        squares = np.where(within, sizes, 0.0) ** 2
        sd = np.sqrt(squares.sum(axis=0) / np.maximum(within.sum(axis=0), 1))
        sd /= np.sqrt(_NORMAL_VARIANCE_WITHIN)
    return np.asarray(sd)


def pooled_sd(x: Floats) -> float:
    """The same, of all cells together."""
    return float(reweighted_sd(x.reshape(-1, 1))[0])
