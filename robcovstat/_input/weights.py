"""Holdings as people keep them: an asset that labelled weights leave out is not held."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .frames import Unpacked, is_count
from .matrix import names_meet_a_count, per_asset, unpack_per_asset
from .messages import listing
from .table import Table, as_floats, require_unique
from .types import Data, Floats, LikeInput

Strategy: TypeAlias = Callable[[Any, LikeInput], Any]
Holdings: TypeAlias = Data | Mapping[Any, float]


class UnknownAssetsError(ValueError):
    def __init__(self, name: str, labels: pd.Index) -> None:
        super().__init__(name, labels)
        self.name, self.labels = name, labels

    def __str__(self) -> str:
        return (
            f"The labels of {self.name} do not match the assets; unknown: {listing(self.labels)}."
        )


def unpack_holdings(given: Any, name: str, size: int, assets: pd.Index | None) -> Unpacked:
    """One portfolio as a vector, or several as rows. A lone column is one portfolio."""
    if isinstance(given, Mapping):
        given = pd.Series(list(given.values()), pd.Index(list(given), tupleize_cols=False))
    if isinstance(given, pd.DataFrame) and given.shape[1] == 2 and is_count(given.index):
        first = given.iloc[:, 0]
        if pd.api.types.infer_dtype(first) == "string":  # as read_csv leaves a list of holdings
            given = pd.Series(given.iloc[:, 1].to_numpy(), pd.Index(first))
    found = unpack_per_asset(given, name, axis=-1)
    shape = np.shape(found.numbers) if found.axes else np.shape(as_floats(found, name))
    if len(shape) != 2 or shape[1] != 1:
        return found
    # Under an asset's name, the column is that asset's weight in each of several portfolios.
    columns = found.labels(1)
    if (
        assets is not None
        and columns is not None
        and not is_count(columns)
        and columns[0] in assets
    ):
        return found
    if size == 1 and shape[0] > 1:
        return found
    return Unpacked(as_floats(found, name)[:, 0], (found.labels(0),))


def read_holdings(given: Any, name: str, size: int, assets: pd.Index | None) -> Floats:
    """Weights along the last axis, one for each of the `size` assets."""
    found = unpack_holdings(given, name, size, assets)
    values, labels = as_floats(found, name), found.labels(-1)
    if labels is None or values.ndim > 2 or _goes_by_position(labels, size, assets):
        return per_asset(values, name, size, None, axis=-1)
    require_unique(labels, name, "labels")
    places = (pd.RangeIndex(size) if assets is None else assets).get_indexer(labels)
    if (unknown := (places < 0) & np.atleast_2d(values != 0).any(axis=0)).any():
        raise UnknownAssetsError(name, labels[unknown])
    full = np.zeros((*values.shape[:-1], size))
    full[..., places[places >= 0]] = values[..., places >= 0]
    return per_asset(full, name, size, None, axis=-1)


def _goes_by_position(labels: pd.Index, size: int, assets: pd.Index | None) -> bool:
    """Names beside an array can mean nothing else, nor can another library's default index."""
    if len(labels) != size:
        return False
    return (
        not labels.isin(range(size)).all() if assets is None else names_meet_a_count(labels, assets)
    )


def read_portfolio(given: Any, name: str, size: int, assets: pd.Index | None) -> Floats:
    weights = read_holdings(given, name, size, assets)
    if weights.size != size:
        raise ValueError(f"{name} must be one portfolio; got shape {weights.shape}.")
    return weights.flatten()


def read_weights(chosen: Any, y: Table) -> Floats:
    """What a strategy returned, as one weight for each column of `y`."""
    return read_portfolio(chosen, "the strategy's weights", y.values.shape[1], y.columns)
