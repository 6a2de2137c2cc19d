"""Python's side of the R package. It uses public names only, so it outlives an upgrade.

Numbers cross as bytes in R's column order, since reticulate 1.28 cannot convert NumPy 2 arrays.
Whatever is not a single value crosses as a dict, which names its "kind".
"""

import dataclasses
import pickle
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import robcovstat_r_fits as fits
from robcovstat_r_words import in_r_words

import robcovstat as rc
from robcovstat.interop.r import numbers_as_dates

Packed = dict[str, Any]

# The results whose methods R can call, and which it therefore keeps whole.
_WITH_METHODS = ("BacktestResult", "FactorAnalysis", "HuberMeanTest")
_WITHOUT_TEXT = ("BacktestResult", "HuberMeanTest")
# The estimators of a sample, and their argument whose likelihood logLik gives.
_ROWS_OF = {"factor_covariance": "returns", "tuned_covariance": "data"}


def call(name: str, arguments: Packed) -> Packed:
    """A function, or a method of the argument "self".

    It never raises, so that R can signal the warnings that came before an error.
    """
    value = error = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            given = {key: _unpack(x) for key, x in arguments.items()}
            result = _result(name, given)
            if name in _ROWS_OF:
                own_rows = fits.likelihood_of(result, given[_ROWS_OF[name]])
                value = _pack(fits.parts_of(result) | {"own_rows": own_rows}) | {"kind": "fit"}
            else:
                value = _pack_sample(result) if name == "read_table" else _pack(result)
        except Exception as failure:
            error = in_r_words(str(failure) or type(failure).__name__)
    messages = dict.fromkeys(in_r_words(str(warning.message)) for warning in caught)
    return {"value": value, "warnings": list(messages), "error": error}


def dates_of(columns: list[list[str]], names: list[str]) -> list[list[str] | None]:
    found = map(numbers_as_dates, columns, names)
    return [None if dates is None else _names(dates) for dates in found]


def _result(name: str, arguments: Packed) -> Any:
    for fit in [x for x in arguments.values() if isinstance(x, rc.FactorCovariance)]:
        if fit.assets.inferred_type != "string":
            labels = dict(zip(_as_text(fit.assets), fit.assets, strict=True))
            arguments = {key: _relabelled(x, labels) for key, x in arguments.items()}
        if "groups" in arguments and (centres := fit.group_centres) is not None:
            known = {str(label): label for label in centres.index}
            arguments["groups"] = [known.get(name, name) for name in arguments["groups"][1]]
    return getattr(arguments.pop("self", rc), name)(**arguments)


def _relabelled(value: Any, labels: dict[str, Any]) -> Any:
    """R's names are text, and a fit's labels may be numbers or dates."""
    if isinstance(value, pd.DataFrame):
        return value.rename(index=labels, columns=labels)
    if isinstance(value, pd.Series):
        return value.rename(index=labels)
    if isinstance(value, dict):
        return {labels.get(key, key): part for key, part in value.items()}
    return tuple(_relabelled(x, labels) for x in value) if isinstance(value, tuple) else value


def _unpack(value: Any) -> Any:
    match value:
        case {"kind": "numbers"}:
            return _numbers(value)
        case {"kind": "list", "names": None}:
            return tuple(map(_unpack, value["items"]))
        case {"kind": "list"}:
            return dict(zip(value["names"], map(_unpack, value["items"]), strict=True))
        case {"kind": "factor"}:
            return pd.Categorical.from_codes(value["codes"], value["levels"])
        case {"kind": "data frame"}:
            frame = pd.DataFrame(dict(enumerate(map(_unpack, value["items"]), 1)))
            return frame.set_axis(value["rows"] or frame.index + 1)
        case {"kind": "fit"}:
            return fits.from_archive(value["archive"])
        case {"kind": "fit's parts"}:
            return fits.from_parts(_unpack(value["parts"]))
        case {"kind": "pickle"}:
            return pickle.loads(value["bytes"])
        case {"kind": "ours"}:
            return getattr(rc, value["name"])
        case {"kind": "function"}:
            return _r_function(value["call"])
    return value


def _numbers(value: Packed) -> Any:
    numbers = np.frombuffer(value["bytes"]).reshape(value["shape"], order="F")
    # R's NA is a signalling NaN, on which NumPy would warn.
    numbers = np.where(np.isnan(numbers), np.nan, numbers)
    axes = [value["rows"], value["columns"]][: numbers.ndim]
    if numbers.ndim == 2 and value["counted"]:
        # From 1, so that a message names the row or column that R would.
        axes = [
            pd.RangeIndex(1, size + 1) if axis is None else axis
            for axis, size in zip(axes, numbers.shape, strict=True)
        ]
    if all(axis is None for axis in axes):
        return numbers
    return (pd.Series if numbers.ndim == 1 else pd.DataFrame)(numbers, *axes)


