"""Columns whose wild values were too many for the pilot."""

import numpy as np

from .._input.notes import Note
from .._input.types import Floats, Integers
from ..stages._cells import median_and_scale, row_wildness, standardised

# A quarter of Gaussian values lie within 0.3 standard deviations. A third do if the variance is
# overstated twofold, which is worth a note.
_NEAR, _CROWDED, _INFLATION = 0.3, 0.3, 2.0
# Real tails reach ten robust standard deviations now and then, but not this often in one column.
_WILD, _LEAST_COUNT = 10.0, 3
_SAMPLED_COLUMNS = 64


def _far_reaching(y: Floats) -> Integers:
    """The columns that may hold enough wild values, told by one sort.

    Two of three lie on one side. The nearer octile lies within the quartile that sets the scale.
    """
    ordered, counts = y.T.copy(), (y == y).sum(axis=0)
    ordered.sort(axis=1)
    octile, last = (counts - 1) // 8 + 1, counts - 1
    places = np.stack([np.minimum(1, last), octile, last // 2, last - octile, last - 1])
    lowest, low, middle, high, highest = ordered[np.arange(len(ordered)), places]
    core = np.minimum(middle - low, high - middle)
    # The slack allows for a median that falls between two values.
    return np.flatnonzero(np.maximum(highest - middle, middle - lowest) > 0.75 * _WILD * core)


def overwhelmed(y: Floats, location: Floats, variances: Floats) -> tuple[Note, ...]:
    suspects = _far_reaching(y)
    sizes = np.abs(y[:, suspects] - location[suspects])
    near = (sizes < _NEAR * np.sqrt(variances[suspects])).sum(axis=0)
    suspects = suspects[near > _CROWDED * (sizes == sizes).sum(axis=0)]
    if not suspects.size:
        return ()
    median, scale = median_and_scale(y[:, suspects])
    z = (y[:, suspects] - median) / scale
    enough = (np.abs(z) > _WILD).sum(axis=0) >= _LEAST_COUNT
    if not enough.any():
        return ()
    suspects, z, scale = suspects[enough], z[:, enough], scale[enough]
    sample = y[:, :: -(-y.shape[1] // _SAMPLED_COLUMNS)]
    wild = np.abs(z) > _WILD * row_wildness(standardised(sample))[:, None]
    rest = np.nanmean(np.where(wild, np.nan, z) ** 2, axis=0) * scale**2
    found = (wild.sum(axis=0) >= _LEAST_COUNT) & (variances[suspects] > _INFLATION * rest)
    text = (
        "the pilot could not resist the wild values in {}, which at least double the variance. If "
        'they are wrong prices, correct them or pass pilot="wrapped".'
    )
    return (Note(text, suspects[found]),) if found.any() else ()
