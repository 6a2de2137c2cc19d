"""What the dates of a table's rows say about it."""

import pandas as pd

from .date_labels import clock_of
from .table import Table, require_unique


def periods_per_year(index: pd.Index | None) -> float:
    """252 unless the dates say otherwise."""
    clock = clock_of(index)
    return 252 if clock is None else clock.periods_per_year()


def in_time_order(table: Table) -> Table:
    """Oldest row first, where the rows are dated."""
    clock = clock_of(table.index)
    if clock is None:
        return table
    stamps = clock.stamps
    if stamps.hasnans:
        raise ValueError(f"{table.name} has rows without a date (NaT). Drop them.")
    require_unique(stamps, table.name, "dates")
    return table if stamps.is_monotonic_increasing else table.rows(stamps.argsort())


def span(index: pd.Index) -> str:
    first, last = index[[0, -1]].astype(str)
    return f"{first} to {last}"
