"""A list of holdings: a column of assets beside one of weights, or one row under their names."""

from pathlib import Path

import numpy as np
import pandas as pd

from .._input.memory import explaining_memory_errors
from .._input.messages import listing
from .._input.table import require_unique
from ._cells import Cells
from ._names import key
from ._numbers import is_number
from ._source import read_sources
from ._text import Row

_WEIGHTS = ("weight", "weights", "wt", "w", "allocation", "position", "holding", "holdings")


@explaining_memory_errors("reading the file")
def read_holdings_file(
    path: Path, assets: list[str], column: str | None, decimal: str | None, encoding: str | None
) -> tuple["pd.Series[float]", bool]:
    """The numbers by name, and whether the file marked them as percent, which they no longer are.

    The column of names is the one that holds the most of the `assets`.
    """
    try:
        rows = list(next(read_sources(path.expanduser(), encoding)).rows())
        cells, header = _table(rows, set(assets))
        names = max(cells, key=lambda k: cells[k].isin(assets).sum())
        cells = cells[cells[names] != ""]
        require_unique(pd.Index(cells[names]), "it", "assets")
        chosen = _weights_column(cells.drop(columns=names), header, column)
        values, in_decimals = Cells(cells, dict(enumerate(header)), decimal).numbers([chosen])
        weights = pd.Series(values[:, 0], cells[names].tolist())
        if weights.isna().any():
            raise ValueError(f"{listing(weights.index[weights.isna()])} have no weight.")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return weights, in_decimals


def _table(rows: list[Row], assets: set[str]) -> tuple[pd.DataFrame, list[str]]:
    """The rows of holdings, by line, and their columns' names. Titles and notes have no number."""
    body = [row for row in rows if len(row.cells) > 1 and any(map(is_number, row.cells))]
    if not any(assets.intersection(row.cells) for row in rows):
        raise ValueError(
            f"it names none of the fit's assets, such as {listing(sorted(assets), 3)}."
        )
    names, last = rows[-2:][0], rows[-1]
    if _is_across(names, last, assets):
        pairs = [pair for pair in zip(names.cells, last.cells, strict=True) if is_number(pair[1])]
        return pd.DataFrame(pairs, [last.line] * len(pairs)), ["asset", "weight"]
    if body and body[0].cells == ["", "0"]:  # pandas' header for a Series with no name
        body = body[1:]
    if not body:
        raise ValueError("it holds no weights. Give each asset a row, with its name and a number.")
    cells = pd.DataFrame([row.cells for row in body], [row.line for row in body]).fillna("")
    above = [row.cells for row in rows if row.line < body[0].line][-1:]
    unweighted = [row for row in rows if row not in body and assets.intersection(row.cells)]
    if unweighted:
        raise ValueError(f"line {unweighted[0].line} names an asset, but has no weight.")
    header = [*(above[0] if above else ()), *[""] * cells.shape[1]][: cells.shape[1]]
    return cells.astype(object), [name or f"column {k + 1}" for k, name in enumerate(header)]


def _is_across(names: Row, numbers: Row, assets: set[str]) -> bool:
    many, none = len(assets.intersection(names.cells)) > 1, assets.isdisjoint(numbers.cells)
    return many and none and len(names.cells) == len(numbers.cells)


def _weights_column(cells: pd.DataFrame, header: list[str], wanted: str | None) -> int:
    columns: list[int] = cells.columns.tolist()  # type: ignore[assignment]
    if wanted is None:
        counts = [[str(k + one) for k in range(len(cells))] for one in (0, 1)]
        numeric = [k for k in columns if np.mean([is_number(cell) for cell in cells[k]]) >= 0.5]
        numeric = [k for k in numeric if cells[k].tolist() not in counts] or numeric[-1:]
        found = [k for k in columns if key(header[k]) in _WEIGHTS] or numeric
    else:
        found = [k for k in columns if header[k].lower() == wanted.lower()]
    if len(found) != 1:
        names = listing(header[k] for k in found or columns)
        raise ValueError(f"the weights could be in any of {names}. Name one with --column.")
    return found[0]
