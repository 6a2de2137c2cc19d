"""Matrices, frames and fits between Python and R."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._input.table import as_floats, require_unique
from ...files._writing import replacing
from ...model.result import FactorCovariance
from ._session import helper, rinterface, wrapped

_FIT_MATRICES = ("covariance", "low_rank", "residual_cov", "loadings", "factor_cov")
_FIT_VALUES = ("location", "tau", "n_latent", "n_obs")
_LARGEST_INTEGER = 2**31 - 1


def to_r(value: Any, *, as_matrix: bool | None = None) -> Any:
    """A Python value as an rpy2 object, with its names and orientation; NaN becomes NA.

    An array becomes a matrix, a Series a named vector, a DataFrame a data.frame, and a fit or a
    dict a named list. A DataFrame becomes a matrix with dimnames if its rows and columns have the
    same labels, as a covariance does, or if `as_matrix` is True.
    """
    return wrapped(to_sexp(value, as_matrix))


def to_sexp(value: Any, as_matrix: bool | None = None) -> Any:
    r = rinterface()
    if value is None or isinstance(value, r.Sexp):
        return r.NULL if value is None else value
    if isinstance(value, FactorCovariance):
        parts = {name: to_sexp(getattr(value, name), True) for name in _FIT_MATRICES}
        value = parts | {name: getattr(value, name) for name in _FIT_VALUES}
    if isinstance(value, Mapping):
        return helper("named", r.ListSexpVector([*map(to_sexp, value.values())]), _names(value))
    if isinstance(value, pd.DataFrame):
        return _from_frame(value, as_matrix)
    if isinstance(value, pd.Series):
        return helper("named", _vector(value), _row_names(value.index))
    if isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        return r.ListSexpVector([*map(to_sexp, value)])
    if not (np.isscalar(value) or isinstance(value, np.ndarray | list | tuple)):
        raise TypeError(f"Cannot pass {type(value).__name__} to R. For a function, use r_function.")
    array = np.asarray(value)
    vector = _vector(pd.Series(array.ravel(order="F")))
    shape = r.IntSexpVector(array.shape)
    return vector if array.ndim < 2 else helper("array", vector, shape, r.NULL, r.NULL)


def _names(labels: Any) -> Any:
    return rinterface().StrSexpVector([str(label) for label in labels])


def _row_names(index: pd.Index) -> Any:
    if index.equals(pd.RangeIndex(len(index))):
        return rinterface().NULL
    return _names(index.astype(str) if isinstance(index, pd.DatetimeIndex) else index)


def _from_frame(frame: pd.DataFrame, as_matrix: bool | None) -> Any:
    r, rows, columns = rinterface(), _row_names(frame.index), _names(frame.columns)
    if as_matrix or (as_matrix is None and frame.index.equals(frame.columns)):
        values = _vector(pd.Series(as_floats(frame, "value").ravel(order="F")))
        rows = columns if frame.index.equals(frame.columns) else rows
        return helper("array", values, r.IntSexpVector(frame.shape), rows, columns)
    require_unique(frame.index, "value", "row labels, which a data.frame cannot have")
    vectors = r.ListSexpVector([_vector(column) for _, column in frame.items()])
    return helper("frame", helper("named", vectors, columns), rows, len(frame))


def _vector(column: "pd.Series[Any]") -> Any:
    r, kind, gaps = rinterface(), column.dtype.kind, column.isna()
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = _vector((column.cat.codes.astype("Int64") + 1).mask(gaps))
        return helper("factor", codes, _names(column.cat.categories), bool(column.cat.ordered))
    if kind == "M":
        if column.dt.tz is None and (column == column.dt.normalize())[~gaps].all():
            return helper("dates", _vector(column.dt.strftime("%Y-%m-%d")))
        seconds = (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
        return helper("times", _vector(seconds), str(column.dt.tz or "UTC"))
    if kind == "b":
        filled = r.BoolSexpVector(column.fillna(False).tolist())
    elif kind in "iu" and (column.dropna().astype(float).abs() <= _LARGEST_INTEGER).all():
        filled = r.IntSexpVector(column.fillna(0).tolist())
    elif pd.api.types.infer_dtype(column) == "string":
        filled = r.StrSexpVector(column.fillna("").tolist())
    else:
        numbers = np.array(as_floats(column, "value"), order="C")
        return helper("numbers", r.FloatSexpVector.from_memoryview(numbers.data))
    return helper("with_gaps", filled, r.BoolSexpVector(gaps.tolist()))


def from_r(value: Any) -> Any:
    """An rpy2 object as Python data; NA becomes a missing value.

    A matrix or vector becomes an array, or pandas if it has names; one value, a scalar. A
    data.frame becomes a DataFrame, and a named list or an S4 object, such as a fit, a dict. Row
    names that are ISO dates become dates. Functions and the like come back as they are.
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
        frame = pd.DataFrame(dict(enumerate(series))).set_axis(columns or [], axis=1)
        return frame if rows is None else frame.set_axis(_index(rows))
    if kind == "list":
        items = [from_r(item) for item in values]
        named = rows is not None and len(set(rows)) == len(rows)
        return dict(zip(rows or [], items, strict=True)) if named else items
    if parts["gaps"] is None:
        return wrapped(values)
    data = _atomic(kind, values, parts)
    if parts["shape"] is not None and len(parts["shape"]) > 1:
        array = np.asarray(data).reshape(tuple(parts["shape"]), order="F")
        if rows is None and columns is None:
            return array
        index = None if rows is None else pd.Index(rows) if rows == columns else _index(rows)
        return pd.DataFrame(array, index, columns)
    if rows is not None:
        return pd.Series(data, _index(rows))
    return data.item() if isinstance(data, np.ndarray) and len(data) == 1 else data


def _as_column(data: Any) -> "pd.Series[Any]":
    return pd.Series(data if np.ndim(data) else [data]).reset_index(drop=True)


def _atomic(kind: str, values: Any, parts: dict[str, Any]) -> Any:
    gaps = np.array(list(parts["gaps"]), dtype=np.intp) - 1
    if kind in ("character", "logical", "complex", "raw"):
        exact = kind == "logical" and not gaps.size
        data = np.array(list(values), dtype=bool if exact else object)
        data[gaps] = None
        return data
    data = np.array(values.memoryview())
    if gaps.size:
        data = data.astype(np.float64)
        data[gaps] = np.nan
    if kind == "factor":
        codes = np.nan_to_num(data).astype(int) - 1
        levels = pd.Index(list(parts["levels"]))
        return pd.Categorical.from_codes(codes, levels, bool(parts["ordered"][0]))
    if kind == "time":
        zone = "UTC" if parts["levels"] is None else parts["levels"][0] or "UTC"
        return pd.to_datetime(data, unit="s", utc=True).tz_convert(zone)
    return pd.to_datetime(data, unit="D") if kind == "date" else data


def _index(names: list[str]) -> pd.Index:
    index = pd.Index(names)
    if len(index) and index.astype(str).str.fullmatch(r"\d{4}-\d\d-\d\d( [\d:]{8})?").all():
        dates = pd.to_datetime(index, format="ISO8601", errors="coerce")
        return index if dates.hasnans else dates
    return index


def save_rds(value: Any, path: str | Path) -> None:
    """Write what `to_r` makes of `value` for R's ``readRDS``. The file is whole or untouched."""
    converted = to_sexp(value)
    with replacing(path) as scratch:
        helper("save", converted, str(scratch))
