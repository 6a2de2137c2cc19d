"""Whether a table's labels are dates, and which."""

import re

import pandas as pd

from .clock import Clock
from .date_text import DATE, WHOLE_NUMBER_DATE, DayOrderError, parse_dates

_DATE_NAME = re.compile(r"(?i)(.*[\W_])?(dates?|datetime|timestamp|time|year)")
_NUMBER = re.compile(r"\d+(\.0+)?")
# Such as 31-Okt-05. Other languages share only some months' names, and must not pass for undated.
_FOREIGN = re.compile(r"(\d\d?\W*)?[^\W\d]{3,9}\W+(19|20)?\d\d")
# Such as 20240231, MAR-01 and 1-2-10: these stay undated where they cannot be read as dates.
_MAY_BE_A_CODE = re.compile(r"\d+(\.0)?|[A-Z]+[- ]\d\d|\d\d?[-.]\d[-.]\d\d|\d[-.]\d\d[-.]\d\d")


def are_dates(labels: pd.Index | None) -> bool:
    """By their type or their spelling alone, so it never fails."""
    return isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex) or bool(_spelled(labels))


def clock_of(labels: pd.Index | None, name: str) -> Clock | None:
    """None unless the labels are dates. A stray label among dates is NaT."""
    if isinstance(labels, pd.PeriodIndex):
        starts, ends = labels.to_timestamp(how="start"), labels.to_timestamp(how="end")
        within_a_day = (ends - starts).max() < pd.Timedelta(hours=23)
        return Clock(starts if within_a_day else ends.normalize())
    if isinstance(labels, pd.DatetimeIndex):
        return Clock.of(labels)
    if not (cells := _spelled(labels)):
        return None
    may_be_codes = all(map(_MAY_BE_A_CODE.fullmatch, filter(None, cells)))
    try:
        clock = parse_dates(cells)
    except ValueError as error:
        if may_be_codes:
            return None
        remedy = " Convert them, as with pd.to_datetime(dates, dayfirst=True) or as.Date in R."
        raise ValueError(
            f"{name}: {error}{remedy * isinstance(error, DayOrderError)} "
            "If they are not dates, drop these labels."
        ) from None
    return None if may_be_codes and clock.local.hasnans else clock


def has_date_name(name: object) -> bool:
    return bool(_DATE_NAME.fullmatch(str(name)))


def _spelled(labels: pd.Index | None) -> list[str]:
    """The text of labels that are dates. Arrow's and Python's keep each row's offset in it."""
    if labels is None or labels.empty or isinstance(labels, pd.MultiIndex):
        return []
    first, middle = (str(labels[k]).strip() for k in (0, len(labels) // 2))
    # Only a name tells years, day numbers and epoch times from counts.
    for form in (DATE, WHOLE_NUMBER_DATE)[: 1 + has_date_name(labels.name)]:
        if not any(form.fullmatch(text) or _FOREIGN.fullmatch(text) for text in (first, middle)):
            continue
        cells = [str(label).strip() for label in labels.tolist()]
        dates = [cell if form.fullmatch(cell) else "" for cell in cells]
        strays = [cell for cell, date in zip(cells, dates, strict=True) if not date]
        most = 0.75 if all(map(_FOREIGN.fullmatch, strays)) else 0.25
        # Some identifiers look like dates by chance, so numbers count only if all of them do.
        if len(strays) < most * len(cells) and not any(map(_NUMBER.fullmatch, strays)):
            return dates
    return []
