"""User data as a checked float64 table that remembers its labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .clock import Clock
from .frames import Unpacked, is_shown, unpack
from .messages import listing, traps_are_reported
from .not_data import check_is_data
from .options import choice
from .types import Data, Floats, Integers, LikeInput, Mask

# Squares of magnitudes outside this range leave float64.
_SMALLEST, _LARGEST = 1e-140, 1e140
_NUMERIC_OBJECTS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"}
PAIRWISE_REMEDY = 'Drop those rows or columns, or pass nan_policy="pairwise".'
EM_REMEDY = 'Drop those rows or columns, or pass nan_policy="em".'


@dataclass(frozen=True)
class Table:
    """An (n, p) array that may be a view of the user's, so it is never written to."""

    values: Floats
    name: str
    columns: pd.Index | None = None
    index: pd.Index | None = None
    clock: Clock | None = None  # the index as dates, from when the rows are put in time order
    places: Integers | None = None  # of the rows in the user's table, if a caller follows them

    def names(self, which: Mask | Integers, most: int = 20) -> str:
        labels = pd.RangeIndex(self.values.shape[1]) if self.columns is None else self.columns
        return listing(labels[which], most)

    def rows(self, which: Mask | Integers | slice) -> "Table":
        if isinstance(which, slice) and which == slice(None):
            return self
        index = None if self.index is None else self.index[which]
        clock = None if self.clock is None else self.clock.rows(which)
        places = None if self.places is None else self.places[which]
        return Table(self.values[which], self.name, self.columns, index, clock, places)

    def among(self, which: Mask) -> "Table":
        """A copy of these columns."""
        columns = None if self.columns is None else self.columns[which]
        return replace(self, values=self.values[:, which], columns=columns)

    def like(self, values: Floats) -> LikeInput:
        """`values`, of this table's shape, under its labels."""
        if not is_shown(self.columns):
            return values
        return pd.DataFrame(values, index=self.index, columns=self.columns)

    def as_data(self) -> Any:
        """What reads back as this table, with all its labels."""
        return Unpacked(self.values, (self.index, self.columns), False, self.clock, self.places)


def labelled(
    values: Floats | Mask, rows: pd.Index | None, columns: pd.Index | None = None
) -> LikeInput:
    """A vector or matrix under the given labels; a square matrix needs only `rows`."""
    if not is_shown(rows):
        return values
    if values.ndim == 1:
        return pd.Series(values, index=rows)
    return pd.DataFrame(values, rows, rows if columns is None else columns, copy=False)


def require_unique(labels: pd.Index, name: str, kind: str) -> None:
    if not labels.is_unique:
        repeated = labels[labels.duplicated()].unique()
        shown = repeated.astype(str) if isinstance(repeated, pd.DatetimeIndex) else repeated
        raise ValueError(f"{name} has duplicate {kind}: {listing(shown)}. Rename or drop them.")


def as_floats(given: Data | Unpacked, name: str) -> Floats:
    """Any real array-like as float64, with missing values as NaN."""
    data = unpack(given, name).numbers
    if isinstance(data, pd.Series):
        return _frame_values(data.to_frame(), name)[:, 0]
    if isinstance(data, pd.DataFrame):
        return _frame_values(data, name)
    if hasattr(data, "toarray"):
        raise TypeError(f"{name} is a sparse matrix. Pass {name}.toarray().")
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(
            f"{name} has rows of unequal lengths. Pass a rectangular table."
        ) from error
    if array.dtype.kind in "fiub":
        values = array.astype(np.float64, copy=False)
    elif array.ndim in (1, 2):
        values = _frame_values(pd.DataFrame(array), name).reshape(array.shape)
    else:
        raise TypeError(
            f"{name} must be an array or a DataFrame of real numbers; got {data!r:.60}."
        )
    return np.where(data.mask, np.nan, values) if np.ma.isMaskedArray(data) else values


def _frame_values(frame: pd.DataFrame, name: str) -> Floats:
    dtypes = frame.dtypes.to_numpy()
    if all(dtype.kind in "fiub" for dtype in set(dtypes)):
        return frame.to_numpy(dtype=np.float64, na_value=np.nan)
    for position, dtype in enumerate(dtypes):
        column = frame.iloc[:, position]
        if dtype.kind not in "fiub" and pd.api.types.infer_dtype(column) not in _NUMERIC_OBJECTS:
            raise TypeError(f"{name}: column {listing([column.name])} holds {_fault(column)}.")
    return frame.where(frame.notna(), np.nan).to_numpy(dtype=np.float64, na_value=np.nan)


