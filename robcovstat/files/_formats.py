"""A file, however it was packed, as delimited text or typed tables."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from .._input.messages import import_extra, listing

_DECOMPRESSORS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}


def open_parts(path: Path) -> list[bytes | pd.DataFrame]:
    """The file's tables, at least one. The content tells the format, whatever the file's name.

    Bytes are delimited text in an unknown encoding; a sheet is UTF-8 CSV with a line for each row.
    A DataFrame is typed data, with its row labels, if any, as its first columns.
    """
    data = path.read_bytes()
    try:
        return _unpack(data)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each format's library has its own
        raise ValueError(
            f"it cannot be opened, and may be damaged or cut short: {error}"
        ) from error


def _unpack(data: bytes) -> list[bytes | pd.DataFrame]:
    for mark, decompress in _DECOMPRESSORS.items():
        if data.startswith(mark):
            return _unpack(decompress(data))
    if data.startswith(b"PAR1"):
        import_extra("pyarrow", "parquet")
        frame = pd.read_parquet(io.BytesIO(data))
        return [frame if isinstance(frame.index, pd.RangeIndex) else frame.reset_index()]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if not data.startswith(b"PK\x03\x04"):
        return [data]
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" in archive.namelist():
        return [*_sheets(data)]
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    if len(names) != 1:
        raise ValueError(f"the archive holds {listing(names)}. Unpack it, and name one file.")
    return _unpack(archive.read(names[0]))


def _sheets(data: bytes) -> list[bytes]:
    book = import_extra("openpyxl", "excel").load_workbook(io.BytesIO(data), data_only=True)
    sheets = []
    for sheet in book.worksheets:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(sheet.iter_rows(values_only=True))
        sheets.append(text.getvalue().encode())
    return sheets
