"""Matrices, frames and fits as R objects."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._input.frames import is_count
from ..._input.table import as_floats, require_unique
from ...files._writing import replacing
from ...model.result import FactorCovariance
from ._times import as_timestamps, zone_for_r
from .session import helper, rinterface, wrapped

_FIT_MATRICES = ("covariance", "low_rank", "residual_cov", "loadings", "factor_cov")
_FIT_VALUES = ("location", "tau", "n_latent", "n_obs")
_LARGEST_INTEGER = 2**31 - 1


def to_r(value: Any, *, as_matrix: bool | None = None) -> Any:
    """A Python value as an rpy2 object, with its names; NaN or a masked value becomes NA.

    An array becomes a matrix, a Series a named vector, a DataFrame a data.frame, and a fit or a
    dict a named list. A DataFrame becomes a matrix with dimnames if its rows and columns have the
    same labels, as a covariance does, or if `as_matrix` is True. Times keep their zone.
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
    if isinstance(value, datetime.date):
        return _vector(pd.Series([value]))
    if not (np.isscalar(value) or isinstance(value, np.ndarray | list | tuple)):
        remedy = "use r_function" if callable(value) else "convert it to NumPy or pandas"
        library = type(value).__module__.partition(".")[0]
        raise TypeError(f"Cannot pass {library}'s {type(value).__name__} to R: {remedy}.")
    array = np.asarray(value)
    column = pd.Series(array.ravel(order="F"))
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        nullable = column.convert_dtypes() if array.dtype.kind in "iub" else column
        column = nullable.mask(np.ma.getmaskarray(value).ravel(order="F"))
    vector = _vector(column)
    shape = r.IntSexpVector(array.shape)
    return vector if array.ndim < 2 else helper("array", vector, shape, r.NULL, r.NULL)


def _names(labels: Any) -> Any:
    return rinterface().StrSexpVector([str(label) for label in labels])


def _row_names(index: pd.Index) -> Any:
    if is_count(index):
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
    r, kind, missing = rinterface(), column.dtype.kind, column.isna()
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = _vector((column.cat.codes.astype("Int64") + 1).mask(missing))
        return helper("factor", codes, _names(column.cat.categories), bool(column.cat.ordered))
    if (times := as_timestamps(column)) is not None:
        if times.dt.tz is None and (times == times.dt.normalize())[~missing].all():
            return helper("dates", _vector((times - pd.Timestamp(0)).dt.days))
        seconds = (pd.to_datetime(times, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
        return helper("times", _vector(seconds), zone_for_r(times))
    if kind == "b":
        filled = r.BoolSexpVector(column.fillna(False).tolist())
    elif kind in "iu" and (column.dropna().astype(float).abs() <= _LARGEST_INTEGER).all():
        filled = r.IntSexpVector(column.fillna(0).tolist())
    elif pd.api.types.infer_dtype(column) == "string":
        filled = r.StrSexpVector(column.fillna("").tolist())
    else:
        numbers = np.array(as_floats(column, "value"), order="C")
        if not numbers.size:  # rpy2 has no view of an empty buffer
            return r.FloatSexpVector([])
        return helper("numbers", r.FloatSexpVector.from_memoryview(numbers.data))
    return helper("with_missing", filled, r.BoolSexpVector(missing.tolist()))


def save_rds(value: Any, path: str | Path) -> None:
    """Write what `to_r` makes of `value` for R's ``readRDS``. The file is whole or untouched."""
    converted = to_sexp(value)
    with replacing(path) as scratch:
        helper("save", converted, str(scratch))
