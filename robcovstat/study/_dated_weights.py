"""A dated table of weights as a strategy: the row that is known at each refit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.clock import Clock
from .._input.date_labels import are_dates
from .._input.dates import in_time_order
from .._input.frames import unpack
from .._input.messages import warn
from .._input.table import Table, to_table
from .._input.types import Floats, Integers
from .._input.weights import read_holdings


def is_dated_table(given: Any, name: str) -> bool:
    found = unpack(given, name)
    return len(found.axes) == 2 and are_dates(found.labels(int(found.time_across)))


def weights_by_refit(given: Any, name: str, y: Table, starts: Integers) -> list[Floats | None]:
    """The latest row known before each of the rows `starts`; None before the table's first."""
    table = in_time_order(to_table(given, name))
    table = table.rows(~np.isnan(table.values).all(axis=1))
    if not len(table.values):
        raise ValueError(f"{name} has no weights: every entry is NaN.")
    dates, closes = table.clock, y.clock
    if dates is None or closes is None:
        raise ValueError(f"{name} is dated, and returns is not. Index the returns by date.")
    filled = replace(table, values=np.where(np.isnan(table.values), 0, table.values))
    weights = [
        read_holdings(filled.rows(slice(k, k + 1)).as_data(), name, y.values.shape[1], y.columns)
        for k in range(len(filled.values))
    ]
    open_rows = np.flatnonzero(~np.isnan(y.values).all(axis=1))
    first_close = np.append(open_rows, len(y.values))[
        np.searchsorted(open_rows, _first_row_that_knows(dates, closes))
    ]
    latest = np.searchsorted(first_close, starts) - 1
    if latest[-1] < 0:
        raise ValueError(f"{name} starts after the last refit, so none of its rows can be held.")
    last_close = open_rows[np.searchsorted(open_rows, starts) - 1]
    late = (np.diff(latest, prepend=latest[0]) > 0) & (first_close[latest] < last_close)
    if late.any():
        warn(
            f"{late.sum()} rows of {name} are dated between refits, and are not traded until the "
            f"next one. The first is {dates.local[latest[late][0]]:%Y-%m-%d}. Date them on a "
            "refit's day, such as a month's last trading day, or pass step=1."
        )
    return [None if k < 0 else weights[k].ravel() for k in latest]


def _first_row_that_knows(dates: Clock, closes: Clock) -> Integers:
    known, rows = dates.local, closes.local
    if not closes.is_intraday:
        known, rows = known.normalize(), rows.normalize()
    elif known.is_normalized:  # a day's weights may rest on its close
        known = known + pd.Timedelta(days=1)
    elif dates.instants is not None and closes.instants is not None:
        known, rows = dates.instants, closes.instants
    return np.asarray(rows.as_unit("ns").searchsorted(known.as_unit("ns")))
