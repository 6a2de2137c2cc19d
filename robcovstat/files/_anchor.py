"""The columns whose dates mark a row as data, and not as a title, a header or a footer."""

import re
from collections import Counter
from dataclasses import dataclass

from .._input.date_text import DATE, WHOLE_NUMBER_DATE
from ._names import DATE_LIKE, DATES, key, root
from ._text import Row

# Each of these first columns is searched in every row; the others, only in a few rows.
_NEAR = 50


class NoDatesError(ValueError):
    """No column holds dates. `matrix` says that nothing in the file even resembles one."""

    matrix = False


@dataclass(frozen=True)
class Anchor:
    column: int
    others: tuple[int, ...]  # further columns of dates
    whole_numbers: bool  # whether years, day numbers and epoch times count

    def is_date(self, text: str) -> bool:
        return bool(DATE.fullmatch(text) or (self.whole_numbers and _is_whole_date(text)))

    def dated(self, row: Row) -> bool:
        if text := cell(row, self.column):
            return self.is_date(text)
        return any(self.is_date(cell(row, k)) for k in self.others)

    def values(self, row: Row) -> list[str]:
        return [text for k, text in enumerate(row.cells) if text and k != self.column]

    def pattern(self, head: list[Row], delimiter: str) -> bytes:
        """How a line starts if its date is spelled like those in the head."""
        shapes = {_shape(cell(row, self.column)) for row in head if self.dated(row)} - {""}
        mark = re.escape(delimiter)
        field = rf'(?:[^{mark}"\n]*|"[^"\n]*"){mark}'
        return rf'{field * self.column} *"?(?:{"|".join(shapes)})"? *(?:{mark}|\n)'.encode()


def cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _is_whole_date(text: str) -> bool:
    return bool(WHOLE_NUMBER_DATE.fullmatch(text))


def _shape(date: str) -> str:
    lettered = re.sub(r"[A-Za-z]+", "[A-Za-z]+", re.escape(date))
    return re.sub(r"\d+", lambda m: rf"\d{{{len(m[0])}}}" if m[0][2:] else r"\d\d?", lettered)


def find_anchor(head: list[Row], name: str | None) -> Anchor:
    """`name` is the caller's choice of a column."""
    counts = _date_counts(head)
    most = max(counts.values(), default=0)
    numbered = _numbered_column(head, name)
    if numbered is not None and (_outnumbers(head, numbered, most) or _named(head, numbered, name)):
        return Anchor(numbered, _namesakes(head, numbered), whole_numbers=True)
    if not most or most < min(len(counts), 3):
        raise _no_dates(head)
    candidates = sorted(k for k, count in counts.items() if count > most / 2)
    chosen = [k for k in candidates if _named(head, k, name)]
    usual = [k for k in candidates if any(key(cell(row, k)) in DATES for row in head)]
    column = (chosen or usual or candidates)[0]
    body = [row for row in head if DATE.fullmatch(cell(row, column))]
    others = (k for k in sorted(counts) if k != column and _mostly_dates(body, k))
    return Anchor(column, tuple(others), whole_numbers=column == 0)


def _named(head: list[Row], column: int, name: str | None) -> bool:
    return any(cell(row, column) == name for row in head)


def _outnumbers(head: list[Row], column: int, dates: int) -> bool:
    """A few dates in full may be a title's."""
    return dates < 2 or 2 * dates < sum(_is_whole_date(cell(row, column)) for row in head)


def _namesakes(head: list[Row], column: int) -> tuple[int, ...]:
    """Other columns of whole numbers are dates only under the same name, as in Date and Date.1."""
    top = next(k for k, row in enumerate(head) if _is_whole_date(cell(row, column)))
    names = [root(name) for name in head[max(top - 1, 0)].cells]
    same = [k for k, name in enumerate(names) if name and [name] == names[column : column + 1]]
    return tuple(k for k in same if k != column and _is_whole_date(cell(head[top], k)))


def _mostly_dates(body: list[Row], column: int) -> bool:
    filled = [text for row in body if (text := cell(row, column))]
    return 2 * sum(bool(DATE.fullmatch(text)) for text in filled) > len(filled)


def _near(head: list[Row]) -> range:
    return range(min(_NEAR, max(len(row.cells) for row in head)))


def _date_counts(head: list[Row]) -> Counter[int]:
    probes = head[len(head) // 2], head[-1]
    far = {k for row in probes for k, text in enumerate(row.cells) if DATE.fullmatch(text)}
    columns = far.union(_near(head))
    return Counter(k for row in head for k in columns if DATE.fullmatch(cell(row, k)))


def _numbered_column(head: list[Row], name: str | None) -> int | None:
    """Whole numbers are dates in the first column, or under a name that says so."""
    found = []
    for k in _near(head):
        texts = [cell(row, k) for row in head]
        dates = sum(map(_is_whole_date, texts))
        if dates >= max(2, sum(map(str.isdigit, texts)) / 2):
            found.append((name in texts, any(map(DATE_LIKE.search, texts)), k == 0, -k))
    best = max(found, default=None)
    return -best[-1] if best and any(best[:-1]) else None


def _no_dates(head: list[Row]) -> NoDatesError:
    error = NoDatesError(
        "it has no column of dates. Put one date in each row, as in 2024-01-31, with the assets "
        "across the columns. If the rows are not periods, pass date=False; if each is an asset "
        "or a gene, pass transpose=True."
    )
    across = any(DATE.fullmatch(text) for row in head[:3] for text in row.cells[1:3])
    named = re.fullmatch(r"(?i)dat(e|es|um|a)|fecha|日期", cell(head[0], 0))
    spelled = re.search(r"\d+([-/.])\w+\1\d+|\w \d{4}$", cell(head[-1], 0))
    error.matrix = not (across or named or spelled)
    return error
