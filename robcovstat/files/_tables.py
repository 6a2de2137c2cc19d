"""Finding the dated tables among a file's titles, notes and footers."""

import itertools
from dataclasses import dataclass

from .._input.messages import warn
from ._anchor import Anchor, NoDatesError, cell, find_anchor
from ._header import Header, bad_date, find_header, holds_data
from ._numbers import is_number
from ._options import Options
from ._text import Row, Text
from ._typed import Typed


@dataclass
class RawTable:
    source: Text | Typed
    above: list[Row]  # all since the last table
    header: Header
    body: list[Row]  # in outline
    date_columns: tuple[int, ...]  # the likeliest first


def find_tables(source: Text | Typed, head: list[Row], options: Options) -> list[RawTable]:
    titles = [row for row in head if row.line < (options.header or 0)]
    below = head[len(titles) :] or head
    anchor = find_anchor(below, options.date or None)
    if isinstance(source, Typed):
        rows = source.outline(head, anchor)
    else:
        rows = source.outline(head, anchor.pattern(below, source.delimiter))
    dates = (anchor.column, *anchor.others)
    tables: list[RawTable] = []
    above: list[Row] = []
    for is_body, group in itertools.groupby(rows, anchor.dated):
        run = list(group)
        if not (is_body and (tables or _starts_table(run, anchor, options))):
            above += run
            continue
        header = find_header(above, run, anchor, options.header)
        if tables and _continues(tables[-1], header, above):
            tables[-1].body += run
        elif header is not None:
            tables.append(RawTable(source, above, header, run, dates))
        above = []
    if not tables:
        has_numbers = any(is_number(text) for row in head for text in anchor.values(row))
        error = ValueError if has_numbers else NoDatesError  # a sheet of notes may hold a date
        raise error("it has no header row above its dates. Add one that names the columns.")
    _check_footer(above, anchor)
    return tables


def _starts_table(run: list[Row], anchor: Anchor, options: Options) -> bool:
    """A title may hold a date too, but no numbers beside it."""
    if run[0].line <= (options.header or 0):
        return False
    passed_over = run[-1].line - run[0].line >= len(run) > 2
    return passed_over or any(is_number(text) for row in run for text in anchor.values(row))


def _continues(table: RawTable, header: Header | None, between: list[Row]) -> bool:
    """After a comment, or a repeated header."""
    return header is None or (header == table.header and len(between) == 1)


def _check_footer(rows: list[Row], anchor: Anchor) -> None:
    for row in rows:
        if holds_data(row, anchor):
            label = cell(row, anchor.column)
            if any(map(str.isdigit, label)):
                raise bad_date(row, anchor)
            warn(f"line {row.line} ({label!r}) has no date, and was taken for a footer.")
