"""A table's body, parsed by pandas. Only ragged rows are first split and checked one by one."""

import csv
import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ._anchor import cell
from ._cells import Cells
from ._names import ASSETS, key
from ._numbers import decimal_mark, is_number, is_text
from ._options import Options
from ._tables import RawTable
from ._text import Row

# The commonest missing values. Any other leaves its column as text, for `parse_numbers`.
_MISSING = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL", ".", "-", "B", "C"]
# pandas rounds correctly unasked from 3.1 on, and deprecates the option there.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_ROUNDING = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_NARROW = 100  # a table with more columns is wide, and only its first few may be labels
_LEADING_LABELS = 5
_BATCH_CELLS = 50_000  # large enough to hide the cost of a call, and small beside the table
_PADDED_CODE = re.compile(r"0\d+|\d{1,2}:\d\d.*")
_TIME_NAME = re.compile(r"time|heure|hora|zeit|时间")


def read_body(table: RawTable, options: Options) -> Cells:
    usual = Counter(len(row.cells) for row in table.body).most_common(1)[0][0]
    for row in table.body:
        _check_width(row, table.header.names, usual)
    mark, is_clear = _sample_mark(table, options)
    width = len(table.header.names)
    labels = _label_columns(table, options) if is_clear else set(range(width))
    settings = _settings(labels, table, mark)
    cells = _read_regular(table, usual, settings)
    if cells is None:
        cells = _read_ragged(table, usual, settings)
    if cells.shape[1] != width:
        cells = cells.reindex(columns=range(width))
    for k in labels.intersection(range(min(usual, width))):
        cells[k] = _trimmed(cells[k])
    return Cells(cells, dict(enumerate(table.header.names)), mark)


def _trimmed(column: "pd.Series[Any]") -> "pd.Categorical[str]":
    codes, distinct = pd.factorize(column.to_numpy())
    places, texts = pd.factorize(np.array([*map(str.strip, distinct), ""], dtype=object))
    return pd.Categorical.from_codes(places.astype(np.int32)[codes], pd.Index(texts, dtype=object))


def _sample_mark(table: RawTable, options: Options) -> tuple[str | None, bool]:
    """The decimal mark, and whether the outline's numbers are enough to go on."""
    if options.decimal:
        return options.decimal, True
    if not any("," in "".join(row.cells) for row in table.body):
        return None, True
    values = (
        text
        for row in table.body[:200]
        for k, text in enumerate(row.cells[:_NARROW])
        if k not in table.date_columns and is_number(text)
    )
    try:
        return decimal_mark(list(values)), True
    except ValueError:
        return None, False


def _label_columns(table: RawTable, options: Options) -> set[int]:
    """Dates, names and codes stay text, so that 000001 and the ticker NA survive."""
    labels = set(table.date_columns)
    asset = options.named[0] if len(options.named) == 2 else None
    for k, name in enumerate(table.header.names[:_NARROW]):
        sample = {cell(row, k) for row in table.body[:200]} - {""}
        is_named = name == asset or key(name) in ASSETS or _TIME_NAME.search(key(name))
        if is_named or any(map(_PADDED_CODE.fullmatch, sample)) or _holds_words(sample, table):
            labels.add(k)
    return labels


def _holds_words(sample: set[str], table: RawTable) -> bool:
    """In a wide table, a column of NA is a late listing and no ticker."""
    if not sample or any(map(is_number, sample)):
        return False
    return len(table.header.names) <= _NARROW or any(map(is_text, sample))


def _settings(labels: set[int], table: RawTable, mark: str | None) -> dict[str, Any]:
    values = (k for k in range(len(table.header.names)) if k not in labels)
    only_dates = labels <= set(table.date_columns)
    return _ROUNDING | {
        "header": None,
        "dtype": dict.fromkeys(labels, object),
        "na_values": _MISSING if only_dates else dict.fromkeys(values, _MISSING),
        "keep_default_na": False,
        "skipinitialspace": True,
        "decimal": mark or ".",
    }


def _parse(source: io.BytesIO, **settings: Any) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # `parse_numbers` takes a mixture
        cells: pd.DataFrame = pd.read_csv(source, **settings)
    return cells


def _stretches(body: list[Row]) -> list[tuple[Row, Row]]:
    """The first and last row of each run of lines that nothing interrupts."""
    breaks = [k for k in range(1, len(body)) if body[k].start != body[k - 1].end]
    return [(body[a], body[b - 1]) for a, b in itertools.pairwise([0, *breaks, len(body)])]


