"""Weights on the rows, so that more history does no harm.

Loadings and correlations drift, so a row fades with age. And a turbulent row is a noisy one, which
unweighted would outvote many calm rows for years.
"""

import math

import numpy as np

from .._input.types import Floats
from ._history import History
from ._settings import Settings

# In half-lives. Earlier rows would hold under 2% of the weight.
_REACH = 6
# No row's weight may vanish beside the latest's: an asset that has ended has no others.
_OLDEST = 18


def first_row(y: Floats, f: Floats, memory: float | None) -> int:
    """Rows before this one are not worth their cost.

    An asset that has ended may need them, and so may a factor that has been constant since.
    """
    if memory is None or len(y) <= _REACH * memory:
        return 0
    later = np.cumsum(~np.isnan(y[::-1]), axis=0, dtype=np.int32)
    needed = np.minimum(later[-1], math.ceil(2 * memory))
    furthest = int((later >= needed).argmax(axis=0).max()) + 1
    furthest = max(furthest, int((f != f[-1])[::-1].argmax(axis=0).max(initial=0)) + 1)
    return len(y) - max(math.ceil(_REACH * memory), furthest)


def fading(n: int, halflife: float | None) -> Floats:
    """1 on the last of n rows, and half as much for each half-life before."""
    if halflife is None:
        return np.ones(n)
    return np.asarray(0.5 ** np.minimum(np.arange(n)[::-1] / halflife, _OLDEST))


def row_weights(history: History, settings: Settings) -> Floats:
    """They sum to 1. Turbulence counts only if a half-life will put the volatility back."""
    weights = fading(len(history.clipped), settings.memory)
    if settings.memory is not None:
        weights /= history.turbulence
    return np.asarray(weights / weights.sum())
