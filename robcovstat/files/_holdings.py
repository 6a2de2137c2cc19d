"""A list of holdings: a column of assets beside one of weights, or one row under their names."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._input.memory import explaining_memory_errors
from .._input.messages import listing, warn
from .._input.table import require_unique
from .._input.types import Floats, Mask
from ._cells import Cells
from ._cut_short import warn_if_cut_short
from ._names import key
from ._numbers import is_number, is_text
from ._source import read_sources
from ._text import Row

_WEIGHT = re.compile(
    r"weights?|wt|w|allocation|position|holdings?"
    r"|(pct|percent|percentage)?of(total)?(account|portfolio|fund|nav|assets|netassets|total)"
)
_AMOUNT = re.compile(
    r"(market|mkt|current|position|total)?(value|val)(usd|eur|gbp)?|amount|exposure|notional"
)
_CASH = re.compile(r"(?i)(.*\W)?(cash|money market)(\W.*)?|USD|EUR|GBP|JPY|CHF|CAD|AUD")
# Beside a name that is no asset's, only a plain class of cash counts: a company may be called Cash.
_CLASS_OF_CASH = re.compile(r"(?i)([a-z]{3} )?cash( (&|and).*| equivalents?)?|money market")
_TOTAL = re.compile(r"(?i)(.*\W)?((sub)?totals?|sum)(\W.*)?")
_TRADES = re.compile(r"(trade|transaction|settlement|activity|run)(date|type)|transaction")
_ACCOUNT = re.compile(r"(account|acct)(name|number|no|id|type)?")
_SIGNS = {"long": 1, "short": -1, "buy": 1, "sell": -1}
_SIDE, _NO_SIDE = (
    re.compile(r"side|direction|ls|longshort|position"),
    re.compile(r"term|duration|maturity|period"),
)


class HoldingsFile(NamedTuple):
    weights: "pd.Series[float]"  # by name, and negative if short
    riskless: float  # cash, and whatever had no name
    in_decimals: bool  # whether the file marked them as percent, which they no longer are
    remarks: list[str]  # on what was taken as which


@explaining_memory_errors("reading the file")
def read_holdings_file(
    path: Path,
    assets: list[str],
    column: str | None,
    decimal: str | None,
    encoding: str | None,
    is_money: bool = False,
) -> HoldingsFile:
    """The column of names is the one that holds the most of the `assets`."""
    try:
        source = next(read_sources(path.expanduser(), encoding))
        rows, remarks = _without_trades(list(source.rows()))
        cells, header = _table(rows, set(assets))
        warn_if_cut_short(source, decimal)
        names = max(cells, key=lambda k: cells[k].isin(assets).sum())
        chosen = _weights_column(cells.drop(columns=names), header, column, is_money)
        values, in_decimals = Cells(cells, dict(enumerate(header)), decimal).numbers([chosen])
        signed, of_signs = _with_signs(values[:, 0], cells, header)
        remarks += of_signs
        weights, riskless = _sorted_out(cells, cells[names], signed, set(assets), remarks)
        accounts = [k for k, name in enumerate(header) if _ACCOUNT.fullmatch(key(name))]
        held = cells[cells[names].isin(weights.index)]
        # Shares of two accounts cannot be added, but their money can.
        if (
            is_money
            and weights.index.has_duplicates
            and not held.duplicated([names, *accounts]).any()
        ):
            remarks.append("An asset that several accounts hold was added up.")
            weights = weights.groupby(level=0, sort=False).sum()
        require_unique(weights.index, "it", "assets")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return HoldingsFile(weights, riskless, in_decimals, remarks)


def _without_trades(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """A broker may list trades below the holdings, under a header of their own."""
    kept, trades, first, is_trade = list[Row](), list[int](), None, False
    for row in rows:
        keys = list(map(key, row.cells))
        if len(keys) > 2 and all(is_text(text) or not text for text in row.cells):
            if first is None and any(_WEIGHT.fullmatch(x) or _AMOUNT.fullmatch(x) for x in keys):
                first = keys
            is_trade = first not in (None, keys) and any(map(_TRADES.fullmatch, keys))
        trades.append(row.line) if is_trade else kept.append(row)
    return kept, [f"The trades from line {line} on were left out." for line in trades[:1]]


def _table(rows: list[Row], assets: set[str]) -> tuple[pd.DataFrame, list[str]]:
    """The rows of holdings, by line, and their columns' names. Titles and notes have no number."""
    if not rows:
        raise ValueError("it is empty. Give each asset a row, with its name and a number.")
    if not any(assets.intersection(row.cells) for row in rows):
        raise ValueError(
            f"it names none of the fit's assets, such as {listing(sorted(assets), 3)}."
        )
    names, last = rows[-2:][0], rows[-1]
    if _is_across(names, last, assets):
        pairs = [pair for pair in zip(names.cells, last.cells, strict=True) if is_number(pair[1])]
        return pd.DataFrame(pairs, [last.line] * len(pairs)), ["asset", "weight"]
    top = _header_row(rows, assets)
    rows = [row for row in rows if top is None or row.line > top.line]
    body = [row for row in rows if len(row.cells) > 1 and any(map(is_number, row.cells))]
    if body and body[0].cells == ["", "0"]:  # pandas' header for a Series with no name
        body = body[1:]
    if not body:
        raise ValueError("it holds no weights. Give each asset a row, with its name and a number.")
    lines = [row.line for row in body]
    if unweighted := [r for r in rows if assets.intersection(r.cells) and r.line not in lines]:
        raise ValueError(f"line {unweighted[0].line} names an asset, but has no weight.")
    cells = pd.DataFrame([row.cells for row in body], lines).fillna("")
    header = [*(top.cells if top else ()), *[""] * cells.shape[1]][: cells.shape[1]]
    return cells.astype(object), [name or f"column {k + 1}" for k, name in enumerate(header)]


