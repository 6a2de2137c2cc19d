"""What period a row covers. The readers, the estimator and the backtest all ask here."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .types import Integers, Mask

_DAY = pd.Timedelta(days=1)
_DAYS_A_YEAR, _TRADING_DAYS = 365.25, 252
_DAYS_A_MONTH = _DAYS_A_YEAR / 12
# The longest typical step of each unit, in days. A day may lose an hour, and a weekend adds two.
_LONGEST_INTRADAY, _LONGEST_DAILY, _LONGEST_WEEKLY = 0.8, 4, 24
# Weekends and holidays move a month's first or last trading day by up to this many days.
MONTH_SLACK = 6
MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6
_NAMES = {
    ("day", 1): "daily",
    ("week", 1): "weekly",
    ("week", 2): "fortnightly",
    ("month", 1): "monthly",
    ("month", 3): "quarterly",
    ("month", 6): "half-yearly",
    ("month", 12): "annual",
}


class Step(NamedTuple):
    """The usual time from one row to the next."""

    unit: Literal["second", "day", "week", "month"]
    length: float

    def __str__(self) -> str:
        if self.unit == "second" and self.length >= 60:
            return f"{self.length / 60:g} minutes apart"
        return _NAMES.get((self.unit, int(self.length)), f"{self.length:g} {self.unit}s apart")


@dataclass(frozen=True)
class Clock:
    """The rows' stamps as a wall clock shows them and, if their zone is known, in UTC."""

    local: pd.DatetimeIndex
    instants: pd.DatetimeIndex | None = None
    # One column's stamps, where other columns' rows lie between them.
    pace: "Clock | None" = None

    @classmethod
    def of(cls, dates: pd.DatetimeIndex) -> "Clock":
        if dates.tz is None:
            return cls(dates)
        return cls(dates.tz_localize(None), dates.tz_convert("UTC"))

    def rows(self, which: Mask) -> "Clock":
        return Clock(self.local[which], None if self.instants is None else self.instants[which])

    @property
    def stamps(self) -> pd.DatetimeIndex:
        """What orders the rows, across a change of clocks too."""
        return self.local if self.instants is None else self.instants

    @cached_property
    def _intervals(self) -> np.ndarray:
        """From each distinct stamp to the next, in days, shortest first."""
        distinct = np.unique(self.stamps.tz_localize(None).to_numpy())
        return np.sort(np.diff(distinct) / np.timedelta64(1, "D"))

    @cached_property
    def step(self) -> Step:
        if self.pace is not None:
            return self.pace.step
        if not self._intervals.size:
            return Step("day", 1)
        usual = float(self._intervals[(len(self._intervals) - 1) // 2])
        if usual <= _LONGEST_INTRADAY:
            return Step("second", round(usual * 86_400) or round(usual * 86_400, 6))
        if usual <= _LONGEST_DAILY:
            return Step("day", max(round(self._intervals[0]), 1) if len(self._intervals) > 2 else 1)
        if usual > _LONGEST_WEEKLY and not self._is_four_weekly():
            return Step("month", round(usual / _DAYS_A_MONTH))
        if (
            len(self._intervals) > 3
            and usual > 9
            and np.mean(self._intervals.round() % 7 == 0) < 0.6
        ):
            return Step("day", round(usual / 5) * 5)  # two or three rows a month
        return Step("week", round(usual / 7))

    def _is_four_weekly(self) -> bool:
        """Months dated by a weekday, such as their last Friday, have a fifth week every third."""
        return len(self._intervals) > 3 and bool(np.mean(self._intervals.round() == 28) > 0.8)

    @property
    def is_intraday(self) -> bool:
        return self.step.unit == "second"

    @property
    def is_utc(self) -> bool:
        return self.instants is not None and self.local.equals(self.instants.tz_localize(None))

    @property
    def weekday(self) -> int:
        """The commonest one."""
        return int(np.bincount((self.pace or self).local.day_of_week).argmax())

    @property
    def place_in_month(self) -> Literal["start", "end"] | int:
        day = float(np.median(self.local.day))
        if np.median(self.local.days_in_month - self.local.day) <= MONTH_SLACK:
            return "end"
        return "start" if day <= MONTH_SLACK else round(day)

    def periods(self) -> pd.Index:
        """One key for all stamps of a period: its instant, day, usual weekday or month."""
        if self.is_intraday:
            return self.stamps
        if self.step.unit == "month":
            return self.local.to_period("M")
        days = self.local.normalize()
        if self.step.unit == "week":  # a holiday moves the stamp by a day or two
            days -= ((days.day_of_week - self.weekday + 3) % 7 - 3) * _DAY
        return days.to_period("D")

    def has_slipped_a_day(self) -> bool:
        """Whether daily stamps run Sunday to Thursday or Tuesday to Saturday, off midnight.

        That is how a working week looks from another time zone.
        """
        weekdays, times = self.local.day_of_week, self.local - self.local.normalize()
        for gained, lost in (SUNDAY, FRIDAY), (SATURDAY, MONDAY):
            odd = times[(weekdays == gained) & (times > pd.Timedelta(0))]
            if len(odd) > 1 and not times[weekdays == lost].isin(odd).any():
                return True
        return False

    def may_have_slipped_a_period(self) -> bool:
        """Whether weekly or monthly UTC stamps could be midnight, further east, on a first day."""
        times = self.local - self.local.normalize()
        late = (times >= pd.Timedelta(hours=10)) & (times.seconds % 900 == 0)
        if self.step.unit not in ("week", "month") or not self.is_utc or late.sum() < 2:
            return False
        eves = self.local[late]
        last_days = eves.is_month_end if self.step.unit == "month" else eves.day_of_week == SUNDAY
        return bool(last_days.all())

    @cached_property
    def periods_per_year(self) -> float:
        unit, length = self.step
        if unit in ("week", "month"):
            return (52 if unit == "week" else 12) / length
        if unit == "day" and length > 1:
            ordinary = self._intervals[self._intervals <= 3 * length]
            return round(_DAYS_A_YEAR / float(ordinary.mean()))
        rows = self._rows_by_weekday()
        if self.local.max() - self.local.min() < 14 * _DAY:  # too short to show a usual week
            weekend = rows[SATURDAY] and rows[SUNDAY]
            return int(rows.max()) * (365 if weekend else _TRADING_DAYS)
        return round(int(rows.sum()) * (365 / 7 if rows.all() else _TRADING_DAYS / 5))

    def _rows_by_weekday(self) -> Integers:
        """The usual number of rows on each weekday; none where trading is the exception."""
        days, counts = np.unique(self.local.to_numpy("datetime64[D]"), return_counts=True)
        weekdays = (days.astype(np.int64) + 3) % 7  # 1970 began on a Thursday
        seen = np.bincount(weekdays, minlength=7)
        usual = np.zeros(7, dtype=int)
        for weekday in np.flatnonzero(2 * seen >= seen.max()):
            rows = np.sort(counts[weekdays == weekday])
            usual[weekday] = -(-(rows[len(rows) // 2] + rows[(len(rows) - 1) // 2]) // 2)  # median
        return usual
