"""One row for each period, however many stamps a file spreads it over."""

import datetime

import numpy as np
import pandas as pd

from .._input.clock import MONTH_SLACK, Clock
from .._input.messages import warn
from .._input.table import require_unique
from .._input.types import Floats, Mask

_UNITS = ("second", "day", "week", "month")
# The columns whose own dates tell the frequency, since all columns' together may not.
_SAMPLED_COLUMNS = 8
# Markets' last trading days may differ now and then by more than this many days, but not as a rule.
_USUAL_SPREAD = {"day": 0, "week": 1, "month": MONTH_SLACK}


def one_row_a_period(values: Floats, names: list[str], whole: Clock) -> pd.DataFrame:
    """Oldest first. Intraday rows keep their instant, and others get their local day."""
    if not whole.stamps.is_monotonic_increasing:
        order = whole.stamps.argsort(kind="stable")
        values, whole = values[order], whole.rows(order)
    present = ~np.isnan(values)
    clock = _at_the_columns_pace(whole, present)
    _check_zone(clock)
    labels = clock.stamps if clock.is_intraday else clock.local.normalize()
    offsets = (clock.local - clock.stamps.tz_localize(None)).unique()
    if labels.tz and len(offsets) == 1:  # offsets that change name no zone
        labels = labels.tz_convert(datetime.timezone(offsets[0]))
    table = pd.DataFrame(values, labels.as_unit("ns").rename("Date"), names, copy=False)
    kept = ~_fillers(clock, present.any(axis=1))
    keys = clock.periods()[kept]
    if not kept.all():
        table, present = table[kept], present[kept]
    return table if keys.is_unique else _merged(table, present, keys, clock.step.unit)


def _at_the_columns_pace(whole: Clock, present: Mask) -> Clock:
    if present.all():
        return whole
    counts = present.sum(axis=0)
    fullest = np.argsort(-counts, kind="stable")[:_SAMPLED_COLUMNS]
    clocks = [whole.rows(present[:, k]) for k in fullest if counts[k] > 2]
    finest = min(clocks, key=lambda c: (_UNITS.index(c.step.unit), c.step.length), default=whole)
    return Clock(whole.local, whole.instants, finest)


def _check_zone(clock: Clock) -> None:
    several_a_day = not clock.local.normalize().is_unique
    if clock.step.unit == "day" and (clock.is_utc or several_a_day) and clock.has_slipped_a_day():
        raise ValueError(
            "its dates have times that spill into weekends, so a time zone has probably shifted "
            "them by a day. Save them in the exchange's time zone."
        )
    if clock.may_have_slipped_a_period():
        warn(
            f"its dates are in UTC on the eve of each {clock.step.unit}. If that is midnight in "
            "the exchange's time zone, they name the period before: save them in that zone."
        )


def _fillers(clock: Clock, filled: Mask) -> Mask:
    """Empty rows that stand for no period of their own, such as those of dividends."""
    if filled.all() or not filled.any():
        return np.zeros(len(filled), dtype=bool)
    if clock.is_intraday:
        times = clock.local - clock.local.normalize()
        return ~filled & ~times.isin(times[filled])
    keys = pd.PeriodIndex(clock.periods())
    spare = keys.isin(keys[filled]) | keys.duplicated()
    if clock.step.length > 1:  # the months inside a quarter are not missing
        length = clock.step.length * (7 if clock.step.unit == "week" else 1)
        spare |= (keys.asi8 - keys.asi8[filled][0]) % length != 0
    return ~filled & spare


def _merged(values: pd.DataFrame, present: Mask, keys: pd.Index, unit: str) -> pd.DataFrame:
    """The rows of a period become one, dated by the last, unless a column has two values there."""
    starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    sizes = np.diff(np.r_[starts, len(keys)])
    clash = (np.add.reduceat(present, starts, dtype=np.intp) > 1).any(axis=1)
    ends = starts + sizes - 1
    spread = (values.index[ends] - values.index[starts]).days[~clash]
    if np.sum(spread > _USUAL_SPREAD.get(unit, 0)) > len(starts) / 2:
        raise ValueError(
            f"its columns are dated on different days of the {unit}, so they cover different "
            "periods. Save them all for the same days."
        )
    starts = np.union1d(starts, np.flatnonzero(np.repeat(clash, sizes)))
    labels = values.index[np.r_[starts[1:], len(keys)] - 1]
    require_unique(labels, "it", "dates")
    return pd.DataFrame(np.fmax.reduceat(values.to_numpy(), starts), labels, values.columns)
