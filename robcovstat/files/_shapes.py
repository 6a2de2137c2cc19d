"""Wide, long and yfinance tables, each as one column an asset."""

import re
import unicodedata
from dataclasses import dataclass

import pandas as pd

from .._input.messages import listing, warn
from .._input.table import require_unique
from ._dates import parse_dates
from ._numbers import is_number, is_text, parse_numbers
from ._tables import RawTable

# Column names in order of preference, in lower case and without punctuation.
_ASSETS = (
    "permno",
    "ticker",
    "symbol",
    "tic",
    "asset",
    "stock",
    "security",
    "id",
    "name",
    "variable",
)
_RETURNS = ("ret", "return", "returns", "dlyret", "mthret", "retx", "value")
_CLOSES = ("adjclose", "adjustedclose", "adjusted", "close", "closelast", "price", "prc")
_BAR = {"open", "high", "low", "close", "volume"}
_ROW_NUMBERS = re.compile(r"|unnamed0|x|index|row|no")
_PERCENT_NAME = re.compile(r"\s*[(\[](?:in )?%[)\]]$|\s%$")


@dataclass(frozen=True)
class Spelling:
    """What the caller has settled about a file."""

    dayfirst: bool | None = None
    decimal: str | None = None
    columns: tuple[str, str] | None = None


@dataclass(frozen=True)
class Panel:
    values: pd.DataFrame
    prices: bool  # by the columns' names
    in_decimals: bool  # percent signs have been applied


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", _PERCENT_NAME.sub("", name)).lower()


def _first(names: list[str], wanted: tuple[str, ...]) -> str | None:
    return next((name for key in wanted for name in names if _key(name) == key), None)


def to_panel(table: RawTable, spelling: Spelling, stem: str) -> Panel:
    cells = table.cells()
    stamps, cells = cells.iloc[:, table.date_column], cells.drop(columns=table.date_column)
    dates = parse_dates(stamps.tolist(), list(cells.index), spelling.dayfirst)
    closes = _yfinance_closes(table, cells)
    cells = _named(cells, table) if closes is None else closes
    names, assets = list(cells.columns), None
    pair = None if closes is not None else spelling.columns or _long_columns(cells, dates)
    if pair:
        if not set(pair) <= set(names):
            raise ValueError(f"columns must name two of {listing(names, 20)}.")
        assets, cells = cells[pair[0]], cells[[pair[1]]]
    elif len(_BAR & set(map(_key, names))) >= max(3, len(names) / 4) and (
        close := _first(names, _CLOSES)
    ):
        cells = closes = cells[[close]].set_axis([stem], axis=1)
    else:
        cells = _without_text(cells)

    values, signed = parse_numbers(cells, spelling.decimal)
    marked = [name for name in values.columns if _PERCENT_NAME.search(name)]
    if marked and not signed:
        values[marked] /= 100
    values = values.rename(columns=lambda name: _PERCENT_NAME.sub("", name)).set_axis(dates)
    if assets is not None:
        values = _pivot(values.iloc[:, 0], assets)
    require_unique(values.index, "it", "dates")
    prices = closes is not None or bool(pair and _key(pair[1]) in _CLOSES)
    return Panel(values.sort_index(), prices, signed or bool(marked))


def _named(cells: pd.DataFrame, table: RawTable) -> pd.DataFrame:
    """Without row numbers and blank columns."""
    kept = []
    for k in map(int, cells.columns):
        name = table.header[k]
        if (
            k < table.date_column
            and _ROW_NUMBERS.fullmatch(_key(name))
            and cells[k].str.isdigit().all()
        ):
            continue
        if name:
            kept.append(k)
        elif cells[k].any():
            raise ValueError(f"column {k + 1} has values but no name. Name it, or remove it.")
    names = pd.Index([table.header[k] for k in kept])
    require_unique(names, "it", "column names")
    return cells[kept].set_axis(names, axis=1)


