"""A table's body, parsed by pandas. Only ragged rows are first split and checked one by one."""

import contextlib
import csv
import io
import itertools
import os
import re
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from ._anchor import cell
from ._bytes import count_of
from ._cells import Cells, as_labels
from ._codes import MissingCodes
from ._names import ASSETS, key
from ._numbers import decimal_mark, is_number, is_text
from ._options import Options
from ._tables import RawTable
from ._text import Row, Text
from ._typed import Typed

# The commonest missing values. Any other leaves its column as text, for `parse_numbers`.
_MISSING = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL", ".", "-", "B", "C"]
# pandas rounds correctly unasked from 3.1 on, and deprecates the option there.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_ROUNDING = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_NARROW = 100  # a table with more columns is wide, and only its first few may be labels
_LEADING_LABELS = 5
_BATCH_CELLS = 50_000  # large enough to hide the cost of a call, and small beside the table
_PIECE_BYTES, _MOST_THREADS = 4_000_000, 8
_PADDED_CODE = re.compile(r"0\d+|\d{1,2}:\d\d.*")
_TIME_NAME = re.compile(r"time|heure|hora|zeit|时间")


def read_body(table: RawTable, options: Options, missing: list[str] = _MISSING) -> Cells:
    names, source = dict(enumerate(table.header.names)), table.source
    mark, is_clear = _sample_mark(table, options)
    labels = _label_columns(table, options) if is_clear else set(names)
    if isinstance(source, Typed):
        cells = _read_typed(source, table.body, labels)
    else:
        cells = _read_text(source, table, _settings(labels, table, mark, missing))
    for k in labels:
        if not (k in table.date_columns and cells[k].dtype.kind == "M"):
            cells[k] = as_labels(cells[k])
    return Cells(cells, names, mark).with_codes(MissingCodes(options.missing))


def _read_typed(source: Typed, body: list[Row], labels: set[int]) -> pd.DataFrame:
    cells = pd.concat([source.frame.loc[a.line : b.line] for a, b in _stretches(body)])
    for k, kind in enumerate(cells.dtypes):
        if kind.kind not in "fiu" and k not in labels:
            cells[k] = texts = as_labels(cells[k])
            with contextlib.suppress(ValueError):
                cells[k] = texts.cat.categories.map(_typed_number).to_numpy()[texts.cat.codes]
    return cells


def _typed_number(text: str) -> float:
    return int(text) if text.isdigit() else np.nan if text in _MISSING else float(text)


def _read_text(text: Text, table: RawTable, settings: dict[str, Any]) -> pd.DataFrame:
    names = table.header.names
    usual = Counter(len(row.cells) for row in table.body).most_common(1)[0][0]
    for row in table.body:
        _check_width(row, names, usual)
    is_even = usual == len(names) == len(table.body[0].cells)
    cells = _read_regular(text, table.body, settings) if is_even else None
    return _read_ragged(text, table, usual, settings) if cells is None else cells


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


def _settings(
    labels: set[int], table: RawTable, mark: str | None, missing: list[str]
) -> dict[str, Any]:
    values = (k for k in range(len(table.header.names)) if k not in labels)
    only_dates = labels <= set(table.date_columns)
    return _ROUNDING | {
        "header": None,
        "dtype": dict.fromkeys(labels, object),
        "na_values": missing if only_dates else dict.fromkeys(values, missing),
        "keep_default_na": False,
        "skipinitialspace": True,
        "decimal": mark or ".",
    }


def _parse(source: io.BytesIO, **settings: Any) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # `parse_numbers` takes a mixture
        cells: pd.DataFrame = pd.read_csv(source, **settings)
    return cells


