"""The recurring slots of a calendar, such as Saturdays, and the columns that are idle in them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .clock import Clock
from .dates import periods_per_year
from .table import Table
from .types import Integers, Mask

# A column is idle in a slot where it has under this share of the values of its busiest slot. That
# allows for a rare special session, and is never what holidays or chance leave.
_IDLE_SHARE = 0.1
# A column with fewer values in its busiest slot shows no habit.
_LEAST_VALUES = 4


def slots_of(clock: Clock) -> list[Integers]:
    """Each way in which the rows recur: by weekday and time of day, or by month of the year."""
    local, unit = clock.local, clock.step.unit
    recurring: dict[str, Callable[[], list[Any]]] = {
        "second": lambda: [local.day_of_week, local - local.normalize()],
        "day": lambda: [local.day_of_week] * (clock.step.length == 1),
        "week": list,
        "month": lambda: [local.month],
    }
    return [pd.factorize(slot)[0] for slot in recurring[unit]()]


def idle_cells(table: Table) -> Mask:
    """The cells in slots that their column sits out, as a stock does weekends."""
    missing = np.isnan(table.values)
    idle = np.zeros(missing.shape, dtype=bool)
    if table.clock is None or not missing.any():
        return idle
    for slots in slots_of(table.clock):
        counts = np.zeros((slots.max() + 1, missing.shape[1]))
        for slot, count in enumerate(counts):
            count[:] = np.count_nonzero(~missing[slots == slot], axis=0)
        busiest = counts.max(axis=0)
        idle |= ((counts < _IDLE_SHARE * busiest) & (busiest >= _LEAST_VALUES))[slots]
    return idle


def rows_a_year(table: Table) -> float:
    """On the calendar that most columns keep."""
    if table.clock is None or not np.isnan(table.values).any():
        return periods_per_year(table)
    kept = ~closed_rows(table)
    if table.clock.step == ("day", 1):  # before most were listed, a few may have had other days
        counts = np.count_nonzero(~np.isnan(table.values), axis=1)
        kept &= 2 * counts >= counts[kept].max()
    return periods_per_year(table.rows(kept) if kept.sum() > _LEAST_VALUES else table)


def closed_rows(table: Table) -> Mask:
    """The rows in slots that half of the columns or more sit out; none, if all rows are."""
    closed = 2 * np.count_nonzero(idle_cells(table), axis=1) >= table.values.shape[1]
    return np.asarray(closed & ~closed.all())
