"""What a strategy holds in one window, and its record over all of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._input.frames import unpack
from .._input.matrix import per_asset, unpack_per_asset
from .._input.messages import listing
from .._input.table import Table, as_floats, require_unique
from .._input.types import Floats, LikeInput

Strategy: TypeAlias = Callable[[Any, LikeInput], Any]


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


def read_weights(chosen: Any, y: Table) -> Floats:
    """One weight for each column of `y`. An asset that labelled weights leave out is not held."""
    name, size = "the strategy's weights", y.values.shape[1]
    if isinstance(chosen, Mapping):
        chosen = pd.Series(chosen, dtype=float)
    found = unpack_per_asset(chosen, name, axis=-1)
    values, labels = as_floats(found, name), found.labels(-1)
    can_match = y.columns is not None or isinstance(chosen, pd.Series)
    if can_match and labels is not None and values.size == len(labels):
        held = pd.Series(values.ravel(), labels)
        assets = pd.RangeIndex(size) if y.columns is None else y.columns
        require_unique(labels, name, "labels")
        unknown = labels[~labels.isin(assets) & (held != 0)]
        if len(unknown):
            raise ValueError(f"{name} hold assets that are not in the window: {listing(unknown)}.")
        found = unpack(held.reindex(assets, fill_value=0.0), name)
    weights = per_asset(found, name, size, y.columns, axis=-1)
    if weights.size != size:
        raise ValueError(f"{name} must be one portfolio; got shape {weights.shape}.")
    return weights.flatten()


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
