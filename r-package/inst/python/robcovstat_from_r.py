"""Python's side of the R package. It uses public names only, so it outlives an upgrade.

Numbers cross as bytes in R's column order, since reticulate 1.28 cannot convert NumPy 2 arrays.
"""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

import robcovstat as rc

Packed = dict[str, Any]

_SCHUR = ("residual", "low_rank", "loadings", "factor_cov")
_FIT = ("loadings", "factor_cov", "location", "tau", "n_latent", "n_obs", "calibration", "cv_curve")
_TEST = (
    "estimate", "stderr", "statistic", "pvalue", "adjusted_pvalue", "rejected",
    "fdr", "alternative", "n_obs", "n_factors", "n_latent",
)  # fmt: skip


def call(name: str, arguments: Packed) -> Packed:
    """Never raises, so that R can signal the warnings that came before an error."""
    value = error = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            result = getattr(rc, name)(**{key: _unpack(x) for key, x in arguments.items()})
            value = _pack(_parts(name, result))
        except Exception as failure:
            error = _in_r_words(str(failure) or type(failure).__name__)
    messages = dict.fromkeys(_in_r_words(str(warning.message)) for warning in caught)
    return {"value": value, "warnings": list(messages), "error": error}


def _in_r_words(message: str) -> str:
    return re.sub(r"=(True|False)\b|True or False", lambda m: _upper_flags(m[0]), message)


def _upper_flags(text: str) -> str:
    return text.replace("True", "TRUE").replace("False", "FALSE")


def _parts(name: str, result: Any) -> Any:
    if name == "schur_residual":
        return {part: getattr(result, part) for part in _SCHUR}
    if name == "factor_adjusted_test":
        return {part: getattr(result, part) for part in _TEST} | {"text": str(result.summary())}
    if not isinstance(result, rc.FactorCovariance):
        return result
    upper = scipy.sparse.triu(result.sparse_residual, format="coo")
    entries = {"row": upper.row + 1, "column": upper.col + 1, "value": upper.data}
    parts = {part: getattr(result, part) for part in _FIT}
    repairs = {
        key: ["" if cell is None else str(cell) for cell in cells]
        for key, cells in result.repairs.items()
    }
    return parts | {"residual_entries": entries, "repairs": repairs, "text": str(result.summary())}


def _unpack(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "pilot" in value:
        return _r_pilot(value["pilot"])
    numbers = np.frombuffer(value["bytes"]).reshape(value["shape"], order="F")
    # R's NA is a signalling NaN, on which NumPy would warn.
    numbers = np.where(np.isnan(numbers), np.nan, numbers)
    if numbers.ndim == 1:
        return numbers if value["rows"] is None else pd.Series(numbers, value["rows"])
    # Counting from 1, so that a message names the row or column that R would.
    rows, columns = (
        pd.RangeIndex(1, size + 1) if value[side] is None else value[side]
        for side, size in zip(("rows", "columns"), numbers.shape, strict=True)
    )
    return pd.DataFrame(numbers, rows, columns)


def _r_pilot(function: Callable[[Packed], Packed]) -> Callable[[np.ndarray], np.ndarray]:
    def r_function(z: np.ndarray) -> np.ndarray:
        answer = function(_pack(z))
        if "error" in answer:
            raise ValueError(f"pilot failed: {answer['error']}")
        return np.asarray(_unpack(answer))

    return r_function


def _pack(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _pack(part) for key, part in value.items()}
    if not isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        return value.item() if isinstance(value, np.generic) else value
    array = np.asarray(value)
    return {
        "bytes": bytearray(array.astype(np.float64).tobytes(order="F")),
        "shape": list(array.shape),
        "mode": {"b": "logical", "i": "integer"}.get(array.dtype.kind, "double"),
        "labels": [_names(axis) for axis in getattr(value, "axes", [])],
    }


def _names(labels: pd.Index) -> list[str]:
    """Empty where R gave none, and the labels are only counts."""
    return [] if labels.dtype.kind == "i" else [str(label) for label in labels]
