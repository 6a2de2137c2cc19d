"""A matrix with no column of dates: gene expression, or any table that is to be transposed."""

import re
from dataclasses import replace

import pandas as pd

from .._input.date_text import DATE
from .._input.messages import warn
from .._input.table import require_unique
from ._body import read_body
from ._cells import Cells
from ._codes import MissingCodes
from ._columns import NO_NUMBER
from ._header import Header
from ._layout import find_sample
from ._names import ROW_LABELS, key
from ._not_data import annotations, warn_of_annotations
from ._numbers import is_number, is_text
from ._options import EVERY_COLUMN, Options, position
from ._tables import RawTable
from ._text import Row, Text
from ._typed import Typed

_GENES = r"(gene|probe|probeset)s?(id|name|symbol)?|(entrez|ensembl|hugo).*|idref"
_ID_HEADING = re.compile(rf"{_GENES}|.*id")
# A heading; Ensembl's, Affymetrix's and Illumina's names; and genes that nearly every study has.
_GENE = re.compile(rf"(?i){_GENES}|ENS[A-Z]*[GT]\d{{6}}.*|\d+(_\w)?_at|ILMN_\d+|A1BG|ACTB|GAPDH")
_MOST_TRIED = 60_000  # names, which is all of a genome


def find_matrix(source: Text | Typed, head: list[Row], options: Options) -> RawTable:
    if isinstance(source, Text):
        missing = NO_NUMBER | MissingCodes(options.missing).texts
        # Dates across the top may be spelled as numbers, such as 20240131.
        header = options.header if options.date is False else options.header or _widest(head)
        return find_sample(
            source, header, missing, options.decimal, not options.transpose, prefer_names=True
        )
    rows, line = source.outline(head, None), options.header or len(source.names)
    top = next((k for k, row in enumerate(rows) if row.line == line), None)
    if top is None or top == len(rows) - 1:
        raise ValueError("it has no header row above its values. See header=LINE.")
    return RawTable(source, rows[:top], Header(rows[top].cells), rows[top + 1 :], ())


def _widest(head: list[Row]) -> int:
    """The first line that is about as full as the table, and so is no title."""
    rows = [row for row in head if not row.cells[0].startswith(("# ", "!", "^"))] or head
    width = len(rows[len(rows) // 2].cells)
    return next((x for x in rows if 2 * sum(map(bool, x.cells)) >= width), rows[0]).line


def read_matrix(table: RawTable, options: Options) -> tuple[pd.DataFrame, bool]:
    """A row an observation, and whether percent signs were applied."""
    cells, index = read_body(table, options), None
    heading, ignored = cells.names[0], options.ignored(cells.names)
    naming = [k for k in _naming_columns(cells, options) if k not in ignored]
    if options.transpose and options.date is False and options.ignore is None:
        ignored = annotations(cells.without(naming))
        if described := [cells.names[k] for k in ignored if any(map(is_number, cells.distinct(k)))]:
            warn_of_annotations(described)
        if ignored[:1] == [0] and not naming and len(cells.distinct(0)) == len(cells.frame):
            naming = [0]  # such as wavelengths
        ignored = [k for k in ignored if cells.names[k] in described]
    if naming:
        if cells.labels(naming[-1]).iloc[-1].lower() in ("total", "totals", "sum"):
            warn(f"line {cells.frame.index[-1]} holds totals, and was taken for a footer.")
            cells = replace(cells, frame=cells.frame.iloc[:-1])
        index, cells = pd.Index(cells.labels(naming[-1]).tolist()), cells.without(naming)
    cells = cells.without(ignored).without_strays().without_text()
    require_unique(pd.Index(list(cells.names.values())), "it", "column names")
    named = [name for name in options.named if name != EVERY_COLUMN and options.date is False]
    if named and not options.transpose:  # the other columns need not be numbers
        cells = replace(cells, names={position(x, cells.names, "columns"): x for x in named})
    values, in_decimals = cells.numbers(list(cells.names))
    frame = pd.DataFrame(values, index, list(cells.names.values()), copy=False)
    if options.transpose:
        if index is None or (index == "").all():
            frame = frame.set_axis([f"V{k + 1}" for k in range(len(frame))])
        frame = frame[(frame.index != "") | frame.notna().any(axis=1)]  # such as a row of units
        if options.date is False:
            require_unique(frame.index, "it", "row names")
        rows = [position(name, dict(enumerate(frame.index)), "columns") for name in named]
        return (frame.iloc[rows] if rows else frame).T, in_decimals
    if index is not None:
        warn_if_genes(heading, index)
    return frame if frame.index.is_unique else frame.reset_index(drop=True), in_decimals


def warn_if_genes(heading: str, names: pd.Index) -> None:
    if any(map(_GENE.fullmatch, [key(heading), *names[:_MOST_TRIED]])):
        warn("its rows seem to be genes, but were read as observations. See transpose=True.")


def _naming_columns(cells: Cells, options: Options) -> list[int]:
    """The column that names the rows, if any does, after one that only counts them."""
    texts, heading, rows = cells.distinct(0), key(cells.names[0]), len(cells.frame)
    is_whole = all(text.isdigit() or not is_number(text) for text in texts)
    is_count = texts in ([str(k + one) for k in range(rows)] for one in (0, 1))
    is_id = options.transpose and (options.date is not False or _ID_HEADING.fullmatch(heading))
    is_label = is_id or (heading in ROW_LABELS and not is_count)
    if _are_words(texts) or (is_whole and is_label and not DATE.fullmatch(cells.names[0])):
        return [0]
    # Variables need names, so any column of distinct words will do; a gene's heading is preferred.
    others = cells.unparsed() if options.transpose else []
    words = [k for k in others if len(each := cells.distinct(k)) == rows and _are_words(each)]
    words.sort(key=lambda k: not _GENE.fullmatch(key(cells.names[k])))
    return [0] * is_count + words[:1]


def _are_words(texts: list[str]) -> bool:
    return 2 * sum(map(is_text, texts)) > len(texts)
