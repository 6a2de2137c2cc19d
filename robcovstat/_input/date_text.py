"""Dates as people and programs spell them, in a file or in a table's labels."""

import calendar
import datetime
import re

import numpy as np
import pandas as pd

from .clock import Clock

_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_FORMS = {
    "iso": r"\d{4}[-/.年]\s?\d{1,2}[-/.月]\s?\d{1,2}日?",
    "compact": r"(?:1[89]|2[01])\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\.0)?",
    "month": r"(?:1[89]|2[01])\d\d(?:[-/m]0?[1-9]|0[1-9]|[-/m]?1[0-2])(?:\.0)?",
    "quarter": r"\d{4}[- ]?q[1-4]|q[1-4][- ]\d{4}",
    "numeric": r"\d{1,2}[-/.]\s?\d{1,2}[-/.]\s?(?:\d{4}|\d\d)",
    "named_month": rf"{_MONTH}[- ](?:\d{{4}}|\d\d)|\d{{1,2}}/\d{{4}}|\d{{4}}[- ]{_MONTH}",
    "named": rf"(?:[a-z]+,? )?(?:{_DAY}[-/. ]*{_MONTH}[-/, ]*|{_MONTH}[-/ ]*{_DAY}[-/, ]+)"
    rf"(?:\d{{4}}|\d\d)|\d{{4}}[-/ ]{_MONTH}[-/ ]{_DAY}",
}
DATE = re.compile(
    "(?P<day>" + "|".join(f"(?P<{name}>{form})" for name, form in _FORMS.items()) + ")"
    r"(?:[t, :]+(?P<hour>\d{1,2}(?=:)|(?<=t)\d\d)(?P<minutes>:\d\d(?::\d\d(?:\.\d+)?)?)?"
    r"(?: ?(?P<half>[ap])m)? ?(?P<zone>z|[a-z]{3,4}|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
# Seconds since 1970, or their thousandths, millionths or billionths, from 1973 to 2039.
_EPOCH = re.compile(r"((?:1\d|2[01]|[1-9])\d{8})((?:\d{3}){0,3})(?:\.0+)?")
# Years, spreadsheets' day numbers and epoch times, which count as dates only for want of others.
WHOLE_NUMBER_DATE = re.compile(rf"(?:(?:1[89]|20)\d\d|[2-6]\d{{4}})(?:\.0+)?|{_EPOCH.pattern}")
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?")
_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)?")
_DIGITS, _MONTH_START = re.compile(r"\d+"), re.compile(_MONTHS)


class DayOrderError(ValueError):
    """The remedy is for the caller to name: only a file has a `dayfirst`."""


def parse_dates(cells: list[str], dayfirst: bool | None = None) -> Clock:
    """NaT where a cell is no valid date. A month, a quarter or a year is its last day."""
    if all(map(_PLAIN_ISO.fullmatch, cells)):
        return Clock(_from_iso(cells))
    matches = [DATE.fullmatch(cell) for cell in cells]
    order = _numeric_order([m["numeric"] for m in matches if m and m["numeric"]], dayfirst)
    pairs = list(zip(cells, matches, strict=True))
    local = _from_iso([_day(m, order) + _time(m) if m else _whole_number(c) for c, m in pairs])
    short = [m[0] for m in matches if m and m["named_month"] and not re.search(r"\d{4}", m[0])]
    if short and (step := Clock(local.dropna()).step).unit == "month" and step.length >= 6:
        raise ValueError(f"dates such as {short[0]!r} lack a day or a year. Write them in full.")
    minutes = [_offset_minutes(*pair) for pair in pairs]
    if None in minutes:
        return Clock(local)
    return Clock(local, (local - np.array(minutes, "timedelta64[m]")).tz_localize("UTC"))


def _from_iso(cells: list[str]) -> pd.DatetimeIndex:
    return pd.to_datetime(cells, format="ISO8601", errors="coerce")


