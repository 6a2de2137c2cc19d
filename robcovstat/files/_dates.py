"""Dates as people and programs spell them."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from .._input.clock import frequency

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_FORMS = {
    "iso": r"\d{4}[-/.年]\s?\d{1,2}[-/.月]\s?\d{1,2}日?",
    "compact": r"(?:1[89]|2[01])\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\.0)?",
    "month": r"(?:1[89]|2[01])\d\d(?:[-/m]0?[1-9]|0[1-9]|[-/m]?1[0-2])(?:\.0)?",
    "quarter": r"\d{4}[- ]?q[1-4]",
    "numeric": r"\d{1,2}[-/.]\s?\d{1,2}[-/.]\s?(?:\d{4}|\d\d)",
    "named_month": rf"{_MONTH}[- ](?:\d{{4}}|\d\d)|\d{{1,2}}/\d{{4}}",
    "named": rf"(?:[a-z]+,? )?(?:{_DAY}[-/. ]*{_MONTH}[-/, ]*|{_MONTH}[-/ ]*{_DAY}[-/, ]+)"
    rf"(?:\d{{4}}|\d\d)|\d{{4}}[-/ ]{_MONTH}[-/ ]{_DAY}",
}
DATE = re.compile(
    "(?:" + "|".join(f"(?P<{name}>{form})" for name, form in _FORMS.items()) + ")"
    r"(?:[t, :]+(?P<time>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<zone>z|[a-z]{3,4}|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
# Seconds since 1970, or their thousandths, millionths or billionths, from 1973 to 2039.
_EPOCH = re.compile(r"((?:1\d|2[01]|[1-9])\d{8})((?:\d{3}){0,3})(?:\.0+)?")
# Years, spreadsheets' day numbers and epoch times, which count as dates only for want of others.
WHOLE_NUMBER_DATE = re.compile(rf"(?:(?:1[89]|20)\d\d|[2-6]\d{{4}})(?:\.0+)?|{_EPOCH.pattern}")
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?")
_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)?")


def parse_dates(
    cells: list[str], line_of: Callable[[str], object], dayfirst: bool | None
) -> tuple[pd.DatetimeIndex, "pd.Series[Any] | None"]:
    """Distinct cells as local times, or as UTC instants and their offsets if all give one.

    A month or a year is its last day.
    """
    if all(map(_PLAIN_ISO.fullmatch, cells)):
        with contextlib.suppress(ValueError):  # the line is named below
            return pd.to_datetime(pd.Index(cells), format="ISO8601").as_unit("ns"), None
    matches = [DATE.fullmatch(cell) for cell in cells]
    found = [match for match in matches if match]
    order = _numeric_order([match["numeric"] for match in found if match["numeric"]], dayfirst)
    stamps = []
    for cell, match in zip(cells, matches, strict=True):
        try:
            stamps.append((_stamp(match, order) if match else _whole_number(cell)).as_unit("ns"))
        except (ValueError, OverflowError):
            raise ValueError(
                f"line {line_of(cell)}: {cell!r} is not a valid date. Correct it."
            ) from None
    local = pd.DatetimeIndex(stamps)
    if any(match["named_month"] for match in found) and frequency(local.unique()) == "annual":
        raise ValueError(f"dates such as {cells[0]!r} lack a day or a year. Save them in full.")
    minutes = list(map(_offset_minutes, cells, matches))
    if None in minutes:
        return local, None
    offsets = pd.to_timedelta(pd.Index(minutes), unit="min")
    instants = (local - offsets).tz_localize("UTC")
    return instants, pd.Series(offsets, instants)[~instants.duplicated()]


def _offset_minutes(cell: str, match: re.Match[str] | None) -> int | None:
    """None where it is unknown. A zone's letters, such as CST, name several."""
    if match is None:
        return 0 if _EPOCH.fullmatch(cell) else None
    zone = (match["zone"] or "").lower()
    if offset := _OFFSET.fullmatch(zone):
        return int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return 0 if zone in ("z", "utc", "gmt") else None


def _stamp(match: re.Match[str], order: str) -> pd.Timestamp:
    form = next(name for name in _FORMS if match[name])
    text = match[form].removesuffix(".0")
    if form in ("iso", "numeric"):
        day = _from_numbers(text, "ymd" if form == "iso" else order)
    elif form == "month":
        day = pd.Timestamp(int(text[:4]), int(text[4:].lstrip("-/mM")), 1) + pd.offsets.MonthEnd()
    elif form == "quarter":
        day = pd.Timestamp(int(text[:4]), 3 * int(text[-1]), 1) + pd.offsets.MonthEnd()
    elif form == "named_month":
        month, year = re.split("[-/ ]", text)
        day = (
            pd.Timestamp(f"{month} 1, {_year(year)}".replace(" 1, ", "/1/")) + pd.offsets.MonthEnd()
        )
    elif form == "named" and (short := re.search(r"(?<=\D)\d\d$", text)) and not text[:4].isdigit():
        day = pd.Timestamp(text[:-2] + str(_year(short[0])))
    else:
        day = pd.Timestamp(text)
    return pd.Timestamp(f"{day:%Y-%m-%d} {match['time']}") if match["time"] else day


def _whole_number(text: str) -> pd.Timestamp:
    if epoch := _EPOCH.fullmatch(text):
        return pd.Timestamp(int(epoch[1] + epoch[2].ljust(9, "0")))
    if not WHOLE_NUMBER_DATE.fullmatch(text):
        raise ValueError(text)
    number = int(float(text))
    if number < 10_000:
        return pd.Timestamp(number, 12, 31)
    return pd.Timestamp(1899, 12, 30) + pd.Timedelta(days=number)


def _year(text: str) -> int:
    """Two digits mean the latest such year that is not in the future: these are past returns."""
    latest = pd.Timestamp.now().year + 1
    return int(text) if len(text) == 4 else latest - (latest - int(text)) % 100


def _from_numbers(text: str, order: str) -> pd.Timestamp:
    parts = dict(zip(order, re.findall(r"\d+", text), strict=True))
    return pd.Timestamp(_year(parts["y"]), int(parts["m"]), int(parts["d"]))


def _numeric_order(cells: list[str], dayfirst: bool | None) -> str:
    """The order of day, month and year, if the caller or the dates themselves settle it."""
    if dayfirst is not None or not cells:
        return "dmy" if dayfirst else "mdy"
    readings = {}
    for order in ("dmy", "mdy", "ymd"):
        with contextlib.suppress(ValueError, OverflowError):
            readings[order] = [_from_numbers(cell, order) for cell in cells]
    spans = {order: max(dates) - min(dates) for order, dates in readings.items()}
    # With a two-digit year in front, the other readings scatter over decades.
    if (ymd := spans.pop("ymd", None)) is not None and all(3 * ymd < s for s in spans.values()):
        return "ymd"
    # Were it the other order, these would be the first twelve days of each January.
    monthly = [order for order in spans if _are_month_starts(readings[order])]
    if len(monthly) == 1:
        return monthly[0]
    if len(spans) == 1 or (spans and readings["dmy"] == readings["mdy"]):
        return next(iter(spans))
    fault = (
        "could be day-first or month-first" if spans else "fit neither day-first nor month-first"
    )
    raise ValueError(f"dates such as {cells[-1]!r} {fault}. Pass dayfirst=True or dayfirst=False.")


def _are_month_starts(dates: list[pd.Timestamp]) -> bool:
    return all(date.day == 1 for date in dates) and len({date.year for date in dates}) > 1
