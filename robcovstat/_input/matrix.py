"""Symmetric matrices, and the vectors that go with them."""

import numpy as np
import pandas as pd

from .frames import Unpacked, is_count, is_shown, unpack
from .messages import listing
from .table import Table, as_floats, require_unique, to_table
from .types import Data, Floats

# Relative to each entry's own scale, and wide enough for matrices computed in float32.
_ASYMMETRY = 1e-6


def as_symmetric(data: Data, name: str, *, infinite: bool = False) -> Table:
    table = to_table(data, name)
    values, index, labels = table.values, table.index, table.columns
    if values.shape[0] != values.shape[1]:
        raise ValueError(
            f"{name} must be a square matrix; got shape {values.shape}. "
            "For a table of observations, estimate its covariance first."
        )
    if index is not None and labels is not None and not is_count(index):
        values = values[positions(index, labels, f"{name}'s rows")]
    bad = np.isnan(values) if infinite else ~np.isfinite(values)
    if bad.any():
        columns = table.names(bad.any(axis=0))
        raise ValueError(f"{name} has NaN or infinite entries in columns {columns}. Drop them.")
    if not np.array_equal(values, values.T):
        root = np.sqrt(np.abs(np.diag(values)))
        skew = ~np.isclose(values, values.T, _ASYMMETRY, _ASYMMETRY * np.outer(root, root))
        if skew.any():
            raise ValueError(
                f"{name} is not symmetric, first at columns {table.names(np.argwhere(skew)[0])}. "
                f"If that is rounding, pass ({name} + {name}.T) / 2."
            )
        values = (values + values.T) / 2
    return Table(values, name, table.columns, table.columns)


def require_variances(matrix: Table, *, allow_zero: bool = False) -> Floats:
    variances = np.diag(matrix.values)
    bad = variances < 0 if allow_zero else variances <= 0
    if bad.any():
        raise ValueError(
            f"{matrix.name} has variances that are not positive in columns {matrix.names(bad)}. "
            "Drop them, or use factor_covariance, which re-estimates them."
        )
    return variances


def positions(given: pd.Index, wanted: pd.Index, name: str) -> np.ndarray:
    """Where each wanted label stands among the given ones, which must be the same set."""
    require_unique(given, name, "labels")
    if len(given) == len(wanted) and names_meet_a_count(given, wanted):
        return np.arange(len(given))
    found = given.get_indexer(wanted)
    if (found < 0).any() or len(given) != len(wanted):
        raise ValueError(
            f"The labels of {name} do not match the columns. "
            f"Missing: {listing(wanted[found < 0]) or 'none'}; "
            f"unknown: {listing(given[~given.isin(wanted)]) or 'none'}. Reindex them."
        )
    return found


def names_meet_a_count(first: pd.Index, second: pd.Index) -> bool:
    """Between two libraries, a default index beside names can only mean position."""
    if is_shown(first) and is_shown(second):
        return False
    return any(
        is_count(a) and b.dtype.kind not in "iu" for a, b in [(first, second), (second, first)]
    )


def matching_matrix(data: Data, name: str, other: Table, *, infinite: bool = False) -> Floats:
    """A symmetric matrix with one row for each column of `other`, in that order."""
    matrix = as_symmetric(data, name, infinite=infinite)
    size = other.values.shape[1]
    if len(matrix.values) != size:
        raise ValueError(
            f"{name} must be {size} by {size} to match {other.name}; got {matrix.values.shape}."
        )
    if matrix.columns is None or other.columns is None:
        return matrix.values
    order = positions(matrix.columns, other.columns, name)
    return np.asarray(matrix.values[np.ix_(order, order)])


def unpack_per_asset(data: Data | Unpacked, name: str, axis: int) -> Unpacked:
    """A table with no index holds a vector as a column of names beside one of numbers."""
    found = unpack(data, name)
    if axis == -1 and len(found.axes) == 2 and np.shape(found.numbers)[1] == 1:
        rows = found.labels(0)
        if rows is not None and len(rows) > 1 and not is_shown(rows):
            return Unpacked(as_floats(found, name)[:, 0], (rows,))
    return found


def per_asset(
    data: Data | Unpacked,
    name: str,
    size: int,
    assets: pd.Index | None,
    axis: int,
    *,
    infinite: bool = False,
) -> Floats:
    """A vector or matrix whose `axis` runs over the assets, matched by label where it has any."""
    found = unpack_per_asset(data, name, axis)
    values, labels = as_floats(found, name), found.labels(axis)
    if assets is not None and labels is not None:
        values = values.take(positions(labels, assets, name), axis=axis)
    if values.ndim not in (1, 2) or values.shape[axis] != size:
        side = "row" if axis == 0 else "column"
        raise ValueError(
            f"{name} must have one entry (or {side}) for each of {size} columns; "
            f"got shape {values.shape}."
        )
    if (np.isnan(values) if infinite else ~np.isfinite(values)).any():
        raise ValueError(f"{name} has NaN or infinite entries. Replace them with numbers.")
    return values