def _offset_minutes(cell: str, match: re.Match[str] | None) -> int | None:
    """None where it is unknown. A zone's letters, such as CST, name several."""
    if match is None:
        return None if WHOLE_NUMBER_DATE.fullmatch(cell) and not _EPOCH.fullmatch(cell) else 0
    zone = (match["zone"] or "").lower()
    if offset := _OFFSET.fullmatch(zone):
        return int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return 0 if zone in ("z", "utc", "gmt") else None


def _day(match: re.Match[str], order: str) -> str:
    text = match["day"].lower().removesuffix(".0")
    if match["iso"] or match["numeric"]:
        return _in_order(text, "ymd" if match["iso"] else order)
    if match["compact"]:
        return _iso(text[:4], int(text[4:6]), text[6:])
    if match["month"]:
        return _iso(text[:4], int(text[4:].lstrip("-/m")))
    numbers = _DIGITS.findall(text)
    year = numbers.pop(0 if len(numbers[0]) == 4 else -1)
    if names := _MONTH_START.findall(text):
        return _iso(year, _MONTHS.split("|").index(names[-1]) + 1, *numbers)
    return _iso(year, int(numbers[0]) * (3 if match["quarter"] else 1))


def _time(match: re.Match[str]) -> str:
    if not match["hour"]:
        return ""
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    return f" {hour:02}{match['minutes'] or ':00'}"


def _iso(year: str, month: int, day: str | None = None) -> str:
    """Two digits mean the latest such year that is not in the future: these are past returns."""
    full = int(year)
    if len(year) < 4:
        latest = datetime.date.today().year + 1
        full = latest - (latest - full) % 100
    last = calendar.monthrange(full, month)[1] if day is None and 1 <= month <= 12 else 0
    return f"{full:04}-{month:02}-{int(day or last):02}"


def _in_order(text: str, order: str) -> str:
    parts = dict(zip(order, _DIGITS.findall(text), strict=True))
    return _iso(parts["y"], int(parts["m"]), parts["d"])


def _whole_number(text: str) -> str:
    if epoch := _EPOCH.fullmatch(text):
        return pd.Timestamp(int(epoch[1] + epoch[2].ljust(9, "0"))).isoformat()
    if not WHOLE_NUMBER_DATE.fullmatch(text):
        return ""
    if (number := int(float(text))) < 10_000:
        return f"{number}-12-31"
    return str(datetime.date(1899, 12, 30) + datetime.timedelta(number))


def _numeric_order(cells: list[str], dayfirst: bool | None) -> str:
    """The order of day, month and year, if the caller or the dates themselves settle it."""
    if dayfirst is not None or not cells:
        return "dmy" if dayfirst else "mdy"
    cells = list(dict.fromkeys(cells))
    readings = {o: _from_iso([_in_order(c, o) for c in cells]) for o in ("dmy", "mdy", "ymd")}
    spans = {o: (d.max() - d.min()).days for o, d in readings.items() if not d.hasnans}
    # With a two-digit year in front, the other readings scatter over decades, and leave holes.
    ymd = spans.pop("ymd", None)
    if ymd is not None and all(3 * ymd < spans[o] and _has_holes(readings[o]) for o in spans):
        return "ymd"
    # Were it the other order, these would be the first twelve days of each January.
    monthly = [o for o in spans if (readings[o].day == 1).all() and readings[o].year.nunique() > 1]
    if len(monthly) == 1:
        return monthly[0]
    if len(spans) == 1 or (spans and readings["dmy"].equals(readings["mdy"])):
        return next(iter(spans))
    fault = "could be day-first or" if spans else "fit neither day-first nor"
    raise DayOrderError(f"dates such as {cells[-1]!r} {fault} month-first.")


def _has_holes(dates: pd.DatetimeIndex) -> bool:
    """Unless they are an unbroken run of months or quarters."""
    steps = np.diff(np.sort(dates.year * 12 + dates.month))
    return not (steps.min() > 0 and steps.max() <= min(2 * steps.min(), 6))