def _parse_lines(data: bytes, start: int, count: int, settings: dict[str, Any]) -> pd.DataFrame:
    """So many lines from `start`, in a piece for each core. pandas does that only for a path."""
    pieces = min(os.cpu_count() or 1, _MOST_THREADS, 1 + (len(data) - start) // _PIECE_BYTES)
    starts, counts = [start], list[int]()
    for k in range(1, pieces):
        cut = data.find(b"\n", start + k * (len(data) - start) // pieces) + 1
        lines = count_of(b"\n", data, starts[-1], cut)
        if 0 < lines < count - sum(counts) and not count_of(b'"', data, start, cut) % 2:
            starts, counts = [*starts, cut], [*counts, lines]
    settings = settings | {"skipinitialspace": data.find(b" ", start) >= 0}

    def parse(position: int, rows: int) -> pd.DataFrame:
        source = io.BytesIO(data)  # shares the bytes, where a slice would copy them
        source.seek(position)
        return pd.DataFrame(pd.read_csv(source, nrows=rows, **settings))

    with warnings.catch_warnings(), ThreadPoolExecutor(len(starts)) as pool:
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        parts = list((pool.map if counts else map)(parse, starts, [*counts, count - sum(counts)]))
    return pd.concat(parts) if counts else parts[0]


def _stretches(body: list[Row]) -> list[tuple[Row, Row]]:
    """The first and last row of each run of lines that nothing interrupts."""
    breaks = [k for k in range(1, len(body)) if body[k].start != body[k - 1].end]
    return [(body[a], body[b - 1]) for a, b in itertools.pairwise([0, *breaks, len(body)])]


def _read_regular(text: Text, body: list[Row], settings: dict[str, Any]) -> pd.DataFrame | None:
    """The cells, if each line is one row with as many fields as the first."""
    data, fields, stretches = text.data, len(body[0].cells), _stretches(body)
    spans = [pd.RangeIndex(first.line, last.line + 1) for first, last in stretches]
    lines, mark = spans[0].append(spans[1:]), text.delimiter.encode()
    marks = sum(count_of(mark, data, first.start, last.end) for first, last in stretches)
    if marks != len(lines) * (fields - 1):
        return None
    start = body[0].start
    if len(stretches) > 1:
        data, start = b"".join(data[first.start : last.end] for first, last in stretches), 0
    source = io.BytesIO(data)
    source.seek(start)
    cells = _read_wide(text, source, (len(lines), fields), settings) if fields > _NARROW else None
    if cells is None:
        with contextlib.suppress(pd.errors.ParserError, pd.errors.EmptyDataError):
            cells = _parse_lines(data, start, len(lines), settings | {"sep": text.delimiter})
    return None if cells is None or cells.shape != (len(lines), fields) else cells.set_axis(lines)


def _read_wide(
    text: Text, source: io.BytesIO, shape: tuple[int, int], settings: dict[str, Any]
) -> pd.DataFrame | None:
    """Plain numbers after a few labels, parsed as one column: pandas pays dearly for each one."""
    mark, lead = text.delimiter.encode(), max(settings["dtype"], default=0) + 1
    if lead > _LEADING_LABELS:
        return None
    width = shape[1] - lead
    values = np.empty((shape[0], width))
    lines = (line.removesuffix(b"\n") for line in itertools.islice(source, shape[0]))
    given = settings["na_values"]
    missing = next(iter(given.values())) if isinstance(given, dict) else given
    as_column = settings | {"dtype": float, "na_values": missing, "skip_blank_lines": False}
    labels: list[bytes] = []
    while batch := list(itertools.islice(lines, 1 + _BATCH_CELLS // width)):
        if any(line.count(mark) != lead + width - 1 for line in batch):
            return None
        split = [line.split(mark, lead) for line in batch]
        column = io.BytesIO(b"".join(each.pop().replace(mark, b"\n") + b"\n" for each in split))
        try:
            numbers = _parse(column, sep=text.delimiter, names=[0], **as_column).to_numpy()
            values[len(labels) : len(labels) + len(batch)] = numbers.reshape(len(batch), width)
        except ValueError:
            return None
        labels += map(mark.join, split)
    front = _parse(io.BytesIO(b"\n".join(labels)), sep=text.delimiter, **settings)
    rest = pd.DataFrame(values, columns=range(lead, lead + width), copy=False)
    return pd.concat([front, rest], axis=1) if front.shape == (len(rest), lead) else None


def _read_ragged(text: Text, table: RawTable, usual: int, settings: dict[str, Any]) -> pd.DataFrame:
    names, lines, source = table.header.names, [], io.BytesIO()
    clean = io.TextIOWrapper(source, "utf-8", newline="")
    writer = csv.writer(clean, delimiter="\t")
    for first, last in _stretches(table.body):
        for row in text.rows(first.start, first.line):
            _check_width(row, names, usual)
            writer.writerow(row.cells[: len(names)] + [""] * (len(names) - len(row.cells)))
            lines.append(row.line)
            if row.end >= last.end:
                break
    clean.flush()
    source.seek(0)
    return _parse(source, sep="\t", **settings).set_axis(lines)


def _check_width(row: Row, names: list[str], usual: int) -> None:
    # A sheet pads all its rows alike, so one that is longer has been shifted.
    named = len(names) - (len(row.cells) > usual and not names[-1])
    if any(row.cells[named:]):
        raise ValueError(
            f"line {row.line} has {len(row.cells)} fields, but the header has {named}. "
            "Look for a stray delimiter, or an unquoted decimal comma."
        )
    if any(names[len(row.cells) : usual]):
        raise ValueError(
            f"line {row.line} has only {len(row.cells)} of {min(usual, len(names))} fields. The "
            "file may be cut short; if values are missing, give each an empty field."
        )
