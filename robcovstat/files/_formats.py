"""A file, however it was packed, as delimited text or typed tables."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from .._input.memory import explaining_memory_errors
from .._input.messages import listing
from ._unpacking import signatures
from ._unpacking.limits import Allowance, RefusedError, read_file, without_blank_tail
from ._unpacking.parquet import read_folder, read_parquet
from ._unpacking.r_tables import read_r
from ._unpacking.spss_sas import FORMATS, read_spss_or_sas
from ._unpacking.stata import read_stata
from ._unpacking.workbooks import read_xls, read_xlsx

# A compressed workbook in a zip has three; an archive that holds itself has no end.
_MOST_LAYERS = 5
_STREAMS = {"gzip": gzip, "bzip2": bz2, "xz": lzma}
_NOT_A_MEMBER = re.compile(r"/$|(^|/)(\.|__MACOSX)")


def open_parts(path: Path, encoding: str | None = None) -> Sequence[bytes | str | pd.DataFrame]:
    """The file's tables, at least one. The content tells the format, whatever the file's name.

    Bytes are delimited text in an unknown encoding; a str is a sheet as CSV, a line a row.
    A DataFrame is typed data, with its row labels, if any, as its first columns.
    """
    with explaining_memory_errors("opening the file"):
        data = b"" if path.is_dir() else read_file(path)
        try:
            parts = (
                [read_folder(path)]
                if path.is_dir()
                else _parts(data, Allowance(len(data)), encoding)
            )
        except (RefusedError, ImportError, MemoryError, Warning):
            raise
        except Exception as error:  # each format's library has its own
            raise ValueError(
                "it cannot be opened, and may be damaged or cut short: "
                f"{str(error) or type(error).__name__}"
            ) from error
    if not parts:
        raise ValueError("it is empty, or holds no table. Check that it is the right file.")
    return parts


def _parts(
    data: bytes, allowance: Allowance, encoding: str | None
) -> Sequence[bytes | str | pd.DataFrame]:
    for _ in range(_MOST_LAYERS):
        match signatures.identify(data):
            case kind if kind in _STREAMS:
                data = allowance.read(_STREAMS[kind].open(io.BytesIO(data)))
            case "zip":
                data = _only_member(data, allowance)
            case "xlsx":
                return list(filter(None, read_xlsx(data, allowance)))
            case "xls":
                return list(filter(None, read_xls(data, allowance)))
            case "parquet":
                return [read_parquet(data, allowance)]
            case "stata":
                return [read_stata(data)]
            case kind if kind in FORMATS:
                return [read_spss_or_sas(data, kind, allowance, encoding)]
            case "r":
                return read_r(data, allowance, encoding)
            case _:
                return [without_blank_tail(data)]
    raise RefusedError("it is packed in too many archives, one inside another. Unpack it.")


def _only_member(data: bytes, allowance: Allowance) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if not _NOT_A_MEMBER.search(name)]
    if len(names) != 1:
        held = listing(names) or "no file"
        raise RefusedError(f"the archive holds {held}. Unpack it, and name one file.")
    member = archive.getinfo(names[0])
    if member.flag_bits & 1:
        raise RefusedError("the archive has a password. Unpack it, and name the file inside.")
    allowance.check(member.file_size)
    with archive.open(member) as stream:
        return allowance.read(stream)