def _r_function(function: Callable[[Packed], Packed]) -> Callable[..., Any]:
    def r_function(*arguments: Any) -> Any:
        answer = function(_pack(arguments))
        for message in answer["warnings"]:
            warnings.warn(message, stacklevel=2)
        if "interrupted" in answer:
            raise KeyboardInterrupt
        if "error" in answer:
            raise ValueError(answer["error"])
        return _unpack(answer["value"])

    return r_function


def _pack(value: Any) -> Any:
    if isinstance(value, rc.FactorCovariance):
        return _pack(fits.parts_of(value)) | {"kind": "fit"}
    if dataclasses.is_dataclass(value):
        return _pack(_parts(value))
    if isinstance(value, dict):
        return _pack(tuple(value.values())) | {"names": list(value)}
    if isinstance(value, np.random.Generator):  # a design in R gets a seed
        return int(value.integers(2**31 - 1))
    if isinstance(value, str) and type(value) is not str:  # a summary, or NumPy's text
        return in_r_words(str(value)) if hasattr(value, "_repr_html_") else str(value)
    if isinstance(value, pd.Index):
        return _as_text(value)
    if isinstance(value, tuple | list):
        return {"kind": "list", "items": [_pack(part) for part in value]}
    if isinstance(value, pd.DataFrame) and _is_report(value):
        return _pack_report(value)
    if not isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        return value.item() if isinstance(value, np.generic) else value
    array = np.asarray(value)
    return {
        "kind": "numbers",
        "bytes": bytearray(array.astype(np.float64).tobytes(order="F")),
        "shape": list(array.shape),
        "mode": {"b": "logical", "i": "integer"}.get(array.dtype.kind, "double"),
        "labels": [_names(axis) for axis in getattr(value, "axes", [])],
    }


def _parts(result: Any) -> dict[str, Any]:
    """Its public fields and properties."""
    kind = type(result)
    names = [field.name for field in dataclasses.fields(result)]
    names += [name for name, x in vars(kind).items() if isinstance(x, property | cached_property)]
    parts = {name: getattr(result, name) for name in names if not name.startswith("_")}
    if kind.__name__ in _WITH_METHODS:
        parts["pickle"] = bytearray(pickle.dumps(result))
    if kind.__name__ not in _WITHOUT_TEXT and hasattr(result, "summary"):
        parts["text"] = in_r_words(str(result.summary()))
    return parts


def _is_report(table: pd.DataFrame) -> bool:
    """Whether its columns are unlike things, so that R wants a data frame and not a matrix."""
    has_text = any(dtype.kind not in "fiub" for dtype in set(table.dtypes))
    is_pairs = {"first", "second", "adjusted_pvalue"} <= set(table.columns)
    return (
        has_text
        or is_pairs
        or {"row", "column", "expected"} <= set(table.columns)
        or (table.empty and "cause" in table)
        or "estimator" in table.index.names
    )


def _pack_report(table: pd.DataFrame) -> Packed:
    if table.index.nlevels > 1:
        table = table.reset_index()
    columns = {
        name: cells.to_numpy()
        if cells.dtype.kind in "fiub"
        else _as_text(pd.Index(cells.fillna("")))
        for name, cells in table.items()
    }
    for name in {"cause", "detail"} & set(columns):
        columns[name] = [in_r_words(text) for text in columns[name]]
    return _pack(columns) | {"kind": "data frame", "rows": _names(table.index)}


def _pack_sample(table: pd.DataFrame) -> Packed:
    """Text crosses as its distinct values and their places, so that it can be missing."""

    def column(cells: pd.Series) -> Packed:
        if cells.dtype.kind in "fiub":
            return _pack(cells.to_numpy(float, na_value=np.nan))
        codes, levels = pd.factorize(cells)
        places = _pack(np.where(codes < 0, np.nan, codes + 1))
        return {"kind": "text", "codes": places, "levels": _as_text(levels)}

    if table.index.hasnans or not table.index.is_unique:  # as R's row names must be
        table = table.reset_index()
    items = [column(cells) for _, cells in table.items()]
    return {"kind": "data frame", "items": items, "names": list(table), "rows": _names(table.index)}


def _names(labels: pd.Index) -> list[str]:
    """Empty where nobody gave any, and the labels only count."""
    counts = (pd.RangeIndex(start, start + len(labels)) for start in (0, 1))
    return [] if labels.dtype.kind == "i" and any(map(labels.equals, counts)) else _as_text(labels)


def _as_text(labels: pd.Index) -> list[str]:
    return list(map(str, labels.astype(str) if labels.dtype.kind == "M" else labels))
