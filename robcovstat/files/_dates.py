"""Dates as people and programs spell them."""

import contextlib
import re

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
# Years and spreadsheets' day numbers, which count as dates only for want of others.
WHOLE_NUMBER_DATE = re.compile(r"(?:1[89]|20)\d\d|[2-6]\d{4}(?:\.0+)?")
_UTC = ("z", "utc", "gmt", "+00", "+0000", "+00:00")


def parse_dates(cells: list[str], lines: list[int], dayfirst: bool | None) -> pd.DatetimeIndex:
    """Local dates: a month or a year is its last day, and a time is kept only on intraday data."""
    line_of = dict(zip(cells[::-1], lines[::-1], strict=True))
    matches = {cell: DATE.fullmatch(cell) for cell in line_of}
    found = [match for match in matches.values() if match]
    order = _numeric_order([match["numeric"] for match in found if match["numeric"]], dayfirst)
    stamps = {}
    for cell, match in matches.items():
        try:
            stamps[cell] = _stamp(match, order) if match else _whole_number(cell)
        except (ValueError, OverflowError):
            raise ValueError(
                f"line {line_of[cell]}: {cell!r} is not a valid date. Correct it."
            ) from None
    distinct = pd.DatetimeIndex(list(stamps.values())).unique()
    if any(match["named_month"] for match in found) and frequency(distinct) == "annual":
        raise ValueError(f"dates such as {cells[0]!r} lack a day or a year. Save them in full.")
    dates = pd.DatetimeIndex([stamps[cell] for cell in cells], name="Date").as_unit("ns")
    if frequency(distinct) == "intraday":
        return dates
    days = set(distinct.day_of_week)
    if len(days) == 5 and max(days) > 4 and any((m["zone"] or "").lower() in _UTC for m in found):
        raise ValueError(
            "its dates are in UTC and include weekends, so the time zone has probably shifted "
            "them by a day. Save them in the exchange's time zone."
        )
    return dates.normalize()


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
    number = int(float(text))
    if len(text) == 4:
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
    if len(spans) == 1 or (spans and readings["dmy"] == readings["mdy"]):
        return next(iter(spans))
    fault = (
        "could be day-first or month-first" if spans else "fit neither day-first nor month-first"
    )
    raise ValueError(f"dates such as {cells[-1]!r} {fault}. Pass dayfirst=True or dayfirst=False.")
