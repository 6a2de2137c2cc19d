"""Matching the rows of returns and factors that cover the same period."""

import calendar
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from .clock import FRIDAY, MONDAY, MONTH_SLACK, SATURDAY, SUNDAY, Clock
from .date_labels import are_dates
from .dates import in_time_order, span
from .frames import is_count, is_shown, shown
from .messages import warn
from .table import Table, require_unique

# A week from Monday to Friday may be labelled by any of these.
_WORKING_WEEK_LABELS = {FRIDAY, SATURDAY, SUNDAY, MONDAY}
# Two zones may agree for half of the year, so a shared instant or two proves nothing.
_SAME_INSTANTS = 0.9


def with_useful_rows(table: Table, other: Table) -> Table:
    """Another library's row labels, unless only position can pair the rows, as after resampling."""
    index = table.index
    if index is None or is_shown(index):
        return table
    only_counts = is_count(index) and are_dates(other.index)
    resampled = not index.is_unique and (other.index is None or index.equals(other.index))
    if only_counts or resampled:
        return replace(table, index=None, clock=None)
    return replace(table, index=shown(index))


def align(returns: Table, factors: Table) -> tuple[Table, Table]:
    """The rows that both have: by label if both are labelled, else by position."""
    left, right = returns.index, factors.index
    if left is None or right is None or (is_count(left) and is_count(right)):
        if len(returns.values) != len(factors.values):
            raise ValueError(
                f"{returns.name} and factors have unequal lengths: {len(returns.values)} and "
                f"{len(factors.values)} rows. Pass the same rows, or index both by date."
            )
        return returns, factors
    if left.dtype == right.dtype and left.equals(right):
        return returns, factors
    returns, factors = in_time_order(returns), in_time_order(factors)
    left, right = cast("tuple[pd.Index, pd.Index]", (returns.index, factors.index))
    if returns.clock and factors.clock:
        try:
            left, right = _keys(returns.clock, factors.clock)
        except ValueError as error:  # clocks do not know their tables' names
            raise ValueError(str(error).replace("returns", returns.name)) from None
    require_unique(left, returns.name, "dates")
    require_unique(right, "factors", "dates")
    found = right.get_indexer(left)
    kept = found >= 0
    if not kept.any():
        raise ValueError(
            f"{returns.name} ({span(left)}) and factors ({span(right)}) have no dates in common. "
            "Index both by date (pd.to_datetime), over the same periods."
        )
    _report_loss(returns, left, right, ~kept)
    return returns.rows(kept), factors.rows(found[kept])


def _keys(first: Clock, second: Clock) -> tuple[pd.Index, pd.Index]:
    """Keys under which the same period is equal, however each side stamps it."""
    if first.local.equals(second.local) and first.stamps.equals(second.stamps):
        return first.stamps, second.stamps
    if first.step != second.step:
        if min(len(first.local), len(second.local)) <= 2:  # too few rows to show their step
            return first.local, second.local
        raise ValueError(
            f"returns are {first.step} but factors are {second.step}. Use factors of the same "
            "frequency, or compound the finer series to the coarser."
        )
    if first.is_intraday and (first.instants is None) != (second.instants is None):
        raise ValueError("Only one of returns and factors has a time zone. Use tz_localize.")
    if first.is_intraday or _share_instants(first, second):
        return first.stamps, second.stamps
    if first.step.unit == "day":
        return _days(first, second)
    for name, clock in {"returns": first, "factors": second}.items():
        if clock.may_have_slipped_a_period():
            warn(
                f"{name} are dated in UTC on the eve of each {clock.step.unit}. If that is "
                "midnight in their own time zone, they are matched one period early: tz_convert."
            )
    return _weeks(first, second) if first.step.unit == "week" else _months(first, second)


def _share_instants(first: Clock, second: Clock) -> bool:
    if first.instants is None or second.instants is None:
        return False
    start = max(first.instants.min(), second.instants.min())
    end = min(first.instants.max(), second.instants.max())
    fewest = min(int(((c.stamps >= start) & (c.stamps <= end)).sum()) for c in (first, second))
    shared = first.instants.isin(second.instants)
    # A stamp that differs on the same local day shows two zones that only agree for a season.
    others = second.local[~second.instants.isin(first.instants)]
    near = first.local[~shared].normalize().isin(others.normalize())
    return bool(shared.sum() > _SAME_INSTANTS * fewest and not near.any())


def _days(first: Clock, second: Clock) -> tuple[pd.Index, pd.Index]:
    same_week = set(first.local.day_of_week) == set(second.local.day_of_week)
    if not same_week and (first.has_slipped_a_day() or second.has_slipped_a_day()):
        raise ValueError(
            "returns and factors fall on different days of the week, so a time zone has "
            "probably shifted one by a day. Use tz_convert to the exchange's time zone."
        )
    return first.periods(), second.periods()


def _weeks(first: Clock, second: Clock) -> tuple[pd.Index, pd.Index]:
    if first.weekday == second.weekday:
        return first.periods(), second.periods()
    if not {first.weekday, second.weekday} <= _WORKING_WEEK_LABELS:
        raise ValueError(
            f"returns are weeks to {calendar.day_name[first.weekday]} but factors are weeks to "
            f"{calendar.day_name[second.weekday]}, so no row covers the same days. Compound both "
            "from daily data to one weekday."
        )
    left, right = (pd.PeriodIndex(clock.periods()).asfreq("W") for clock in (first, second))
    return left, right


def _months(first: Clock, second: Clock) -> tuple[pd.Index, pd.Index]:
    places = first.place_in_month, second.place_in_month
    days = [place for place in places if isinstance(place, int)]
    if len(days) == 1 or (days and abs(days[0] - days[1]) > MONTH_SLACK / 2):
        left_day, right_day = (f"day {p}" if isinstance(p, int) else f"the {p}" for p in places)
        raise ValueError(
            f"returns are dated at {left_day} of the month but factors at {right_day}, so no row "
            'covers the same days. If the dates only name the month, pass both .to_period("M").'
        )
    left, right = pd.PeriodIndex(first.periods()), pd.PeriodIndex(second.periods())
    length = int(first.step.length)
    if (left[0].month - right[0].month) % length:  # a quarter or a year, named by its first day
        left, right = (
            months.shift((length - 1) * (place == "start"))
            for months, place in zip((left, right), places, strict=True)
        )
    return left, right


def _report_loss(returns: Table, left: pd.Index, right: pd.Index, lost: np.ndarray) -> None:
    lost = lost & ~np.isnan(returns.values).all(axis=1)
    if lost.any():
        early = isinstance(left, pd.PeriodIndex) and right.max() < left[lost].max()
        cause = (
            f"factors end on {right.max()}, before {returns.name} do"
            if early
            else "factors lack them"
        )
        warn(
            f"{lost.sum()} of the {len(left)} rows of {returns.name} ({span(left[lost])}) are "
            f"left out: {cause}. Extend factors, or trim {returns.name} to their dates."
        )