def _header_row(rows: list[Row], assets: set[str]) -> Row | None:
    """Of the rows of words above the first asset, the fullest. All above it is a preamble."""
    weighted = (row for row in rows if any(map(is_number, row.cells)))
    first = next((row.line for row in weighted if assets.intersection(row.cells)), 0)
    above = [row for row in rows if row.line < first and not any(map(is_number, row.cells))]
    above = [row for row in above if len(row.cells) > 1 and assets.isdisjoint(row.cells)]

    def likelihood(row: Row) -> tuple[bool, int, int]:
        is_known = any(_WEIGHT.fullmatch(key(x)) or _AMOUNT.fullmatch(key(x)) for x in row.cells)
        return is_known, sum(map(is_text, row.cells)), row.line

    return max(above, key=likelihood, default=None)


def _is_across(names: Row, numbers: Row, assets: set[str]) -> bool:
    many, none = len(assets.intersection(names.cells)) > 1, assets.isdisjoint(numbers.cells)
    return many and none and len(names.cells) == len(numbers.cells)


def _weights_column(
    cells: pd.DataFrame, header: list[str], wanted: str | None, is_money: bool
) -> int:
    columns: list[int] = cells.columns.tolist()  # type: ignore[assignment]
    if wanted is None:
        counts = [[str(k + one) for k in range(len(cells))] for one in (0, 1)]
        numeric = [k for k in columns if np.mean([is_number(cell) for cell in cells[k]]) >= 0.5]
        weights, amounts = (
            [k for k in columns if name.fullmatch(key(header[k])) and any(map(is_number, cells[k]))]
            for name in (_WEIGHT, _AMOUNT)
        )
        numeric = [k for k in numeric if cells[k].tolist() not in counts] or numeric[-1:]
        plain = [k for k in weights if "of" not in key(header[k])]
        found = (amounts if is_money else []) or plain or weights or numeric
    else:
        found = [k for k in columns if header[k].lower() == wanted.lower()]
    if len(found) != 1:
        names = listing(header[k] for k in found or columns)
        raise ValueError(f"the weights could be in any of {names}. Name one with --column.")
    return found[0]


def _with_signs(values: Floats, cells: pd.DataFrame, header: list[str]) -> tuple[Floats, list[str]]:
    """Negative where a column says that a holding is short."""
    for k, name in enumerate(header):
        signs = _SIGNS | ({"l": 1, "b": 1, "s": -1} if _SIDE.fullmatch(key(name)) else {})
        sides = np.array([signs.get(text.lower(), 0) for text in cells[k]])
        if (
            _NO_SIDE.search(key(name))
            or not (sides < 0).any()
            or 2 * np.count_nonzero(sides) < len(sides)
        ):
            continue
        if set(map(str.lower, cells[k])) & {"buy", "sell"} and not _SIDE.fullmatch(key(name)):
            continue  # such as analysts' ratings
        if (clash := (sides > 0) & (values < 0)).any():
            raise ValueError(
                f"line {cells.index[clash][0]} is long by column {name!r}, but negative."
            )
        remark = f"{(sides < 0).sum()} holdings are short, as column {name!r} says."
        return np.where(sides < 0, -np.abs(values), values), [remark]
    return values, []


def _sorted_out(
    cells: pd.DataFrame,
    names: "pd.Series[str]",
    values: Floats,
    assets: set[str],
    remarks: list[str],
) -> tuple["pd.Series[float]", float]:
    """The holdings by name, and the sum of those without risk. Totals are left out."""
    held, counted, riskless = np.ones(len(values), bool), np.ones(len(values), bool), 0.0
    for k in np.flatnonzero(~names.isin(assets)).tolist():
        line, name, value = cells.index[k], names.iloc[k], values[k]
        words = [text for text in cells.iloc[k] if is_text(text)]
        is_named = is_text(name) or is_number(name)
        labels, shown = [name] if is_named else words, listing([name] if is_named else words, 4)
        is_sum = np.isnan(value) or _is_total(k, values, counted)
        if is_sum and (any(map(_TOTAL.fullmatch, labels)) or not labels):
            held[k] = counted[k] = False
            remarks.append(f"Line {line} was taken for a total, and left out.")
        elif any(map(_CASH.fullmatch, labels)) or any(map(_CLASS_OF_CASH.fullmatch, words)):
            held[k], riskless = False, riskless + np.nan_to_num(value)
            remarks.append(f"Line {line} ({shown}) was taken for cash, which has no risk.")
        elif not is_named:
            held[k], riskless = False, riskless + np.nan_to_num(value)
            if value:
                warn(
                    f"line {line} ({shown or 'no name'}) has no ticker, so its risk is missing. "
                    "Give it one."
                )
    weights = pd.Series(values[held], names[held].tolist())
    if weights.isna().any():
        raise ValueError(f"{listing(weights.index[weights.isna()])} have no weight.")
    return weights, float(riskless)


def _is_total(row: int, values: Floats, counted: Mask) -> bool:
    """Whether it is the net or the gross sum of all other rows, or of a run of rows just above."""
    others = np.nan_to_num(values) * counted
    others[row] = 0
    sums = [np.r_[x.sum(), np.cumsum(x[:row][::-1])] for x in (others, np.abs(others))]
    return bool(np.isclose(np.abs(np.concatenate(sums)), abs(values[row]), rtol=0.005).any())
