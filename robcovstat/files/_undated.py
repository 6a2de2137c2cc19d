"""A matrix with no dates, such as gene expression: a row an observation, a column a variable."""

import pandas as pd

from .._input.table import require_unique
from ._body import read_body
from ._cells import Cells
from ._header import Header
from ._names import ASSETS, key
from ._numbers import is_number, is_text
from ._options import EVERY_COLUMN, Options, position
from ._tables import RawTable
from ._text import Row, Text

_ROW_LABELS = ("", "unnamed0", "index", "row", "rownames", "sample", "sampleid", "obs", *ASSETS)


def find_matrix(text: Text, head: list[Row], options: Options) -> RawTable:
    rows = text.outline(head, rb"[ \t,;]*[^\s,;#!]")
    rows = [row for row in rows if not row.cells[0].startswith(("# ", "!")) or row is head[0]]
    width = len(head[len(head) // 2].cells)
    wide = (k for k, row in enumerate(rows) if 2 * sum(map(bool, row.cells)) >= width)
    given = (k for k, row in enumerate(rows) if row.line == options.header)
    top = next(given if options.header else wide, None)
    if top is None or top == len(rows) - 1:
        raise ValueError("it has no header row above its values. See header=LINE.")
    names, body = rows[top].cells, rows[top + 1 :]
    if options.header is None and _holds_values(names):
        names, body = [f"V{k + 1}" for k in range(len(names))], rows[top:]
    elif len(body[0].cells) == len(names) + 1 and body[0].cells[-1]:
        names = ["", *names]  # R's write.table leaves out the first field
    return RawTable(text, rows[:top], Header(names), body, ())


def _holds_values(cells: list[str]) -> bool:
    """Whole numbers may be names, if they are distinct."""
    values = [text for text in cells[1:] if text]
    are_codes = all(map(str.isdigit, values)) and len(set(values)) == len(values)
    return not any(map(is_text, values)) and any(map(is_number, values)) and not are_codes


def read_matrix(table: RawTable, options: Options) -> pd.DataFrame:
    cells = read_body(table, options)
    index = None
    if _names_rows(cells):
        labels = pd.Index(cells.labels(0).tolist())
        index, cells = labels if labels.is_unique else None, cells.without([0])
    blank = [k for k, name in cells.names.items() if not name]
    if filled := [k for k in blank if cells.distinct(k)]:
        raise ValueError(f"column {filled[0] + 1} has values but no name. Name it, or remove it.")
    cells = cells.without(blank).without_text()
    require_unique(pd.Index(list(cells.names.values())), "it", "column names")
    named = [name for name in options.named if name != EVERY_COLUMN]
    columns = [position(name, cells.names, "columns") for name in named] or list(cells.names)
    return pd.DataFrame(cells.numbers(columns)[0], index, [cells.names[k] for k in columns])


def _names_rows(cells: Cells) -> bool:
    texts = cells.distinct(0)
    if 2 * sum(map(is_text, texts)) > len(texts):
        return True
    is_whole = all(text.isdigit() or not is_number(text) for text in texts)
    is_count = texts in ([str(k + one) for k in range(len(cells.frame))] for one in (0, 1))
    return is_count or (is_whole and key(cells.names[0]) in _ROW_LABELS)
