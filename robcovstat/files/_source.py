"""A file, however it was saved, as rows of trimmed text cells."""

import codecs
import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from .._input.messages import warn
from ._dates import DATE, WHOLE_NUMBER_DATE
from ._formats import open_parts

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path, encoding: str | None) -> list[Row]:
    """The rows that are not blank. The content tells the format, whatever the file's name."""
    parts, rows = open_parts(path), []
    for number, part in enumerate(parts, 1):
        if len(parts) > 1:
            rows.append(Row(0, [f"Table {number}"]))
        text = _decode(part, encoding) if isinstance(part, bytes) else part.to_csv(index=False)
        rows += _split(text)
    filled = [row for row in rows if any(row.cells)]
    if len(filled) < 2:
        raise ValueError("it is empty, or holds only a header. Check that it is the right file.")
    return filled


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if data.startswith(mark)), None
    )
    if encoding is None and data[:400].count(0) > len(data[:400]) // 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding is not None:
            raise ValueError(
                f"it cannot be read as {encoding} ({error}). Set encoding=..."
            ) from error
    warn(
        "the file is not UTF-8, so it was read as Windows-1252. The numbers are the same in any "
        "code page; if names look wrong, set encoding=..."
    )
    return data.decode("cp1252", errors="replace")


def _split(text: str) -> list[Row]:
    text = re.sub("[\ufeff\u200b\x1a]", "", text).rstrip("\0")
    if "\0" in text:
        raise ValueError("it is not a text, xlsx or Parquet file. Save it as one.")
    lines = io.StringIO(text, newline=None).readlines()

    def rows(some: list[str], delimiter: str) -> list[Row]:
        if delimiter == " ":
            some = [line.strip() for line in some]
        reader = csv.reader(some, delimiter=delimiter, skipinitialspace=True)
        return [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]

    def dated_rows(delimiter: str) -> int:
        sample = (row.cells for row in rows(lines[:100], delimiter) if len(row.cells) > 1)
        return sum(
            bool(WHOLE_NUMBER_DATE.fullmatch(cells[0])) or any(map(DATE.fullmatch, cells[:20]))
            for cells in sample
        )

    try:
        # The delimiter is the one that sets the dates apart; a decimal comma cannot do that.
        scores = {delimiter: dated_rows(delimiter) for delimiter in ";\t|,"}
        best = max(scores, key=scores.__getitem__)
        return rows(lines, best if scores[best] > 1 or dated_rows(" ") <= scores[best] else " ")
    except csv.Error as error:
        raise ValueError(f"it is not valid CSV ({error}). Look for an unclosed quote.") from error
