"""The rows that a user asks a fit about, matched to its columns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.by_row import group_codes, split_labels
from .._input.frames import is_shown, unpack
from .._input.matrix import positions
from .._input.messages import listing
from .._input.table import Table, as_floats
from .._input.types import Data, Floats, Integers, LikeInput, Mask


class Rows(NamedTuple):
    table: Floats  # as given, with NaN at missing cells
    places: Integers  # of the fit's columns in it
    names: pd.Index | None
    is_single: bool
    source: Any  # what was read, which lacks the column of labels if the rows had one

    @property
    def values(self) -> Floats:
        """In the order of the fit's columns."""
        return self.table[:, self.places]

    @property
    def are_empty(self) -> Mask:
        return np.asarray(np.isnan(self.values).all(axis=1))

    def labelled(self, result: Floats, columns: pd.Index | None = None) -> LikeInput:
        """One value a row, or one row of `columns` a row, in the form that the rows came in."""
        if self.is_single:
            return float(result[0]) if columns is None else result[0]
        if self.names is None:
            return result
        return (
            pd.Series(result, self.names)
            if columns is None
            else pd.DataFrame(result, self.names, columns)
        )


def read_rows(data: Data, columns: pd.Index | None, size: int, dropped: pd.Index) -> Rows:
    """A table, or one row as a vector. It may hold the columns that the fit left out."""
    found = unpack(pd.Series(data) if isinstance(data, dict) else data, "rows")
    values, labels = as_floats(found, "rows"), found.labels(-1)
    if found.time_across:
        values, labels = values.T, found.labels(0)
    if values.ndim not in (1, 2):
        raise ValueError(f"rows must be (observations, variables); got shape {values.shape}.")
    is_single = values.ndim == 1 and (size > 1 or len(values) == 1)
    if values.ndim == 1:
        values, labels = (values[None], labels) if is_single else (values[:, None], None)
    places = np.arange(values.shape[1])
    if columns is not None and labels is not None:
        kept = ~labels.isin(dropped)
        places = places[kept][positions(labels[kept], columns, "rows")]
    elif columns is None and len(dropped) and len(places) == size + len(dropped):
        places = np.delete(places, dropped.to_numpy(dtype=int))
    if len(places) != size:
        raise ValueError(f"rows must have the fit's {size} columns; got shape {values.shape}.")
    is_pandas = isinstance(data, pd.DataFrame | pd.Series) and is_shown(found.labels(0))
    rows = Rows(values, places, found.labels(0) if is_pandas else None, is_single, data)
    if np.isinf(rows.values).any():
        raise ValueError("rows has infinite values. Correct them, or make them NaN.")
    return rows


def read_grouped_rows(
    data: Data, groups: Any, labels: pd.Index, *columns: Any
) -> tuple[Rows, Integers]:
    """As `read_rows`; and the place among a fit's `labels` of each row's group."""
    data, groups = split_labels(data, groups)
    rows = read_rows(data, *columns)
    n = len(rows.table)
    table = Table(rows.table, "rows", index=None if rows.is_single else rows.names)
    each = [groups] * n if pd.api.types.is_scalar(groups) else groups
    codes, names = group_codes(each, table, np.arange(n))
    known = {label: place for place, label in enumerate(labels)}
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"The fit has no group {listing(unknown)}. It has {listing(labels)}.")
    return rows, np.array([known[name] for name in names], dtype=np.intp)[codes]


def completed(data: Data, rows: Rows, expected: Floats) -> LikeInput:
    """`data`, which was read as `rows`, with its missing cells taken from `expected`."""
    filled = _completed(rows.source, rows, expected)
    if isinstance(data, pd.DataFrame) and data is not rows.source:
        (name,) = data.columns.difference(filled.columns)
        filled.insert(data.columns.get_loc(name), name, data[name].array)
    return filled


def _completed(data: Data, rows: Rows, expected: Floats) -> LikeInput:
    table = rows.table.copy()
    table[:, rows.places] = np.where(np.isnan(rows.values), expected, rows.values)
    if isinstance(data, pd.DataFrame):
        frame = pd.DataFrame(table, data.index, data.columns)
        # A column with nothing to fill keeps its type too.
        is_other_type = (data.dtypes != np.float64).to_numpy()
        for place in np.flatnonzero(is_other_type & ~np.isnan(rows.table).any(axis=0)).tolist():
            frame.isetitem(place, data.iloc[:, place].array.copy())
        return frame
    if isinstance(data, pd.Series | dict):
        given = pd.Series(data)
        return pd.Series(table.ravel(), given.index, name=given.name)
    found = unpack(data, "rows")
    return table.T if found.time_across else table.reshape(np.shape(found.numbers))
