"""A file, however it was saved, as typed tables or as UTF-8 text with line feeds."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from .._input.messages import warn
from ._formats import open_parts
from ._text import Text, delimited
from ._typed import Typed

_INVISIBLE = "\ufeff\u200b\x1a"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_sources(path: Path, encoding: str | None) -> Iterator[Text | Typed]:
    """One for each sheet or object. Only text and R's older files leave their encoding open."""
    for part in open_parts(path, encoding):
        if isinstance(part, bytes):
            yield delimited(_tidy(_utf8(part, encoding)))
        elif isinstance(part, str):
            yield delimited(_tidy(part.encode(errors="replace")))
        else:
            yield Typed(part)


def _utf8(data: bytes, encoding: str | None) -> bytes:
    if encoding is None and data.isascii() and b"\0" not in data[:400]:
        return data
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if data.startswith(mark)), None
    )
    if encoding is None and data[:400].count(0) > len(data[:400]) // 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8").encode()
    except (UnicodeError, LookupError) as error:
        if encoding is not None:
            raise ValueError(
                f"it cannot be read as {encoding} ({error}). Set encoding=..."
            ) from error
    warn(
        "the file is not UTF-8, so it was read as Windows-1252. The numbers are the same in any "
        "code page; if names look wrong, set encoding=..."
    )
    return data.decode("cp1252", errors="replace").encode()


def _tidy(data: bytes) -> bytes:
    """Each step copies the data only if it has something to change."""
    for mark in map(str.encode, _INVISIBLE):
        if mark[:1] in data:
            data = data.replace(mark, b"")
    data = data.rstrip(b"\0")
    if b"\0" in data:
        raise ValueError("it is not a text, xlsx or Parquet file. Save it as one.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data
