"""What a strategy holds in one window, and its record over all of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._input.types import Floats


@dataclass(frozen=True)
class Holding:
    """h and r for each row scored; the weights on all assets, as bought and after drifting."""

    predicted: Floats
    returns: Floats
    bought: Floats
    drifted: Floats


@dataclass(frozen=True)
class Record:
    """h and r by date, and the rest by window; NaN where the window was lost."""

    predicted: Floats
    returns: Floats
    turnover: Floats
    gross_exposure: Floats


def drift(weights: Floats, future: Floats) -> Floats:
    """The weights after these rows with no trade; NaN if all was lost. The rest is idle cash."""
    gain = np.nanprod(1 + future, axis=0) - 1
    wealth = 1 + weights @ gain
    return np.asarray(weights * (1 + gain) / (wealth if wealth > 0 else np.nan))


def record(holdings: Sequence[Holding | None], step: int) -> Record:
    predicted, returns = np.full((2, len(holdings), step), np.nan)
    turnover, gross = np.full((2, len(holdings)), np.nan)
    for k, held in enumerate(holdings):
        if held is None:
            continue
        predicted[k], returns[k], gross[k] = held.predicted, held.returns, np.abs(held.bought).sum()
        if k and (before := holdings[k - 1]) is not None:
            turnover[k] = np.abs(held.bought - before.drifted).sum()
    return Record(predicted.ravel(), returns.ravel(), turnover, gross)
