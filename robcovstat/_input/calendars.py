"""Dates from the counts that R and Stata store."""

import datetime
import re
import zoneinfo
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from dateutil import tz

DAY = 86_400
_POSIX_ZONE = re.compile(r"(?:[A-Za-z]{3,}|<[^>]+>)([+-]?)(\d\d?)(?::(\d\d))?")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}
# R's classes that leave a number's meaning as it is. r-package/R/tables.R has the same.
PLAIN_CLASSES = (
    {"numeric", "double", "integer", "matrix", "array", "AsIs", "labelled", "pseries"}
    | {"ts", "mts", "zoo", "zooreg", "xts", "timeSeries"}
    | {"formattable", "pillar_num", "pillar_vctr", "vctrs_vctr"}
)


def from_seconds(seconds: npt.ArrayLike) -> pd.DatetimeIndex:
    """Seconds since 1970, to the microsecond, which is all that a double holds of them."""
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
        micro = np.round(np.asarray(seconds, float) * 1e6)
    return pd.DatetimeIndex(np.where(np.isfinite(micro), micro, np.nan).astype("datetime64[us]"))


def period_ends(years: npt.ArrayLike, per_year: int) -> pd.DatetimeIndex:
    """The last day of each period, given its start in years: 2021.25 starts a second quarter."""
    months = (np.round((np.asarray(years, float) - 1970) * per_year) + 1) * (12 // per_year)
    following = np.where(np.isfinite(months), months, np.nan).astype("datetime64[M]")
    return pd.DatetimeIndex(following - np.timedelta64(1, "D")).as_unit("us")


def _days(counts: Any) -> pd.DatetimeIndex:
    return from_seconds(np.floor(counts) * DAY)


def _spans(seconds: Any) -> pd.TimedeltaIndex:
    return from_seconds(seconds) - from_seconds([0])[0]


def _integers(bits: Any) -> Any:
    """bit64 keeps the bits of an integer in a double."""
    whole = np.asarray(bits).view(np.int64)
    missing = whole == np.iinfo(np.int64).min
    return np.where(missing, np.nan, whole) if missing.any() else whole


# What the numbers of each of R's classes count. A period gets its last day.
_CLASSES: dict[str, Callable[[Any], Any]] = {
    "Date": _days,
    "POSIXct": from_seconds,
    "dates": lambda days: from_seconds(np.round(days * DAY, 3)),  # chron
    "yearly": lambda years: period_ends(years, 1),
    "yearqtr": lambda years: period_ends(years, 4),
    "yearmon": lambda years: period_ends(years, 12),
    # tsibble keeps the first day, which in a fiscal quarter may be that of any month.
    "yearquarter": lambda days: _days(days) + pd.offsets.MonthEnd(3),
    "yearmonth": lambda days: _days(days) + pd.offsets.MonthEnd(0),
    "yearweek": lambda days: _days(days + 6),
    "difftime": _spans,
    "ITime": _spans,
    "times": lambda days: _spans(np.round(days * DAY, 3)),  # chron
    "nanotime": lambda bits: pd.DatetimeIndex(bits.view("datetime64[ns]"), tz="UTC"),
    "integer64": _integers,
    "haven_labelled": lambda codes: codes + 0,
}


def from_class(
    classes: Sequence[str], counts: Any, units: Sequence[str] = (), origin: Sequence[float] = ()
) -> Any:
    """R's numbers as the first known of their classes means them, or None if none is known."""
    kind = next((kind for kind in classes if kind in _CLASSES), None)
    with np.errstate(invalid="ignore"):
        if kind == "difftime":
            counts = counts * _SECONDS[units[0]]
        if kind == "dates" and len(origin):
            month, day, year = map(int, origin)
            counts = counts + (np.datetime64(f"{year:04}-{month:02}-{day:02}")).astype(int)
        return None if kind is None else _CLASSES[kind](counts)


def r_zone(names: Sequence[str]) -> Any:
    """The zone of a tzone, or of timeDate's city. With none it is this machine's, as in R."""
    name = next(iter(names), "")
    if offset := _POSIX_ZONE.fullmatch(name):  # which counts hours to the west
        west = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(west if offset[1] == "-" else -west)
    if not name or "/" in name or name in ("UTC", "GMT"):
        return name or tz.gettz()
    city = "/" + {"Frankfurt": "Berlin"}.get(name, name).replace("_", "")
    zones = sorted(zoneinfo.available_timezones())
    return next((zone for zone in zones if zone.replace("_", "").endswith(city)), name)
