"""From the user's two tables, or one with a label a row, to samples with the same columns."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.by_row import group_codes, split_labels
from .._input.matrix import positions
from .._input.table import Table, as_table, check_values, to_data
from .._input.types import Data, Floats
from ._dependence import by_date
from ._reports import column_names

_CHECKS: dict[str, Any] = {
    "missing_remedy": None,
    "min_rows": 8,
    "min_history": 4,
    "allow_constant": True,
}


class Samples(NamedTuple):
    values: list[Floats]  # without empty rows, and oldest first if dated
    columns: pd.Index
    labels: tuple[Any, ...] | None
    are_dated: bool


def read_samples(first: Data, second: Data | None, groups: Any) -> Samples:
    if (second is None) == (groups is None):
        raise ValueError("Pass two samples, or one table with groups=, a label for each row.")
    tables, labels = _grouped(first, groups) if second is None else (_two(first, second), None)
    tables = [by_date(table) for table in tables]
    values = [x.values[~np.isnan(x.values).all(axis=1)] for x in tables]
    named = next((table for table in tables if table.columns is not None), tables[0])
    return Samples(values, column_names(named), labels, all(x.clock is not None for x in tables))


def _two(first: Data, second: Data) -> list[Table]:
    """Both with their columns in the first's order."""
    a, b = as_table(first, "first", **_CHECKS), as_table(second, "second", **_CHECKS)
    if a.columns is not None and b.columns is not None:
        b = replace(b, values=b.values[:, positions(b.columns, a.columns, "second")])
    if a.values.shape[1] != b.values.shape[1]:
        raise ValueError(
            f"first and second must have the same columns; got {a.values.shape[1]} and "
            f"{b.values.shape[1]}. Rows are observations. For a label a row, pass groups=."
        )
    return [a, b]


def _grouped(data: Data, groups: Any) -> tuple[list[Table], tuple[Any, ...]]:
    data, groups = split_labels(data, groups)
    table = to_data(data, "data")
    rows = np.flatnonzero(~np.isnan(table.values).all(axis=1))
    codes, labels = group_codes(groups, table, rows)
    if len(labels) < 2:
        raise ValueError(f"groups must hold two labels or more; it has {len(labels)}.")
    tables = [
        replace(table.rows(rows[codes == k]), name=f"group {label!r}")
        for k, label in enumerate(labels)
    ]
    for each in tables:
        check_values(each, **_CHECKS)
    return tables, tuple(labels)
