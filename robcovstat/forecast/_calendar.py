"""One calendar for all assets, so that the returns of a row cover the same time.

A slot, such as Saturday, that half of the assets or the factors sit out is added to the next row.
An asset that sits out a slot which stays has its next return spread back over it, and so has one
that is priced at even intervals. Returns are summed, not compounded, so that any unit will do.
Any other empty cell is a missing value.
"""

from dataclasses import replace

import numpy as np

from .._input.dates import in_time_order
from .._input.messages import traps_are_reported
from .._input.notes import Note
from .._input.panel import Panel, Subject, usable_panel
from .._input.slots import closed_rows, idle_cells
from .._input.table import Table, to_data, to_table
from .._input.types import Data, Floats, Mask
from ..stages._series import winsorised

# Values are evenly spaced if this share of their steps is within half again of the median step.
# Of values that are missing at random, under half are.
_EVEN = 0.8
_SELDOM = (
    "{} is priced less often than the rest, so each of its returns is taken to span the rows since "
    "the last, and its risk rests on few values."
)
_ADVICE = "If each return is that of one row, leave the asset out."


def on_one_calendar(
    returns: Data,
    factors: Data | None,
    nan_policy: str,
    min_obs: int | None,
    prices: bool | None = None,
) -> tuple[Panel, tuple[Note, ...]]:
    """The checked panel, oldest row first, with no row that is empty."""
    if factors is not None:
        y, f = on_shared_weekdays(to_data(returns, "returns"), to_table(factors, "factors"))
        returns, factors = y.as_data(), f.as_data()
    y, f, dropped = usable_panel(
        returns, factors, nan_policy, min_obs, Subject.checked(True, prices)
    )
    if not np.isnan(y.values).any():
        return Panel(y, f, dropped), ()
    closed = closed_rows(y)
    y, f = _carried_forward(y, closed), _carried_forward(f, closed)
    seldom, idle = _seldom_priced(y.values), idle_cells(y)
    y = replace(y, values=_spread_back(y.values, idle | seldom))
    if not (filled := ~np.isnan(y.values).all(axis=1)).all():
        y, f = y.rows(filled), f.rows(filled)
    # Where the dates explain most of the spacing, as for a weekly price, nothing was guessed.
    guessed = np.flatnonzero(seldom & (idle.mean(axis=0) < 0.5))
    note = Note(_SELDOM, guessed, advice=None if traps_are_reported() else _ADVICE)
    return Panel(y, f, dropped), (note,) if guessed.size else ()


def _seldom_priced(y: Floats) -> Mask:
    """The columns whose values are spaced evenly, with rows of other columns between them."""
    present = ~np.isnan(y)
    present = present[present.any(axis=1)]
    seldom = 3 * present.sum(axis=0) < 2 * len(present)
    for column in np.flatnonzero(seldom):
        steps = np.diff(np.flatnonzero(present[:, column]))
        usual = np.median(steps) if steps.size else 1
        seldom[column] = usual >= 2 and np.mean(np.abs(np.log(steps / usual)) < np.log(1.5)) > _EVEN
    return np.asarray(seldom)


def on_shared_weekdays(y: Table, f: Table) -> tuple[Table, Table]:
    """Matching by date would drop the weekdays that one table lacks, and their returns too."""
    if y.index is None or f.index is None:
        return y, f
    if y.index.equals(f.index) and not np.isnan(f.values).any():
        return y, f
    dated = in_time_order(y), in_time_order(f)
    weekdays = []
    for table in dated:
        # Days that a time zone has shifted are an error that the matching names.
        if table.clock is None or table.clock.step != ("day", 1) or table.clock.has_slipped_a_day():
            return y, f
        weekdays.append(table.clock.local.day_of_week.to_numpy())
    shared = np.intersect1d(weekdays[0], weekdays[1][~idle_cells(dated[1]).any(axis=1)])
    closed = [~np.isin(days, shared) for days in weekdays]
    if not shared.size or not any(rows.any() for rows in closed):
        return y, f
    return _carried_forward(dated[0], closed[0]), _carried_forward(dated[1], closed[1])


def _carried_forward(table: Table, closed: Mask) -> Table:
    """Without the `closed` rows, whose values are added to the next row that stays."""
    if not closed.any():
        return table
    ends = np.flatnonzero(~closed) + 1
    values, starts = table.values[: ends[-1]], np.r_[0, ends[:-1]]
    present = ~np.isnan(values)
    sums = np.add.reduceat(np.where(present, values, 0.0), starts)
    sums[~np.logical_or.reduceat(present, starts)] = np.nan
    return replace(table.rows(~closed), values=sums)


def _spread_back(y: Floats, idle: Mask) -> Floats:
    """A return that spans idle rows, shared out over them by a regression on the common move.

    An idle row gets the asset's beta times that row's common move, and the row on which the asset
    trades keeps the rest. So neither its variance over a year nor its beta is lost.
    """
    idle = idle & np.isnan(y)
    if not idle.any():
        return y
    y, present = y.copy(), ~np.isnan(y)
    move = winsorised(y).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
    for asset in np.flatnonzero(idle.any(axis=0)):
        ends = np.flatnonzero(~idle[:, asset])  # each span of rows ends on one that is not idle
        rows = np.arange(ends[0], ends[-1] + 1)
        span = np.searchsorted(ends, rows)
        returns, moves = y[ends, asset], np.bincount(span, move[rows])
        known = ~np.isnan(returns)
        beta = np.linalg.lstsq(moves[known, None], returns[known])[0][0]
        y[rows, asset] = np.where(known[span], beta * move[rows], np.nan)
        y[ends, asset] += returns - beta * moves
    return y
