"""The columns that can be searched."""

from collections.abc import Hashable
from typing import TypeAlias

from .._input.memory import require_bytes
from .._input.panel import least_history, usable_columns
from .._input.table import Table, check_values
from .._input.types import Mask
from ..inference._reports import column_names

Dropped: TypeAlias = tuple[tuple[Hashable, str], ...]

_LEAST_ROWS = 10
# At its peak the search holds about so many arrays of the size of the data.
_COPIES = 45


def searchable_columns(table: Table) -> tuple[Mask, Dropped]:
    """Those with enough values that vary; and each other one, with the reason."""
    y, (n, p) = table.values, table.values.shape
    require_bytes(8.0 * _COPIES * n * p, f"data has {n:,} rows and {p:,} columns, so this")
    filled = table.rows((y == y).any(axis=1))
    check_values(
        filled, missing_remedy=None, min_rows=_LEAST_ROWS, min_history=0, allow_constant=True
    )
    usable, reasons = usable_columns(table, least_history(len(filled.values), 0), "Pass more data.")
    return usable, tuple(zip(column_names(table)[~usable], reasons, strict=True))
