"""What the dates of a table's rows say about it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .date_labels import clock_of
from .messages import listing
from .table import Table, require_unique
from .types import Integers


def periods_per_year(table: Table) -> float:
    """252 unless the dates say otherwise."""
    return 252 if table.clock is None else table.clock.periods_per_year


def with_clock(table: Table) -> Table:
    return table if table.clock else replace(table, clock=clock_of(table.index, table.name))


def time_order(table: Table) -> Integers | slice:
    """The rows of a table that has its clock, oldest first, without empty ones that lack a date."""
    if table.clock is None or table.index is None:
        return slice(None)
    stamps = table.clock.stamps
    undated = np.asarray(stamps.isna())
    if not np.isnan(table.values[undated]).all() or undated.all():
        raise ValueError(
            f"{table.name} has rows without a date, or with no valid one: "
            f"{listing(table.index[undated])}. Correct or drop them."
        )
    rows = np.flatnonzero(~undated)
    require_unique(stamps[rows], table.name, "dates")
    return slice(None) if stamps.is_monotonic_increasing else rows[stamps[rows].argsort()]


def in_time_order(table: Table) -> Table:
    table = with_clock(table)
    return table.rows(time_order(table))


def last_date(table: Table) -> str | None:
    """Of a table in time order, as text; None if its rows are not dated."""
    if table.clock is None or table.index is None:
        return None
    last = table.index[-1]
    is_day = isinstance(last, pd.Timestamp) and not table.clock.is_intraday
    return str(last.date() if is_day else last)


def span(index: pd.Index) -> str:
    first, last = index[[0, -1]].astype(str)
    return f"{first} to {last}"