def _read_regular(table: RawTable, fields: int, settings: dict[str, Any]) -> pd.DataFrame | None:
    """The cells, if each line is one row with the same number of fields."""
    data, delimiter, stretches = table.text.data, table.text.delimiter, _stretches(table.body)
    lines = [pd.RangeIndex(first.line, last.line + 1) for first, last in stretches]
    count = sum(map(len, lines))
    marks = sum(data.count(delimiter.encode(), first.start, last.end) for first, last in stretches)
    is_even = marks == count * (fields - 1) and len(table.body[0].cells) == fields
    if not is_even or fields != len(table.header.names):
        return None
    if fields > _NARROW and (cells := _read_wide(table, settings)) is not None:
        return cells.set_axis(lines[0].append(lines[1:])) if len(cells) == count else None
    if len(stretches) == 1:
        source = io.BytesIO(data)  # shares the bytes, where a slice would copy them
        source.seek(table.body[0].start)
    else:
        source = io.BytesIO(b"".join(data[first.start : last.end] for first, last in stretches))
    try:
        cells = _parse(source, sep=delimiter, nrows=count, **settings)
    except pd.errors.ParserError:
        return None
    if cells.shape != (count, fields):
        return None
    cells.index = lines[0].append(lines[1:])
    return cells


def _read_wide(table: RawTable, settings: dict[str, Any]) -> pd.DataFrame | None:
    """Plain numbers after a few labels, parsed as one column: pandas pays dearly for each one."""
    mark, lead = table.text.delimiter.encode(), max(settings["dtype"], default=0) + 1
    if lead > _LEADING_LABELS:
        return None
    stretches, width = _stretches(table.body), len(table.header.names) - lead
    values = np.empty((sum(last.line - first.line + 1 for first, last in stretches), width))
    lines = (line for first, last in stretches for line in table.text.lines(first.start, last.end))
    as_column = settings | {"dtype": float, "na_values": _MISSING, "skip_blank_lines": False}
    labels: list[bytes] = []
    while batch := list(itertools.islice(lines, 1 + _BATCH_CELLS // width)):
        if any(line.count(mark) != lead + width - 1 for line in batch):
            return None
        split = [line.split(mark, lead) for line in batch]
        column = io.BytesIO(b"".join(each.pop().replace(mark, b"\n") + b"\n" for each in split))
        try:
            numbers = _parse(column, sep=table.text.delimiter, names=[0], **as_column).to_numpy()
            values[len(labels) : len(labels) + len(batch)] = numbers.reshape(len(batch), width)
        except ValueError:
            return None
        labels += map(mark.join, split)
    front = _parse(io.BytesIO(b"\n".join(labels)), sep=table.text.delimiter, **settings)
    rest = pd.DataFrame(values, columns=range(lead, lead + width), copy=False)
    return pd.concat([front, rest], axis=1) if front.shape == (len(rest), lead) else None


def _read_ragged(table: RawTable, usual: int, settings: dict[str, Any]) -> pd.DataFrame:
    names, lines, source = table.header.names, [], io.BytesIO()
    clean = io.TextIOWrapper(source, "utf-8", newline="")
    writer = csv.writer(clean, delimiter="\t")
    for row in _every_row(table, _stretches(table.body)):
        _check_width(row, names, usual)
        writer.writerow(row.cells[: len(names)] + [""] * (len(names) - len(row.cells)))
        lines.append(row.line)
    clean.flush()
    source.seek(0)
    return _parse(source, sep="\t", **settings).set_axis(lines)


def _every_row(table: RawTable, stretches: Iterable[tuple[Row, Row]]) -> Iterator[Row]:
    for first, last in stretches:
        for row in table.text.rows(first.start, first.line):
            yield row
            if row.end >= last.end:
                break


def _check_width(row: Row, names: list[str], usual: int) -> None:
    if any(row.cells[len(names) :]):
        raise ValueError(
            f"line {row.line} has {len(row.cells)} fields, but the header has {len(names)}. "
            "Look for a stray delimiter, or an unquoted decimal comma."
        )
    if any(names[len(row.cells) : usual]):
        raise ValueError(
            f"line {row.line} has only {len(row.cells)} of {min(usual, len(names))} fields. The "
            "file may be cut short; if values are missing, give each an empty field."
        )
