"""Which of the rows above a table names its columns."""

import itertools
import re
from dataclasses import dataclass

from ._anchor import Anchor, cell
from ._names import ASSETS, CLOSES, DATE_LIKE, DATES, FIELDS, first, key
from ._numbers import is_number
from ._text import Row

# A row of these under the header gives the columns' unit.
_PERCENT_UNITS = {"%", "(%)", "[%]"}
_ATTRIBUTE_LABEL = re.compile(r"curr|ccy|transform|tcode|unit|freq|field|datatype|sector|country")
_CODE = re.compile(r"\d{1,2}|-|[(\[]?%[)\]]?|[A-Z]{0,2}[$€£¥]|USD|EUR|GB[Pp]|JPY|CHF|CAD|AUD")
_ERROR = re.compile(r"#.*")


@dataclass(frozen=True)
class Header:
    names: list[str]
    assets: list[str] | None = None  # where the names are fields, whose each column is


_WHOLE = re.compile(r"\d+|\de\+\d\d")  # R writes 100000 as 1e+05


def holds_data(row: Row, anchor: Anchor) -> bool:
    """Whole numbers may be names, as CRSP's are, but fractions are not."""
    values = anchor.values(row)[:200]
    numbers = [text for text in values if is_number(text)]
    return 2 * len(numbers) >= len(values) and not all(map(_WHOLE.fullmatch, numbers))


def bad_date(row: Row, anchor: Anchor) -> ValueError:
    return ValueError(
        f"line {row.line}: {cell(row, anchor.column)!r} is not a date. Correct it, or remove the "
        "line."
    )


def find_header(
    above: list[Row], body: list[Row], anchor: Anchor, line: int | None
) -> Header | None:
    """`line` is the caller's choice."""
    chosen = [row for row in above if row.line == line]
    block = chosen or _wide_rows(above, body, anchor)
    if not block:
        return None
    if not chosen and (levels := _fields_and_assets(above[-4:], anchor)):
        return levels
    row = block[0] if len(block) == 1 else _naming_row(block, anchor)
    below = (set(anchor.values(each)) for each in above if each.line > row.line)
    unit = " (%)" if any(kinds and kinds <= _PERCENT_UNITS for kinds in below) else ""
    dates = (anchor.column, *anchor.others)
    cells = [""] * _lacks_first_name(row, body, anchor) + row.cells
    return Header([x + unit if x and k not in dates else x for k, x in enumerate(cells)])


def _lacks_first_name(row: Row, body: list[Row], anchor: Anchor) -> bool:
    """R's write.table leaves out the header's first field."""
    if key(row.cells[0]) in ("", "date") and anchor.column == 0:
        return False
    longer = all(len(each.cells) == len(row.cells) + 1 and each.cells[-1] for each in body[:3])
    return longer and len(row.cells) > 1


def _wide_rows(above: list[Row], body: list[Row], anchor: Anchor) -> list[Row]:
    """The last run of rows that are wide enough to name the columns, the lowest first."""
    counts = sorted(len(anchor.values(row)) for row in body[:50])
    filled = counts[-1 - len(counts) // 10]  # a few rows may have notes beside them
    block: list[Row] = []
    for row in reversed(above):
        if holds_data(row, anchor) and len(row.cells) >= len(body[0].cells):
            if block:
                break
            raise bad_date(row, anchor)
        names = len(anchor.values(row)) + _lacks_first_name(row, body, anchor)
        if 2 * names > filled and not row.cells[0].startswith("# "):
            block.append(row)
        elif block:
            break
    return block


def _names_nothing(row: Row, anchor: Anchor) -> bool:
    """A row that repeats itself, or holds units or codes, describes the columns."""
    values = [text for text in anchor.values(row) if not _ERROR.match(text)]
    label = key(cell(row, anchor.column))
    if _ATTRIBUTE_LABEL.match(label) or 2 * len(set(values)) <= len(values):
        return True
    if DATE_LIKE.search(label):
        return False
    return len(set(values)) < len(values) or all(map(_CODE.fullmatch, values))


def _naming_row(block: list[Row], anchor: Anchor) -> Row:
    rows = [row for row in block if not _names_nothing(row, anchor)] or block[:1]
    labels = [key(cell(row, anchor.column)) for row in rows]
    # A lone cell above the header is as likely to be a title as a name.
    if len(rows) == 1 or len(anchor.values(rows[0])) == 1 or DATE_LIKE.search(labels[0]):
        return rows[0]
    if (named := first(dict(enumerate(labels)), DATES + ASSETS)) is not None:
        return rows[named]
    if not labels[0] and all(labels[1:]):
        return rows[0]
    lines = " and ".join(str(row.line) for row in reversed(rows))
    raise ValueError(f"lines {lines} could each name the columns. Choose one with header=LINE.")


def _fields_and_assets(rows: list[Row], anchor: Anchor) -> Header | None:
    """A row of fields, such as Close and Volume, next to a row of assets."""
    width = max(len(row.cells) for row in rows)
    levels = [[cell(row, k) for k in range(width)] for row in rows]
    if 2 * len(anchor.values(rows[-1])) < width - 1:  # the row that only says "Date"
        levels.pop()
    dates = {anchor.column, *anchor.others}
    are_fields = [_are_fields(level, dates) for level in levels]
    if not any(are_fields):
        return None
    lowest = max(k for k, found in enumerate(are_fields) if found)
    if lowest == len(levels) - 2 and levels[-1].count("") <= width / 2:
        return Header(_spread(levels[lowest]), levels[-1])
    upper = [level for level, found in zip(levels[:lowest], are_fields, strict=False) if not found]
    if lowest < len(levels) - 1 or not upper:
        return None
    fields = levels[lowest]
    # A title stands over the dates, and an asset's name over its values or over its own dates.
    assets = _spread(upper[-1] if anchor.others else ["", *upper[-1][1:]])
    pairs = [(assets[k], name) for k, name in enumerate(fields) if name and k not in dates]
    closes = [asset for asset, name in pairs if key(name) in CLOSES]
    is_long = any(key(name) in ASSETS for name in fields[1:] + fields[: anchor.column])
    if is_long or not all(closes) or len(set(pairs)) < len(pairs):
        return None
    is_note = len(set(closes)) == 1 and key(upper[-1][0]) not in ("", *ASSETS)
    return None if is_note else Header(fields, assets)


def _are_fields(level: list[str], dates: set[int]) -> bool:
    keys = [key(name) for k, name in enumerate(level) if name and k not in dates]
    known = [each for each in keys if each in FIELDS]
    return 2 * len(known) > len(keys) and any(each in CLOSES for each in known)


def _spread(level: list[str]) -> list[str]:
    """A merged cell's text stands only in its first column."""
    return list(itertools.accumulate(level, lambda last, name: name or last, initial=""))[1:]
