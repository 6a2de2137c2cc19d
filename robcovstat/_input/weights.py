"""Weights as a strategy gives them."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from .frames import unpack
from .matrix import per_asset, unpack_per_asset
from .messages import listing
from .table import Table, as_floats, require_unique
from .types import Floats, LikeInput

Strategy: TypeAlias = Callable[[Any, LikeInput], Any]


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
