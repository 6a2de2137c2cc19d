"""R's matrices, frames, time series and fits as Python data."""

from typing import Any

import numpy as np
import pandas as pd

from ..._input.calendars import PLAIN_CLASSES, from_class, from_seconds, r_zone
from ..._input.messages import warn
from ._times import in_zone
from .session import helper, rinterface, wrapped

_EMPTY_TYPES = {"integer": np.int32}
_ISO_DATE = r"\d{4}-\d\d-\d\d( [\d:]{8}(\.\d+)?([+-]\d\d:\d\d)?)?"


def from_r(value: Any) -> Any:
    """An rpy2 object as Python data; NA becomes a missing value.

    A matrix or vector becomes an array, or pandas if it has names; one value, a scalar. A
    data.frame becomes a DataFrame, and a named list or an S4 object, such as a fit, a dict. The
    times of xts, zoo, timeSeries and monthly, quarterly or annual ts objects become the index, and
    so do row names that are ISO dates. Lengths of time become timedeltas, and a column of another
    class that becomes plain numbers gives a warning. Functions and the like come back as they are.
    """
    r = rinterface()
    if not isinstance(value, r.Sexp):
        raise TypeError(f"value must be an rpy2 object; got {type(value).__name__}.")
    if value.typeof in (r.RTYPES.LANGSXP, r.RTYPES.SYMSXP):  # passing these on would evaluate them
        return wrapped(value)
    described = helper("describe", value)
    parts: dict[str, Any] = {
        name: None if part.typeof == r.RTYPES.NILSXP else part
        for name, part in zip(described.names, described, strict=True)
    }
    kind, values = parts["kind"][0], parts["values"]
    return _build(kind, values, parts) if kind != "null" else None


def _build(kind: str, values: Any, parts: dict[str, Any]) -> Any:
    rows, columns = (None if parts[k] is None else list(parts[k]) for k in ("rows", "columns"))
    if kind == "frame":
        series = [_as_column(from_r(column)) for column in values]
        for name, column, in_r in zip(columns or [], series, values, strict=True):
            kinds = [kind for kind in helper("classes", in_r) if kind not in PLAIN_CLASSES]
            if kinds and column.dtype.kind in "iuf":
                warn(f"column {name!r} has R's class {kinds[0]}, and was read as plain numbers.")
        frame = pd.DataFrame(dict(enumerate(series))).set_axis(columns or [], axis=1)
        return frame if rows is None else frame.set_axis(_index(rows))
    if kind == "list":
        items = [from_r(item) for item in values]
        named = rows is not None and len(set(rows)) == len(rows)
        return dict(zip(rows or [], items, strict=True)) if named else items
    if parts["missing"] is None:
        return wrapped(values)
    data = _atomic(kind, values, parts)
    index = None if parts["index"] is None else pd.Index(_as_column(from_r(parts["index"])))
    if index is None and rows is not None:
        index = pd.Index(rows) if rows == columns else _index(rows)
    if parts["shape"] is not None and len(parts["shape"]) > 1:
        array = np.asarray(data).reshape(tuple(parts["shape"]), order="F")
        return array if index is None and columns is None else pd.DataFrame(array, index, columns)
    if index is not None:
        return pd.Series(data, index)
    return data.item() if isinstance(data, np.ndarray) and len(data) == 1 else data


def _as_column(data: Any) -> "pd.Series[Any]":
    if isinstance(data, dict):  # a column that is a named list
        data = list(data.values())
    is_sequence = isinstance(data, list) or np.ndim(data)
    return pd.Series(data if is_sequence else [data]).reset_index(drop=True)


def _atomic(kind: str, values: Any, parts: dict[str, Any]) -> Any:
    missing = np.array(list(parts["missing"]), dtype=np.intp) - 1
    if kind in ("character", "logical", "complex", "raw"):
        exact = kind == "logical" and not missing.size
        data = np.array(list(values), dtype=bool if exact else object)
        data[missing] = None
        return data
    # rpy2 has no view of an empty vector.
    data = np.array(values.memoryview()) if len(values) else np.empty(0, _EMPTY_TYPES.get(kind))
    if missing.size:
        data = data.astype(np.float64)
        data[missing] = np.nan
    if kind == "factor":
        codes = np.nan_to_num(data).astype(int) - 1
        levels = pd.Index(list(parts["levels"]))
        return pd.Categorical.from_codes(codes, levels, bool(parts["ordered"][0]))
    if kind == "time":
        return in_zone(from_seconds(data), parts["zone"][0], np.array(list(parts["offsets"])))
    if kind == "timeDate":
        return from_seconds(data).tz_localize("UTC").tz_convert(r_zone(parts["zone"]))
    kinds, units, origin = ([*(parts[k] or ())] for k in ("classes", "units", "origin"))
    meant = from_class(kinds, data, units, origin)
    return data if meant is None else meant


def _index(names: list[str]) -> pd.Index:
    index = pd.Index(names)
    if not len(index) or not index.astype(str).str.fullmatch(_ISO_DATE).all():
        return index
    # Across a change of clocks no one offset serves, and the estimators read such text as it is.
    if len({name[19:].lstrip(".0123456789") for name in names}) > 1:
        return index
    dates = pd.to_datetime(index, format="ISO8601", errors="coerce")
    return index if dates.hasnans else dates