def _yfinance_closes(table: RawTable, cells: pd.DataFrame) -> pd.DataFrame | None:
    """Under a header row of fields and one of tickers, each ticker's adjusted or plain close."""
    levels = [
        pd.Series(row.cells, dtype=object).reindex(cells.columns).fillna("")
        for row in table.above[-3:]
    ]
    if levels and (levels[-1] == "").mean() > 0.5:  # the row that only says "Date"
        levels.pop()
    if len(levels) < 2:
        return None
    upper, lower = levels[-2].mask(levels[-2] == "").ffill().fillna(""), levels[-1]  # merged cells
    for fields, tickers in ((upper, lower), (lower, upper)):
        keys = fields.map(_key)
        if keys.isin(_CLOSES[:4]).any() and keys.isin([*_BAR, *_CLOSES]).mean() > 0.5:
            chosen = {}
            for key in reversed(_CLOSES):
                for k in keys.index[(keys == key) & (tickers != "")]:
                    if tickers[k] not in chosen or cells[k].any():
                        chosen[tickers[k]] = cells[k]
            return pd.DataFrame(chosen)
    return None


def _without_text(cells: pd.DataFrame) -> pd.DataFrame:
    """A column of remarks is no asset. One with any number in it is, and its text is an error."""
    text = [
        name for name, column in cells.items()
        if not any(map(is_number, column)) and any(map(is_text, column))
    ]  # fmt: skip
    if text:
        warn(f"columns {listing(text)} hold only text, and were left out.")
    return cells.drop(columns=text)


def _long_columns(cells: pd.DataFrame, dates: pd.DatetimeIndex) -> tuple[str, str] | None:
    """The asset and value columns, if the table is long."""
    names = list(cells.columns)
    sample = cells.iloc[:: 1 + len(cells) // 200]
    text = [name for name in names if sample[name].map(is_text).mean() > 0.3]
    # A wide table may have an asset called Stock, but its cells are fractions, not names or codes.
    keys = text + [name for name in names if sample[name].str.fullmatch(r"\d+(\.0)?").all()]
    asset, value = _first(keys, _ASSETS), _first(names, _RETURNS + _CLOSES)
    if asset and value:
        return asset, value
    if len(names) == 2 and (len(text) == 1 or (asset and not dates.is_unique)):
        asset = asset or text[0]
        return asset, names[1 - names.index(asset)]
    if len(text) == 1 and value:
        return text[0], value
    if text and not dates.is_unique:
        raise ValueError(
            f"it seems to be a long table, with the columns {listing(names, 20)}. "
            "Name the asset's and the value's with columns=(ASSET, VALUE)."
        )
    return None


def _one_spelling(assets: "pd.Series[str]", dates: pd.Index) -> list[str]:
    """Names that never share a date, and differ only in case, width or a last dot, are one."""
    spellings: dict[str, list[str]] = {}
    for name in assets.value_counts().index:
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        spellings.setdefault(key, []).append(name)
    usual: dict[str, str] = {}
    for names in spellings.values():
        if len(names) > 1 and dates[assets.isin(names).to_numpy()].is_unique:
            usual |= dict.fromkeys(names, names[0])
            warn(f"{listing(names)} were read as one asset.")
    return [usual.get(name, name) for name in assets]


def _pivot(values: "pd.Series[float]", assets: "pd.Series[str]") -> pd.DataFrame:
    if (assets == "").any():
        raise ValueError(
            f"line {assets.index[assets == ''][0]} names no asset. Fill in {assets.name!r}."
        )
    rows = pd.DataFrame(
        {
            "Date": values.index,
            "asset": _one_spelling(assets, values.index),
            "value": values.to_numpy(),
        }
    )
    distinct = rows.drop_duplicates()
    if (clash := distinct.duplicated(["Date", "asset"])).any():
        date, asset, _ = distinct[clash].iloc[0]
        raise ValueError(
            f"it has duplicate dates: {asset!r} has two values on {date:%Y-%m-%d}. Drop one."
        )
    if len(distinct) < len(rows):  # CRSP repeats a day for each of its distributions
        warn(f"{len(rows) - len(distinct)} duplicate rows were read once each.")
    return distinct.pivot(index="Date", columns="asset", values="value").rename_axis(columns=None)
