"""Matching the rows of returns and factors by date."""

import numpy as np
import pandas as pd

from .messages import warn
from .table import Table, require_unique

# The longest typical step, in days, of each frequency.
_FREQUENCIES = {"intraday": 0.8, "daily": 4, "weekly": 10, "monthly": 45, "quarterly": 135}
_PERIODS = {"weekly": "W", "monthly": "M", "quarterly": "Q", "annual": "Y"}
_COMPACT_FORMATS = {r"(1[89]|2\d)\d{6}": "%Y%m%d", r"(1[89]|2\d)\d{4}": "%Y%m"}


def as_dates(index: pd.Index | None) -> pd.DatetimeIndex | None:
    """The index as dates if it is made of them, in any spelling that needs no guess."""
    if index is None or isinstance(index, pd.RangeIndex | pd.MultiIndex):
        return None
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="end").normalize()
    text = index.astype(str)
    formats = _COMPACT_FORMATS | {r"\d{4}-\d\d(-\d\d([ T].+)?)?": "ISO8601"}
    for pattern, form in formats.items():
        if text.str.fullmatch(pattern).all():
            local = text.str.replace(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", "", regex=True)
            dates = pd.to_datetime(local, format=form, errors="coerce")
            return None if dates.hasnans else pd.DatetimeIndex(dates)
    return None


def frequency(dates: pd.DatetimeIndex) -> str:
    if len(dates) < 2:
        return "daily"
    step = np.median(np.diff(np.sort(dates.tz_localize(None).to_numpy())) / np.timedelta64(1, "D"))
    return next((name for name, most in _FREQUENCIES.items() if step <= most), "annual")


def periods_per_year(index: pd.Index | None) -> int:
    """252 unless the dates say otherwise."""
    dates = as_dates(index)
    if dates is None or len(dates) < 2:
        return 252
    step = frequency(dates)
    if step == "intraday":
        return round(252 * len(dates) / dates.normalize().nunique())
    daily = 365 if dates.day_of_week.nunique() == 7 else 252
    return {"weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1}.get(step, daily)


def in_time_order(table: Table) -> Table:
    """Oldest row first, where the rows are dated."""
    dates = as_dates(table.index)
    if dates is None:
        return table
    if dates.hasnans:
        raise ValueError(f"{table.name} has rows without a date (NaT). Drop them.")
    require_unique(dates, table.name, "dates")
    return table if dates.is_monotonic_increasing else table.rows(dates.argsort())


def align(returns: Table, factors: Table) -> tuple[Table, Table]:
    """The rows that both have: by label if both are labelled, else by position."""
    left, right = returns.index, factors.index
    if left is None or right is None or (_is_row_count(left) and _is_row_count(right)):
        if len(returns.values) != len(factors.values):
            raise ValueError(
                f"returns and factors have unequal lengths: {len(returns.values)} and "
                f"{len(factors.values)} rows. Pass the same rows, or index both by date."
            )
        return returns, factors
    if left.dtype == right.dtype and left.equals(right):
        return returns, factors
    left, right = _comparable(left, right)
    require_unique(left, "returns", "dates")
    require_unique(right, "factors", "dates")
    found = right.get_indexer(left)
    kept = found >= 0
    if not kept.any():
        raise ValueError(
            f"returns ({span(left)}) and factors ({span(right)}) have no dates in common. "
            "Index both by date (pd.to_datetime), over the same period."
        )
    _report_loss(returns, left, right, ~kept)
    return returns.rows(kept), factors.rows(found[kept])


def span(index: pd.Index) -> str:
    first, last = index[[0, -1]].astype(str)
    return f"{first} to {last}"


def _is_row_count(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def _comparable(left: pd.Index, right: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Keys under which the same day or month is equal, however each side stamps it."""
    first, second = as_dates(left), as_dates(right)
    if first is None or second is None:
        return left, right
    step, other_step = frequency(first), frequency(second)
    if step != other_step and min(len(first), len(second)) > 2:
        raise ValueError(
            f"returns are {step} but factors are {other_step}. Use factors of the same frequency, "
            "or compound the finer series to the coarser."
        )
    if first.tz is not None and second.tz is not None:
        same_instants = second.tz_convert(first.tz)
        if step == "intraday" or first.isin(same_instants).any():
            return first, same_instants
    if step == "intraday":
        if first.tz is not None or second.tz is not None:
            raise ValueError("Only one of returns and factors has a time zone. Use tz_localize.")
        return first, second
    first, second = first.tz_localize(None), second.tz_localize(None)
    if step == "daily":
        _require_same_week(first, second)
    return first.to_period(_PERIODS.get(step, "D")), second.to_period(_PERIODS.get(step, "D"))


def _require_same_week(first: pd.DatetimeIndex, second: pd.DatetimeIndex) -> None:
    """Midnight in another time zone moves every date by a day, which still mostly matches."""
    days = [set(dates.day_of_week) for dates in (first, second)]
    if min(len(first), len(second)) >= 20 and len(days[0]) == len(days[1]) == 5:
        stamped = any((dates != dates.normalize()).any() for dates in (first, second))
        if stamped and days[0] != days[1]:
            raise ValueError(
                "returns and factors fall on different days of the week, so a time zone has "
                "probably shifted one by a day. Use tz_convert to the exchange's time zone."
            )


def _report_loss(returns: Table, left: pd.Index, right: pd.Index, lost: np.ndarray) -> None:
    lost = lost & ~np.isnan(returns.values).all(axis=1)
    if lost.any():
        early = isinstance(left, pd.PeriodIndex) and right.max() < left[lost].max()
        cause = f"factors end on {right.max()}, before returns do" if early else "factors lack them"
        warn(
            f"{lost.sum()} of the {len(left)} rows of returns ({span(left[lost])}) are left out: "
            f"{cause}. Extend factors, or trim returns to their dates."
        )
