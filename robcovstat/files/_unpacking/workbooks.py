"""Excel's sheets as CSV, at a cost set by the filled cells and not by the sheet's extent."""

import csv
import io
import itertools
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any

from ..._input.messages import import_extra
from .limits import Allowance, RefusedError

# A sheet's XML is slow to parse, and a real one shrinks at most about 30 times.
_XML_WEIGHT = 2


def read_xlsx(data: bytes, allowance: Allowance) -> list[str]:
    # zipfile gives no more than a member declares.
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    allowance.check(sum(member.file_size for member in members), _XML_WEIGHT)
    book = import_extra("openpyxl", "excel").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the declared extent counts formatted cells, and may be wrong
    return [_to_csv(sheet.iter_rows(values_only=True), allowance) for sheet in book.worksheets]


def read_xls(data: bytes, allowance: Allowance) -> list[str]:
    xlrd = import_extra("xlrd", "excel")
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise RefusedError("it is an encrypted Excel file. Save it without a password.")
    try:
        book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        raise RefusedError(
            f"it is an Office file, but no readable xls workbook ({error}). Save it as xlsx or CSV."
        ) from error

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)  # 20240131 may be a date, and 10001 a name
        return None if cell.value == "" else cell.value

    return [_to_csv(([*map(value, r)] for r in s.get_rows()), allowance) for s in book.sheets()]


def _to_csv(rows: Iterable[Sequence[object]], allowance: Allowance) -> str:
    filled, size = {}, 0
    for line, row in enumerate(rows, 1):
        if line > 2**20:
            raise RefusedError("a sheet has more rows than Excel's 1,048,576. It may be damaged.")
        if count := len(row) - row.count(None):
            # Stop at the last value: empty formatted cells may run on to column XFD.
            values = itertools.islice(((k, x) for k, x in enumerate(row) if x is not None), count)
            filled[line] = {k: " ".join(str(x).strip().splitlines()) for k, x in values}
            # A long text is stored once, however many cells show it.
            allowance.check(size := size + sum(map(len, filled[line].values())))
    used = set[int]().union(*filled.values())
    # One empty column is enough to set two blocks apart.
    columns = sorted(used | {k + 1 for k in used})[:-1]
    allowance.check_cells(len(filled) * len(columns))
    text = io.StringIO()
    lines = range(1, max(filled, default=0) + 1)
    written = (map(filled[line].get, columns) if line in filled else () for line in lines)
    csv.writer(text, lineterminator="\n").writerows(written)
    return text.getvalue()
