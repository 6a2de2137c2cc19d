"""Finding the dated tables among a file's titles, notes and footers."""

import itertools
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from .._input.messages import warn
from ._dates import DATE, WHOLE_NUMBER_DATE
from ._numbers import is_number
from ._source import Row

# A row of these under the header gives the columns' unit.
_UNITS = {"-": "", "%": " (%)", "(%)": " (%)", "[%]": " (%)", "USD": ""}


@dataclass
class RawTable:
    above: list[Row]  # all since the last table
    header: list[str]
    body: list[Row]
    date_column: int

    def cells(self) -> pd.DataFrame:
        """Text by line and position, as wide as the header."""
        width, rows = len(self.header), []
        usual = min(width, Counter(len(row.cells) for row in self.body).most_common(1)[0][0])
        for line, cells in self.body:
            if any(cells[width:]):
                raise ValueError(
                    f"line {line} has {len(cells)} fields, but the header has {width}. "
                    "Look for a stray delimiter, or an unquoted decimal comma."
                )
            if any(self.header[len(cells) : usual]):
                raise ValueError(
                    f"line {line} has only {len(cells)} of {usual} fields. The file may be cut "
                    "short; if values are missing, give each an empty field."
                )
            rows.append(cells[:width] + [""] * (width - len(cells)))
        return pd.DataFrame(rows, [row.line for row in self.body], dtype=object)


def find_tables(rows: list[Row]) -> list[RawTable]:
    column, whole_numbers = _date_column(rows)

    def dated(row: Row) -> bool:
        cell = "".join(row.cells[column : column + 1])
        return bool(DATE.fullmatch(cell) or (whole_numbers and WHOLE_NUMBER_DATE.fullmatch(cell)))

    tables: list[RawTable] = []
    above: list[Row] = []
    for is_body, group in itertools.groupby(rows, dated):
        run = list(group)
        if not is_body or not (
            tables or any(is_number(c) for row in run for c in _values(row, column))
        ):
            above += run
            continue
        header = _header(above, run, column)
        if tables and (header is None or (header == tables[-1].header and len(above) == 1)):
            tables[-1].body += run  # after a comment, or a repeated header
        elif header is not None:
            tables.append(RawTable(above, header, run, column))
        above = []
    if not tables:
        raise ValueError("it has no header row above its dates. Add one that names the columns.")
    for row in filter(lambda row: _holds_data(row, column), above):
        label = "".join(row.cells[column : column + 1])
        if any(map(str.isdigit, label)):
            raise _bad_date(row, column)
        warn(f"line {row.line} ({label!r}) has no date, and was taken for a footer.")
    return tables


def _date_column(rows: list[Row]) -> tuple[int, bool]:
    """Its position, and whether years and day numbers count as dates in it."""
    sample = rows[:200]
    counts = Counter(
        k for row in sample for k, cell in enumerate(row.cells) if DATE.fullmatch(cell)
    )
    numbered = sum(bool(WHOLE_NUMBER_DATE.fullmatch(row.cells[0])) for row in sample)
    most = max(counts.values(), default=0)
    if most < 2 <= numbered:
        return 0, True
    if not most or most < len(counts):
        raise ValueError(
            "it has no column of dates. Put one date in each row, as in 2024-01-31, with the "
            "assets across the columns."
        )
    candidates = sorted(k for k, count in counts.items() if count > most / 2)
    named = [
        k for k in candidates
        if any("".join(row.cells[k : k + 1]).lower() in ("date", "dlycaldt") for row in sample)
    ]  # fmt: skip
    column = (named or candidates)[0]
    return column, column == 0


def _values(row: Row, column: int) -> list[str]:
    return [cell for k, cell in enumerate(row.cells) if cell and k != column]


def _holds_data(row: Row, column: int) -> bool:
    """Whole numbers may be names, as CRSP's are, but fractions are not."""
    values = _values(row, column)
    numbers = [cell for cell in values if is_number(cell)]
    return 2 * len(numbers) >= len(values) and not all(map(str.isdigit, numbers))


def _bad_date(row: Row, column: int) -> ValueError:
    cell = "".join(row.cells[column : column + 1])
    return ValueError(f"line {row.line}: {cell!r} is not a date. Correct it, or remove the line.")


def _header(above: list[Row], body: list[Row], column: int) -> list[str] | None:
    """The last row above the body that is wide enough to name its columns."""
    filled = max(len(_values(row, column)) for row in body[:50])
    units = ""
    for row in reversed(above):
        if (
            len(above) > 1
            and len(kinds := set(_values(row, column))) == 1
            and kinds <= _UNITS.keys()
        ):
            units = _UNITS[kinds.pop()]
            continue
        if _holds_data(row, column) and len(row.cells) >= len(body[0].cells):
            raise _bad_date(row, column)
        # R's write.table leaves out the header's first field.
        shifted = column == 0 and row.cells[0] and all(
            len(each.cells) == len(row.cells) + 1 and each.cells[-1] for each in body[:3]
        ) and row.cells[0].lower() != "date" and len(row.cells) > 1  # fmt: skip
        cells = [""] * bool(shifted) + row.cells
        if 2 * len(_values(Row(0, cells), column)) > filled and not row.cells[0].startswith("# "):
            return [cell and cell + units for cell in cells]
    return None