def _fault(column: "pd.Series[Any]") -> str:
    kind = pd.api.types.infer_dtype(column)
    if kind == "complex":
        return "complex numbers. Pass the real part"
    if kind.startswith(("date", "time", "period")):
        return "dates, not numbers. Move it to the index with set_index, or drop it"
    return "text, not numbers. Convert it with pd.to_numeric, move it to the index, or drop it"


def to_table(data: Data | Unpacked, name: str) -> Table:
    """Shape, type and labels; a vector becomes one column."""
    found = unpack(data.to_frame() if isinstance(data, pd.Series) else data, name)
    values = as_floats(found, name)
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must be (observations, variables); got shape {values.shape}.")
    if values.size == 0:
        raise ValueError(f"{name} is empty (shape {values.shape}). Pass some rows and columns.")
    index, columns = found.labels(0), found.labels(1) if values.ndim == 2 else None
    if found.time_across:
        values, index, columns = values.T, columns, index
    if columns is not None:
        require_unique(columns, name, "column labels")
    return Table(values.reshape(len(values), -1), name, columns, index, found.clock, found.places)


def to_data(data: Data | Unpacked, name: str) -> Table:
    """`to_table` for observations, with a warning of what seems to be none.

    What is unpacked already has come this way before, and is not looked at again.
    """
    table = to_table(data, name)
    if not (isinstance(data, Unpacked) or traps_are_reported()):
        check_is_data(table)
    return table


def filled_span(values: Floats) -> slice:
    """The rows left once wholly empty ones are dropped from both ends."""
    if not np.isnan(values[[0, -1]]).all(axis=1).any():
        return slice(None)
    filled = np.flatnonzero(~np.isnan(values).all(axis=1))
    return slice(int(filled[0]), int(filled[-1]) + 1) if filled.size else slice(None)


def check_values(
    table: Table,
    *,
    missing_remedy: str | None = PAIRWISE_REMEDY,
    min_rows: int = 2,
    min_history: int = 2,
    allow_constant: bool = False,
    column_remedy: str = "Drop them.",
) -> None:
    """Refuse values that no estimate can come from. `missing_remedy=None` allows NaN."""
    values, name = table.values, table.name
    if len(values) < min_rows:
        raise ValueError(
            f"{name} has too few rows: {len(values)}, where at least {min_rows} are needed. "
            "Pass more observations, one per row."
        )
    low, high = values.min(axis=0), values.max(axis=0)
    if np.isnan(low).any():
        if missing_remedy is not None:
            columns = table.names(np.isnan(low))
            raise ValueError(
                f"{name} has missing values (NaN) in columns {columns}. {missing_remedy}"
            )
        short = (~np.isnan(values)).sum(axis=0) < min_history
        if short.any():
            fault = "too short a history" if name == "returns" else "too few values"
            raise ValueError(
                f"{name} has {fault} (under {min_history} observations) in columns "
                f"{table.names(short)}. {column_remedy}"
            )
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    size = np.maximum(np.abs(low), np.abs(high))
    cause = "a zero price" if name == "returns" else "the logarithm of zero"
    faults = {
        f"infinite values in columns {{}}. Correct or drop them; {cause} is a common cause.": (
            np.isinf(size)
        ),
        "constant columns, which have no variance: {}. " + column_remedy: (
            (low == high) & (not allow_constant)
        ),
        "values too large or too small to square in columns {}. Rescale them.": (
            (size > _LARGEST) | ((size > 0) & (size < _SMALLEST))
        ),
    }
    for message, found in faults.items():
        if found.any():
            raise ValueError(f"{name} has {message.format(table.names(found))}")


def missing_remedy_for(nan_policy: str) -> str | None:
    if isinstance(nan_policy, str) and nan_policy == "em":
        raise ValueError('nan_policy="em" is for tuned_covariance. Here, pass "pairwise".')
    choice(nan_policy, "nan_policy", ("raise", "pairwise"))
    return PAIRWISE_REMEDY if nan_policy == "raise" else None


def as_table(data: Data, name: str, **checks: Any) -> Table:
    """Read, trim and check a table; `checks` are those of `check_values`."""
    table = to_data(data, name)
    table = table.rows(filled_span(table.values))
    check_values(table, **checks)
    return table
