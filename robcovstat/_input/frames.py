"""The numbers and the labels in any library's table: pandas, polars, Arrow, xarray and the like."""

import sys
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .clock import Clock
from .date_labels import are_dates, clock_of, has_date_name
from .messages import listing
from .types import Integers

# Only pandas gives pandas. Other libraries' columns bear this name, which travels with them into
# a fit and its file, and tells `labelled` to return an array.
_MATCH_ONLY = "matched by label, not shown"
# Where a pandas table's unnamed index ends up after a trip through Parquet.
_SAVED_INDEX = "__index_level_0__"
_TIME_NAMES = {"t", "day", "week", "month", "period"}
# One or two holdings in dollars could pass for dates such as 202401.
_LEAST_DATE_NUMBERS = 3


class Unpacked(NamedTuple):
    """An array-like that is not checked yet, and the labels of each axis that has any."""

    numbers: Any
    axes: tuple[pd.Index | None, ...] = ()
    time_across: bool = False  # xarray names its dimensions, so its users ignore their order
    clock: Clock | None = None
    places: Integers | None = None  # as in `Table`

    def labels(self, axis: int) -> pd.Index | None:
        return self.axes[axis] if self.axes else None


def is_shown(labels: pd.Index | None) -> bool:
    return labels is not None and labels.name != _MATCH_ONLY


def is_count(labels: pd.Index) -> bool:
    """Whether they are 0, 1, 2 and so on, which a table gets when nobody labels it."""
    return labels.equals(pd.RangeIndex(len(labels)))


def shown(labels: pd.Index | None) -> pd.Index | None:
    """For the results that name assets whatever library the data came from."""
    return labels if labels is None or is_shown(labels) else labels.rename(None)


def unpack(data: Any, name: str) -> Unpacked:
    if isinstance(data, Unpacked):
        return data
    if isinstance(data, pd.Series | pd.DataFrame):
        return Unpacked(data, tuple(data.axes))
    if isinstance(data, np.ndarray | list | tuple) or np.isscalar(data):
        return Unpacked(data)
    xarray = sys.modules.get("xarray")
    if xarray and isinstance(data, xarray.DataArray):
        return _from_data_array(data)
    if xarray and isinstance(data, xarray.Dataset):
        return _from_data_array(_only_array(data, name))
    return _from_other(data, name)


def match_only(labels: pd.Index) -> pd.Index:
    # Years and the like are dates only under their name, which is lost here.
    named = labels.dtype.kind in "iuf" and not are_dates(labels.rename(None))
    if named and (clock := clock_of(labels, str(labels.name))):
        labels = clock.stamps
    return labels.to_flat_index().rename(_MATCH_ONLY)


def _from_data_array(array: Any) -> Unpacked:
    axes = tuple(_coordinate(array, dimension) for dimension in array.dims)
    return Unpacked(array.values, axes, array.ndim == 2 and _has_time_across(array, *axes))


def _coordinate(array: Any, dimension: Any) -> pd.Index | None:
    """The dimension's own, unless that only counts and other dates or names run along it."""
    own = array.indexes.get(dimension)
    if own is None or is_count(own):
        along = [c.values for c in array.coords.values() if c.dims == (dimension,)]
        dates = [values for values in along if values.dtype.kind == "M"]
        names = [
            values for values in along if values.dtype.kind in "OU" and pd.Index(values).is_unique
        ]
        if len(found := dates or names) == 1:
            own = pd.Index(found[0])
    return None if own is None else match_only(own)


def _has_time_across(array: Any, rows: pd.Index | None, columns: pd.Index | None) -> bool:
    """Time is the dimension that has dates. Where both or neither do, its name tells."""
    down, across = (has_date_name(d) or str(d).lower() in _TIME_NAMES for d in array.dims)
    if are_dates(rows) == are_dates(columns) or down:
        return across and not down
    # A few dates beside many unlabelled rows are assets' names, such as expiries.
    has_assets = (rows is not None and not is_count(rows)) or array.shape[0] < array.shape[1]
    return are_dates(columns) and (across or has_assets)


