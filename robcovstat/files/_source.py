"""A file, however it was saved, as rows of trimmed text cells."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .._input.messages import import_extra, listing, warn
from ._dates import DATE, WHOLE_NUMBER_DATE

_DECOMPRESSORS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh9": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}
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
    data = path.read_bytes()
    try:
        content = _unpack(data)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each format's library has its own
        raise ValueError(
            f"it cannot be opened, and may be damaged or cut short: {error}"
        ) from error
    rows = _split(_decode(content, encoding)) if isinstance(content, bytes) else content
    filled = [row for row in rows if any(row.cells)]
    if len(filled) < 2:
        raise ValueError("it is empty, or holds only a header. Check that it is the right file.")
    return filled


def _unpack(data: bytes) -> bytes | list[Row]:
    for mark, decompress in _DECOMPRESSORS.items():
        if data.startswith(mark):
            return _unpack(decompress(data))
    if data.startswith(b"PAR1"):
        import_extra("pyarrow", "parquet")
        frame = pd.read_parquet(io.BytesIO(data))
        return frame.to_csv(index=not isinstance(frame.index, pd.RangeIndex)).encode()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if not data.startswith(b"PK\x03\x04"):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" in archive.namelist():
        return _sheets(data)
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    if len(names) != 1:
        raise ValueError(f"the archive holds {listing(names)}. Unpack it, and name one file.")
    return _unpack(archive.read(names[0]))


def _sheets(data: bytes) -> list[Row]:
    book = import_extra("openpyxl", "excel").load_workbook(io.BytesIO(data), data_only=True)
    rows = []
    for sheet in book.worksheets:
        rows.append(Row(0, [f"Sheet {sheet.title}"]))
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            rows.append(
                Row(line, ["" if value is None else str(value).strip() for value in values])
            )
    return rows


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
