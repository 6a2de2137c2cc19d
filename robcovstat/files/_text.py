"""Delimited text, of which only the lines that show its layout are split into cells."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .._input.date_text import DATE, WHOLE_NUMBER_DATE
from ._bytes import count_of

_LINE, _COMMENTS = re.compile(rb"[^\s,;][^\n]*"), re.compile(rb"(?:[#!^][^\n]*+\n\s*+)++")
_BLANK_LINES = re.compile(rb"[\s,;]*\n")
# The head is this many rows, or fewer where they are so wide that splitting them would be slow.
_HEAD_ROWS, _WIDE_HEAD_ROWS, _HEAD_BYTES = 200, 16, 100_000
_SNIFFED_BYTES = 2000  # of each line
_LONGEST_DATE = 5  # in words: 8 Jan 2024 04:00 PM


class Row(NamedTuple):
    line: int
    cells: list[str]
    start: int  # in bytes; in an outline, it takes in the lines that were passed over
    end: int


@dataclass(frozen=True)
class Text:
    data: bytes  # UTF-8, with line feeds
    delimiter: str

    def rows(self, position: int = 0, line: int = 1) -> Iterator[Row]:
        """The rows that are not blank, from a position that is on the given line."""
        data = self.data

        def lines() -> Iterator[str]:
            nonlocal position, line
            while position < len(data):
                start, position = position, data.find(b"\n", position) + 1 or len(data)
                line += 1
                text = data[start:position].decode()
                yield text.strip() if self.delimiter == " " else text

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        while position < len(data):
            if blank := _BLANK_LINES.match(data, position):
                line, position = line + data.count(b"\n", position, blank.end()), blank.end()
            first, start = line, position
            try:
                cells = list(map(str.strip, next(reader, [])))
            except csv.Error as error:
                raise ValueError(
                    f"line {first} is not valid CSV ({error}). Look for an unclosed quote."
                ) from error
            if any(cells):
                yield Row(
                    first, _rejoin(cells) if self.delimiter == " " else cells, start, position
                )

    def outline(self, head: list[Row], plain: bytes) -> list[Row]:
        """The head, the last row, and each row that does not start as `plain`, with neighbours."""
        data, rows, line, counted = self.data, list(head), 1, 0
        is_plain, odd = re.compile(plain).match, re.compile(rb"\n(?!" + plain + rb")")
        while rows[-1].end < len(data):
            last = rows[-1]
            position, beginning = last.end, data.rfind(b"\n", 0, last.end - 1) + 1
            if is_plain(data, beginning):
                found = odd.search(data, last.end - 1)
                before = found.start() if found else len(data)
                position = max(last.end, data.rfind(b"\n", 0, before) + 1)
            line, counted = line + count_of(b"\n", data, counted, position), position
            following = list(itertools.islice(self.rows(position, line), _WIDE_HEAD_ROWS))
            if not following:
                break
            if position > last.end:
                following[0] = following[0]._replace(start=last.end)
            rows += following
        return rows


def head_of(rows: Iterator[Row]) -> list[Row]:
    head: list[Row] = []
    size = 0
    for row in itertools.islice(rows, _HEAD_ROWS):
        head.append(row)
        size += len(",".join(row.cells))
        if len(head) >= _WIDE_HEAD_ROWS and size > _HEAD_BYTES:
            break
    return head


def _rejoin(cells: list[str]) -> list[str]:
    """Where spaces part the cells, they also part an unquoted date such as Jan 2021."""
    for words in range(min(_LONGEST_DATE, len(cells) - 1), 1, -1):
        if DATE.fullmatch(date := " ".join(cells[:words])):
            return [date, *cells[words:]]
    return cells


def delimited(data: bytes) -> Text:
    """The delimiter is the one that sets the dates apart; a decimal comma cannot do that."""
    comments = _COMMENTS.match(data)
    start = comments.end() if comments and data.count(b"\n", comments.end()) > 1 else 0
    lines = itertools.islice(_LINE.finditer(data, start), 100)
    sample = "\n".join(line[0][:_SNIFFED_BYTES].decode(errors="ignore") for line in lines)

    def split(delimiter: str) -> list[list[str]]:
        texts = (Text(line.encode(), delimiter) for line in sample.split("\n"))
        return [row.cells for text in texts for row in text.rows() if len(row.cells) > 1]

    rows = {delimiter: split(delimiter) for delimiter in ";\t|, "}
    dated = {delimiter: sum(map(_has_date, rows[delimiter])) for delimiter in rows}
    best = max(";\t|,", key=dated.__getitem__)
    if dated[best] > 1:
        return Text(data, best)
    most = [each for each in "\t;|," if 2 * len(rows[each]) > sample.count("\n") + 1]
    # Without dates, it is the one that parts the most lines into the same number of cells.
    most.sort(key=lambda each: -_agreeing(rows[each]))
    most += " " * (2 * len(rows[" "]) > sample.count("\n") + 1)
    if dated[" "] > max(dated[best], 1):
        return Text(data, " ")
    return Text(data, best if dated[best] else next(iter(most), ","))


def _agreeing(rows: list[list[str]]) -> int:
    """The rows of the commonest width. R's header has one cell fewer, and a long line is cut."""
    widths = [len(cells) for cells in rows]
    usual = max(set(widths), key=widths.count)
    return sum(
        usual - 1 <= len(cells) <= usual or sum(map(len, cells)) + len(cells) > 0.6 * _SNIFFED_BYTES
        for cells in rows
    )


def _has_date(cells: list[str]) -> bool:
    return bool(WHOLE_NUMBER_DATE.fullmatch(cells[0])) or any(map(DATE.fullmatch, cells[:20]))