def _only_array(dataset: Any, name: str) -> Any:
    variables = list(dataset.data_vars.values())
    if len(dataset.dims) == 1 and variables:
        return dataset.to_dataarray().T
    if len(variables) != 1:
        raise ValueError(f"{name} holds the variables {listing(dataset.data_vars)}. Pass one.")
    return variables[0]


def _from_other(data: Any, name: str) -> Unpacked:
    import narwhals as nw

    arrow = sys.modules.get("pyarrow")
    if arrow and isinstance(data, arrow.RecordBatch | arrow.RecordBatchReader):
        data = arrow.table(data)
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return Unpacked(data)
    from_pandas = frame.implementation.is_pyarrow() and frame.to_native().schema.pandas_metadata
    if frame.implementation.is_pandas_like() or from_pandas:  # these have an index of their own
        table = frame.to_pandas()
    else:
        table = pd.DataFrame({column.name: _values_of(column) for column in frame.iter_columns()})
    numbers, rows = _without_row_labels(table, name)
    # Columns that were only counted get such names in polars and Arrow.
    counted = ([f"{stem}{k}" for k in range(numbers.shape[1])] for stem in ("column_", ""))
    unnamed = list(numbers.columns) in counted
    axes = rows, None if unnamed else numbers.columns
    return Unpacked(numbers, tuple(None if x is None else match_only(x) for x in axes))


def _values_of(column: Any) -> Any:
    """By way of NumPy, since ``to_pandas`` would need pyarrow."""
    import narwhals as nw

    if column.dtype == nw.Datetime and column.dtype.time_zone:
        in_utc = pd.DatetimeIndex(column.dt.timestamp("us").to_numpy().astype("datetime64[us]"))
        return in_utc.tz_localize("UTC").tz_convert(column.dtype.time_zone)
    if column.dtype == nw.Date:
        return column.cast(nw.Datetime("ms")).to_numpy()
    if column.null_count() == len(column):
        return np.full(len(column), np.nan)
    return column.to_numpy()


def _without_row_labels(table: pd.DataFrame, name: str) -> tuple[pd.DataFrame, pd.Index | None]:
    """For tables that keep their dates, or their rows' names, in a column like any other."""
    if are_dates(table.index):
        return table, table.index
    found = [k for k, (_, column) in enumerate(table.items()) if _labels_rows(column)]
    if len(found) > 1:
        raise ValueError(
            f"{name} has several columns of dates or text: {listing(table.columns[found])}. "
            "Keep one to label the rows, and pivot a long table to one column for each variable."
        )
    if not found:
        return table, None if is_count(table.index) else table.index
    rows = pd.Index(table.iloc[:, found[0]])
    if rows.dtype.kind == "f" and not rows.hasnans:
        rows = rows.astype("int64")
    if not rows.is_unique:
        where = f"{name}: column {listing(table.columns[found])}"
        raise ValueError(f"{where} repeats a date. Drop that row, or pivot a long table.")
    return table.iloc[:, np.delete(np.arange(table.shape[1]), found)], rows


def _labels_rows(column: "pd.Series[Any]") -> bool:
    if column.name == _SAVED_INDEX or column.dtype.kind == "M":
        return True
    if column.dtype.kind in "iuf":  # such as 20240131
        enough = len(column) >= _LEAST_DATE_NUMBERS and column.iloc[0] > 1
        return bool(enough and clock_of(pd.Index(column), str(column.name)))
    if pd.api.types.infer_dtype(column) not in ("string", "categorical", "date", "datetime"):
        return False
    text = column.dropna().astype(str)
    # One stray word turns an asset's numbers into text, which must not pass for the rows' names.
    is_numbers = pd.to_numeric(text.str.replace(r"[,%$]", "", regex=True), errors="coerce").notna()
    return are_dates(pd.Index(text)) or bool(text.is_unique and is_numbers.mean() < 0.5)
