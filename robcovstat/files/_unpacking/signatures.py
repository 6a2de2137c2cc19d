"""Telling a format by its content."""

import io
import re
import zipfile

from .limits import RefusedError

# Each pattern is long enough that no header of a text table starts so.
_READABLE = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "parquet": rb"PAR1[\x00-\x08\x15]",
    "xls": rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00",
    "stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00",
    "sav": rb"\$FL[23]@\(#\)",
    "por": rb".{40}ASCII SPSS PORT FILE",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}",
    "r": rb"RD[XA][23]\r?\n[XA]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"
    rb"|(RDB[23]\n)?B\n[\x02\x03]\0\0\0",
}
_TEXT_START = rb"(\xef\xbb\xbf)?\s*"
_FOREIGN = {
    "a SAS transport file in the CPORT format": rb"\*\*COMPRESSED\*\*",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF\r\n",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a Feather or Arrow file": rb"ARROW1\0|FEA1\0|\xff{4}..\0\0\x10\0\0\0",
    "an ORC file": rb"ORC[\x00-\x08\x11]|ORC\n.\n",
    "an Avro file": rb"Obj\x01",
    "an encrypted Parquet file": rb"PARE.{0,60}[\x00-\x08]",
    "a NumPy npy file": rb"\x93NUMPY",
    "a Python pickle, which could run code if opened": rb"\x80[\x02-\x05][\x95c}\](]"
    rb"|\(dp\d+\n|\(lp\d+\n|c(copy_reg|pandas|numpy)[\w.]*\n\w+\n[pq]",
    "an SQLite database": rb"SQLite format 3\0",
    "a DuckDB database": rb".{8}DUCK.\0\0\0",
    "an Access database": rb"\0\x01\0\0Standard (Jet|ACE) DB",
    "a PDF document": rb"%PDF-\d",
    "an RTF document": rb"\{\\rtf",
    "a PNG image": rb"\x89PNG",
    "a JPEG image": rb"\xff\xd8\xff",
    "a GIF image": rb"GIF8[79]a",
    "an HTML page": _TEXT_START + rb"(?i:<!doctype html|<(html|head|body|table|meta|div)[\s>])",
    "an XML document": _TEXT_START + rb"(<\?xml|<!--|<\w+ xmlns|<\w+>\s*<\w+[^>]*>[^<]*</)",
    "a JSON file": _TEXT_START + rb'(\{\s*"[^"]*"\s*:|\[\s*[\[{])',
    "a Git LFS pointer to a file that was not fetched": rb"version https://git-lfs",
}
_FOREIGN_ARCHIVES = {
    "a 7z archive": rb"7z\xbc\xaf\x27\x1c",
    "a rar archive": rb"Rar!\x1a\x07",
    "a zstd archive": rb"\x28\xb5\x2f\xfd",
    "an lz4 archive": rb"\x04\x22\x4d\x18",
    "an lzma archive": rb"\x5d\0\0[\x00\x80]",
    "a Unix compress (.Z) archive": rb"\x1f\x9d",
    "a tar archive": rb".{257}ustar(\0|  \0)",
}
# Formats that are zip archives, by a member that each has.
_FOREIGN_ZIPS = {
    "an Excel xlsb workbook": r"xl/workbook\.bin",
    "an OpenDocument (ods) file": r"META-INF/manifest\.xml",
    "a Word document": r"word/document\.xml",
    "a PowerPoint file": r"ppt/presentation\.xml",
    "an Apple Numbers file": r"Index/Document\.iwa",
    "a NumPy npz file": r".*\.npy",
}
_SAVE = "Save the table as CSV, xlsx or Parquet."
_HEAD = 1024


def identify(data: bytes) -> str:
    """The name of a format that can be read, or "text". Any other known format is refused."""
    head = data[:_HEAD]
    if kind := _first_match(_READABLE, head):
        return _identify_zip(data) if kind == "zip" else kind
    if name := _first_match(_FOREIGN_ARCHIVES, head):
        raise RefusedError(f"it is {name}. Unpack it, and name the file inside.")
    if name := _first_match(_FOREIGN, head):
        raise RefusedError(f"it is {name}. {_SAVE}")
    if head and not any(head):
        raise RefusedError("it is not a text file: it starts with zero bytes, and may be damaged.")
    return "text"


def _first_match(patterns: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, start in patterns.items() if re.match(start, head, re.S)), None)


def _identify_zip(data: bytes) -> str:
    members = zipfile.ZipFile(io.BytesIO(data)).namelist()
    if "xl/workbook.xml" in members:
        return "xlsx"
    for name, member in _FOREIGN_ZIPS.items():
        if any(re.fullmatch(member, each) for each in members):
            raise RefusedError(f"it is {name}. {_SAVE}")
    return "zip"
