"""Each row's date, from whichever columns hold it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.clock import Clock
from .._input.date_text import DayOrderError, parse_dates
from .._input.messages import listing
from .._input.types import Integers
from ._cells import Cells
from ._names import ASSETS, DATES, first, key, root
from ._options import Options, position

_CLOCK = re.compile(r"(?i)\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|[+-]\d\d:?\d\d)?")
_TIME_NAMES = ("time", "timem", "heure", "hora", "zeit", "uhrzeit", "时间")
_PARTS = ("year", "quarter", "month", "day")
_YEAR = re.compile(r"\d{4}(\.0+)?")


@dataclass(frozen=True)
class Stamps:
    codes: Integers  # each row's place in `distinct`
    distinct: Clock

    @property
    def by_row(self) -> Clock:
        return self.distinct.rows(self.codes)


def read_stamps(cells: Cells, dates: tuple[int, ...], options: Options) -> tuple[Stamps, Cells]:
    """The stamps, and the cells without the columns that were or might have been their source."""
    column = _date_column(cells, dates, options)
    values, rest = cells.frame[column], cells.without(list(dates))
    parts = _further_parts(rest, column)
    if values.dtype.kind != "M" or parts or values.hasnans:
        values = cells.labels(column)
    for template, k in parts:
        values, rest = _joined(values, template, cells.labels(k)), rest.without([k])
    stamps = parse_stamps(values, options)
    return stamps, rest.without(_restated_parts(rest, stamps))


def _restated_parts(cells: Cells, stamps: Stamps) -> list[int]:
    """A column of years or months beside the full date is no asset."""
    parts = {k: key(name) for k, name in cells.names.items() if key(name) in _PARTS}
    return [
        k
        for k, part in parts.items()
        if np.array_equal(cells.frame[k], getattr(stamps.by_row.stamps, part))
    ]


def parse_stamps(values: "pd.Series[Any]", options: Options) -> Stamps:
    """From timestamps or text, of which each distinct one is read once."""
    codes, found = pd.factorize(values)
    try:
        if values.dtype.kind == "M":
            clock = Clock.of(pd.DatetimeIndex(found))
        else:
            clock = parse_dates(found.tolist(), options.dayfirst)
    except DayOrderError as error:
        raise ValueError(f"{error} Pass dayfirst=True or dayfirst=False.") from None
    if not (valid := (clock.local >= pd.Timestamp.min) & (clock.local <= pd.Timestamp.max)).all():
        line, text = values.index[~valid[codes]][0], str(found[~valid][0])
        raise ValueError(f"line {line}: {text!r} is not a valid date. Correct it.")
    places = clock.stamps.factorize()[0].astype(np.int32)  # two spellings may be one date
    return Stamps(places[codes], clock.rows(~clock.stamps.duplicated()))


def _date_column(cells: Cells, dates: tuple[int, ...], options: Options) -> int:
    """Of several, the one that changes most: the others date a listing, a report or a name."""
    if options.date:
        if (chosen := position(options.date, cells.names, "date")) not in dates:
            raise ValueError(f"column {options.date!r} does not hold dates.")
        return chosen
    if len(dates) == 1:
        return dates[0]
    counts = {k: len(cells.distinct(k)) for k in dates}
    rivals = {k: cells.names[k] for k in dates if 2 * counts[k] > max(counts.values())}
    usual = first(rivals, DATES)
    if usual is not None and [*map(root, rivals.values())].count(root(rivals[usual])) == 1:
        return usual
    one, *others = (cells.labels(k).astype(object) for k in rivals)
    if all(map(one.equals, others)):
        return next(iter(rivals))
    raise ValueError(
        f"columns {listing(rivals.values())} could each date the rows. Choose one with date=NAME."
    )


def _further_parts(cells: Cells, column: int) -> list[tuple[str, int]]:
    """The month and day beside a year, and the time beside a date; each with its spelling."""
    parts = []
    near = [k for k in (column + 1, column - 1, column + 2, column - 2) if k in cells.names]
    near = [k for k in near if key(cells.names[k]) not in ASSETS]
    years = [] if cells.frame[column].dtype.kind == "M" else cells.distinct(column)
    if years and all(map(_YEAR.fullmatch, years)):
        parts = _calendar_parts(cells, near, repeats=len(years) < len(cells.frame))
    for k in cells.unparsed():
        if key(cells.names[k]) in _TIME_NAMES or k in near or k == column + 3:
            texts = cells.distinct(k)
            is_named = key(cells.names[k]) in _TIME_NAMES and all(map(str.isdigit, texts))
            if texts and (is_named or all(map(_CLOCK.fullmatch, texts))):
                return [*parts, ("time", k)]
    return parts


def _calendar_parts(cells: Cells, near: list[int], repeats: bool) -> list[tuple[str, int]]:
    def counts_to(k: int, most: int) -> bool:
        return all(text.isdigit() and 1 <= int(text) <= most for text in cells.distinct(k))

    near = [k for k in near if repeats and cells.distinct(k)]
    for k in near:
        if re.match("q|trim", key(cells.names[k])) and counts_to(k, 4):
            return [("{}q{}", k)]
    by_name = sorted(near, key=lambda k: not key(cells.names[k]).startswith("m"))
    for month in by_name:
        if counts_to(month, 12) and not key(cells.names[month]).startswith("w"):
            days = [k for k in near if k != month and counts_to(k, 31)]
            return [("{}-{}", k) for k in (month, *days[:1])]
        if all(re.fullmatch(r"[A-Za-z]{3,9}", text) for text in cells.distinct(month)):
            return [("{1} {0}", month)] if key(cells.names[month]).startswith("mon") else []
    return []


def _joined(texts: "pd.Series[Any]", template: str, part: "pd.Series[Any]") -> "pd.Series[Any]":
    left, right = (
        [text.removesuffix(".0") for text in each.cat.categories] for each in (texts, part)
    )
    if template == "time":
        template, right = "{} {}", _clock_times(right)
    codes, pairs = pd.factorize(texts.cat.codes.to_numpy(np.int64) * len(right) + part.cat.codes)
    spelled = [template.format(left[p // len(right)], right[p % len(right)]) for p in pairs]
    return pd.Series(np.array([*map(str.strip, spelled)], object)[codes], texts.index, "category")


def _clock_times(texts: list[str]) -> list[str]:
    """93000 and 930 both mean 09:30."""
    width = 6 if max(map(len, texts)) > 4 else 4 if max(map(len, texts)) > 2 else 2
    padded = (text.zfill(width).ljust(4, "0") if text.isdigit() else text for text in texts)
    return [":".join(re.findall("..", text)) if text.isdigit() else text for text in padded]
