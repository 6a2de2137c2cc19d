"""Where a sample's names and rows lie in delimited text, among titles, units and footers."""

import itertools
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from .._input.messages import listing, warn
from .._input.not_data import is_id_name
from ._bytes import count_of
from ._header import Header
from ._names import ROW_LABELS, key
from ._not_data import is_axis, stands_apart
from ._numbers import is_number
from ._tables import RawTable
from ._text import Row, Text, head_of

# A line that starts otherwise is blank or may be a comment, and gets a look of its own.
_PLAIN = rb"[ \t,;]*[^\s,;#!^]"
_GEO_COMMENT = re.compile(r"[!^]\w+(_| =)")
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|mean|average|median|sd|std|min|max|count):?")
_DASHES = re.compile("[-–—]+")  # a rule, or the units of numbers that have none
_TAIL_LINES, _TAIL_BYTES, _BLANKS = 20, 10_000, b" \t\n,;"


class Layout:
    """The kinds of the columns, from the first rows. `missing` are the texts for no value."""

    def __init__(self, head: list[Row], missing: Collection[str]) -> None:
        self._missing = missing
        plain = [row for row in head if not _is_comment(row)] or head
        with_numbers = [row for row in plain if any(map(is_number, row.cells))] or plain
        self.width = Counter(len(row.cells) for row in with_numbers[::-1]).most_common(1)[0][0]
        rows = [row.cells for row in with_numbers if len(row.cells) == self.width]
        columns = list(zip(*rows[len(rows) // 4 :][:50], strict=True))
        self._used = sum(map(any, columns))
        self._numeric = [
            k for k, cells in enumerate(columns) if sum(map(is_number, cells)) > self._words(cells)
        ]

    def _words(self, cells: Collection[str]) -> int:
        return sum(not is_number(text) and text not in self._missing for text in cells)

    def tally(self, row: Row) -> tuple[int, int]:
        """Its numbers and its words, in the columns that hold numbers."""
        shift = len(row.cells) == self.width - 1  # R's write.table names no first column
        cells = [row.cells[k - shift] for k in self._numeric if 0 <= k - shift < len(row.cells)]
        return sum(map(is_number, cells)), self._words(cells)

    def is_full(self, row: Row) -> bool:
        """Whether it could name the columns, of which the first needs no name."""
        filled = sum(map(bool, row.cells))
        is_unnamed = not row.cells[0] or len(row.cells) == self.width - 1 > 1
        return filled >= min(self._used - is_unnamed, max(3, 0.75 * self._used))

    def is_data(self, row: Row) -> bool:
        numbers, words = self.tally(row)
        if not (self._numeric and len(row.cells) >= self.width):
            return False
        is_lone_text = not numbers and sum(map(bool, row.cells)) == 1 and self._used > 2
        return not words and not is_lone_text

    def is_note(self, row: Row) -> bool:
        """Words where numbers belong, or a line of its own."""
        numbers, words = self.tally(row)
        return words > numbers or (len(row.cells) == 1 < self.width and not is_number(row.cells[0]))


def find_sample(
    text: Text,
    header: int | bool | None,
    missing: Collection[str],
    decimal: str | None,
    units: bool,
    prefer_names: bool = False,
) -> RawTable:
    """`header` is a line from 1, or False for none. With `units`, notes under it are left out.

    `prefer_names` settles a first row of whole numbers that could be names or counts.
    """
    head = _head(text)
    layout = Layout([row for row in head if row.line > (header or 0)] or head, missing)
    top = _top(head, layout, header)
    below = [row for row in head if row.line > top.line]
    has_names = header is not False and (
        bool(header) or _holds_names(top, below, layout, decimal, prefer_names)
    )
    text, is_quoted = _without_footer(text, top, layout), _has_lines_in_quotes(text.data)
    repeats = has_names and text.data.find(text.data[top.start : top.end], top.end) > 0
    head = [row for row in head if row.start < len(text.data)]
    rows = list(text.rows()) if is_quoted or repeats else text.outline(head, _PLAIN)
    above, body = [row for row in rows if row.line < top.line], []
    for row in rows[len(above) + has_names :]:
        if not (_is_comment(row) and not layout.is_data(row)) and not _is_geo(row):
            body += [row] * (not has_names or row.cells != top.cells)
    if has_names and units:
        are_notes = (layout.is_note(row) or _DASHES.fullmatch("".join(row.cells)) for row in body)
        count = len(list(itertools.takewhile(bool, are_notes)))
        _warn_of(body[:count], "under the names")
        body = body[count:]
    if not body:
        raise ValueError("it has no rows under its names. Check the file, or see header=LINE.")
    if header is None and any(layout.tally(row)[0] > 1 for row in above if not _is_comment(row)):
        _warn_of(above, "above the table")
    names = [f"V{k + 1}" if k < layout.width else "" for k in range(layout.width)]
    if has_names:
        names = [re.sub(r"^# ?(?=\w)", "", top.cells[0]), *top.cells[1:]]
        if text.delimiter == " " and names[0] == "#" and len(names) > layout.width:
            names = names[1:]
        if len(names) == layout.width - 1 and any(row.cells[-1] for row in body):
            names = ["", *names]
    return RawTable(text, above, Header(names), body, ())


def _head(text: Text) -> list[Row]:
    """The first rows, however many comments come before them."""
    rows, comments = text.rows(), list[Row]()
    for row in rows:
        if not _is_comment(row):
            return comments + head_of(itertools.chain([row], rows))
        comments.append(row)
    return comments


def _is_geo(row: Row) -> bool:
    return bool(_GEO_COMMENT.match(row.cells[0]))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") or _is_geo(row)


def _top(head: list[Row], layout: Layout, header: int | bool | None) -> Row:
    """The row of names, or else the first of the data."""
    if header:
        if found := [row for row in head if row.line == header]:
            return found[0]
        raise ValueError(f"line {header} is blank, or is not among its first. See header=LINE.")
    rows = [row for row in head if not _is_geo(row)]
    first = next((k for k, row in enumerate(rows) if layout.is_data(row)), len(rows))
    full = [row for row in rows[:first] if layout.is_full(row)]
    if header is False:
        return next((row for row in rows if layout.is_full(row) or layout.is_data(row)), head[0])
    # A band of repeated names, or a comment with commas in it, may stand above the real names.
    full.sort(
        key=lambda row: (
            _is_comment(row),
            abs(len(row.cells) - layout.width) > 1 or not layout.tally(row)[1],
            len(set(filter(None, row.cells))) < sum(map(bool, row.cells)),
            sum(map(bool, row.cells[1:])) < layout.width - 1,
        )
    )
    # Or the row above the data has only some names; but one with a single cell is a title.
    above = [row for row in rows[:first][-1:] if sum(map(bool, row.cells)) > 1]
    return next(iter(full + above + rows[first:]), head[0])


def _holds_names(
    top: Row, below: list[Row], layout: Layout, decimal: str | None, prefer_names: bool
) -> bool:
    """Numbers are names if they are a scale, such as wavelengths, or codes that label columns."""
    numbers, words = layout.tally(top)
    if not below or (words >= numbers and (words or not layout.is_data(top))):
        return not layout.is_data(top)
    corner, codes = top.cells[0], list(filter(None, top.cells[1:]))
    are_whole = all(map(str.isdigit, codes)) and len(set(codes)) == len(codes) > 1
    heads_labels = (key(corner) in ROW_LABELS or is_id_name(corner)) and all(
        row.cells[0] for row in below
    )
    if are_whole and (heads_labels or len(top.cells) == layout.width - 1):
        return True
    counts = top.cells in ([str(k + one) for k in range(max(layout.width, 2))] for one in (0, 1))
    if counts or is_axis(top, below, decimal):
        holds = "is a scale, as of wavelengths, so it"
    elif words or (are_whole and (prefer_names or stands_apart(top, below, decimal))):
        holds = "holds numbers, but"
    else:
        if are_whole and all(text.isdigit() for text in below[0].cells[1:]):
            warn(f"line {top.line} was taken for data, but could be names. See header=LINE.")
        return False
    warn(f"line {top.line} {holds} was taken for the names. See header=False.")
    return True


def _without_footer(text: Text, top: Row, layout: Layout) -> Text:
    """Without the closing notes, and rows such as a total."""
    data, start = text.data, max(len(text.data) - _TAIL_BYTES, 0)
    tail = data[start:].rstrip(_BLANKS)  # stripping all of it would copy the file
    start = start + len(tail) if tail else len(data.rstrip(_BLANKS))
    for _ in range(_TAIL_LINES):
        start = data.rfind(b"\n", 0, max(start, 0))
    start = max(start + 1, top.end)
    if count_of(b'"', data, top.end, start) % 2:  # that is inside a quoted cell
        start = top.end
    rows, footer = list(text.rows(start, 1)), list[Row]()
    labels = Counter(row.cells[0] for row in rows)
    while len(rows) > 1:
        label = rows[-1].cells[0]
        is_summary = _SUMMARY.fullmatch(label) and labels[label] == 1
        if not (is_summary or layout.is_note(rows[-1])):
            break
        footer.insert(0, rows.pop())
    if not footer:
        return text
    before = count_of(b"\n", data, 0, start)
    notes = [row._replace(line=before + row.line) for row in footer if not _is_comment(row)]
    for row in (totals := [row for row in notes if _SUMMARY.fullmatch(row.cells[0])]):
        warn(f"line {row.line} holds totals or the like ({row.cells[0]!r}), and was left out.")
    _warn_of([row for row in notes if row not in totals], "below the table")
    return Text(data[: rows[-1].end], text.delimiter)


def _has_lines_in_quotes(data: bytes) -> bool:
    """As free answers have. The lines of such a file cannot be skimmed."""
    if b'"' not in data:
        return False
    letters = np.frombuffer(data, np.uint8)
    quotes, ends = (np.flatnonzero(letters == ord(mark)) for mark in '"\n')
    return bool((np.searchsorted(quotes, ends) % 2).any())


def _warn_of(rows: list[Row], where: str) -> None:
    if rows:
        lines = f"line{'s' * (len(rows) > 1)} {listing(row.line for row in rows)}"
        quoted = listing([text[:30] for text in rows[0].cells if text], 3)
        warn(f"left out {lines}, {where}, as no rows of data: {quoted}.")
