"""Long tables: a row for each asset and date."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.types import Floats
from ._cells import Cells
from ._names import ASSETS, CHANGING_IDS, CLOSES, DELISTING, RETURNS, STABLE_IDS, first, key
from ._numbers import is_number, is_text
from ._options import Options, position
from ._stamps import Stamps

# An identifier that was once a float, as 10107.0, or that a spreadsheet showed as 10,107.
_FORMATTED_ID = re.compile(r"\d+\.0|[1-9]\d{0,2}(,\d{3})+")


def long_columns(cells: Cells, stamps: Stamps, options: Options) -> tuple[int, int] | None:
    """The asset and value columns, if the table is long."""
    names = cells.names
    given = [position(name, names, "columns") for name in options.named]
    if len(given) == 2:
        return given[0], given[1]
    repeats = len(stamps.distinct.local) < len(stamps.codes)
    text = [k for k in cells.unparsed() if _holds_names(cells, k, repeats)]
    # A wide table may have an asset called Stock, but its cells are fractions, not names or codes.
    codes = [
        k for k, name in names.items() if key(name) in ASSETS and _holds_codes(cells, k, repeats)
    ]
    if not (text or codes) and 2 * len(stamps.distinct.local) <= len(stamps.codes):
        text = [k for k in names if cells.frame[k].dtype.kind == "i"]  # numbered assets
    asset = first({k: names[k] for k in text + codes}, ASSETS)
    # Beside a close, a value is the value traded.
    value = given[0] if given else first(names, (*RETURNS, *CLOSES, "value"))
    if asset is None and len(text) == 1:
        asset = text[0]
    if asset is not None and value is not None:
        return asset, value
    if asset is not None and len(names) == 2 and (text or repeats):
        return asset, next(k for k in names if k != asset)
    if repeats and (text or codes):
        raise ValueError(
            f"it seems to be a long table, with the columns {listing(names.values(), 20)}. "
            "Name the asset's and the value's with columns=(ASSET, VALUE)."
        )
    return None


def _holds_names(cells: Cells, column: int, repeats: bool) -> bool:
    sample = cells.frame[column].iloc[:: 1 + len(cells.frame) // 200].dropna()
    texts = [str(each).strip() for each in sample]
    if sum(map(is_text, texts)) > 0.3 * min(len(cells.frame), 200):
        return True
    # The tickers A to E are also codes for a missing return.
    return repeats and len(texts) > 1 and all(map(str.isalpha, texts)) and len(set(texts)) > 1


def _holds_codes(cells: Cells, column: int, repeats: bool) -> bool:
    """Where no date repeats, 10,107 is a price."""
    texts = [_digits(x) if repeats else x.removesuffix(".0") for x in cells.distinct(column)]
    return bool(texts) and all(text.isdigit() or not is_number(text) for text in texts)


def _digits(name: str) -> str:
    return name.removesuffix(".0").replace(",", "") if _FORMATTED_ID.fullmatch(name) else name


class Pivot:
    """Where each row of a long table goes in the wide one."""

    def __init__(self, cells: Cells, column: int, stamps: Stamps) -> None:
        assets = _by_identifier(cells, column, stamps)
        if (unnamed := assets == "").any():
            raise ValueError(
                f"line {assets.index[unnamed][0]} names no asset. Fill in {cells.names[column]!r}."
            )
        self.dates = stamps.distinct.stamps
        codes, self.assets = _one_spelling(assets, stamps)
        self.places = stamps.codes.astype(np.int64)
        self.places *= len(self.assets)
        self.places += codes

    def spread(self, values: Floats) -> Floats:
        wide = np.full((len(self.dates), len(self.assets)), np.nan)
        wide.ravel()[self.places] = values
        return wide

    def spread_checked(self, values: Floats) -> Floats:
        wide = self.spread(values)
        taken = np.zeros(wide.size, dtype=bool)
        taken[self.places] = True
        if repeated := len(values) - np.count_nonzero(taken):
            kept = wide.ravel()[self.places]
            if (clash := (kept != values) & ~(np.isnan(kept) & np.isnan(values))).any():
                date, asset = divmod(int(self.places[clash.argmax()]), len(self.assets))
                raise ValueError(
                    f"it has duplicate dates: {self.assets[asset]!r} has two values on "
                    f"{self.dates[date]:%Y-%m-%d}. Drop one."
                )
            # CRSP repeats a day for each of its distributions.
            warn(f"{repeated} duplicate rows were read once each.")
        return wide


def _by_identifier(cells: Cells, column: int, stamps: Stamps) -> "pd.Series[Any]":
    """The assets' names; where an identifier shows that a ticker changed, each security's last."""
    names, others = cells.labels(column), cells.without([column]).names
    found = first(others, STABLE_IDS + CHANGING_IDS)
    if found is None or key(cells.names[column]) in ("permno", *STABLE_IDS, *CHANGING_IDS):
        return names
    ids, times = cells.labels(found), stamps.distinct.stamps.argsort().argsort()[stamps.codes]
    rows = pd.DataFrame({"id": ids, "name": names, "time": times})[(ids != "") & (names != "")]
    listings = rows.groupby(["id", "name"], observed=True)["time"].agg(["min", "max"]).reset_index()
    listings = listings.astype({"id": str, "name": str}).sort_values("max", kind="stable")
    # A row's number is no identifier, nor is a firm's if it has two securities at once.
    concurrent = len(rows.drop_duplicates(["id", "time"])) < len(rows.drop_duplicates())
    if concurrent or 2 * listings["id"].nunique() > len(rows):
        return names
    latest = listings.groupby("id", sort=False)["name"].last()
    if key(others[found]) in STABLE_IDS:  # a ticker that is used again is another security's
        latest = latest.mask(latest.duplicated(keep=False), latest + " (" + latest.index + ")")
    if (listings["id"].map(latest) == listings["name"]).all():
        return names
    return ids.astype(object).map(latest).fillna(names.astype(object)).astype("category")


def with_delistings(returns: Floats, cells: Cells, value: int, unit: float) -> Floats:
    """CRSP's returns, each compounded with any delisting return on its row."""
    name = key(cells.names[value])
    column = first(cells.names, (DELISTING.get(name, "dlret"),))
    if column is None or column == value:
        return returns
    if name not in DELISTING:
        warn(f"{cells.names[column]!r} was left out, since it applies only to a column called RET.")
        return returns
    # Letters, and numbers below a total loss, are CRSP's codes for a return that is not known.
    texts = cells.labels(column)
    numbers = texts.astype(object).where(texts.map(is_number).astype(bool)).to_frame(column)
    final = replace(cells, frame=numbers).numbers([column])[0][:, 0]
    before = np.where(returns >= -unit, returns, 0.0)
    return np.where(final >= -unit, before + final + before * final / unit, returns)


def _one_spelling(assets: "pd.Series[Any]", stamps: Stamps) -> tuple[Any, list[str]]:
    """Names that never share a date, and differ only in case, width or a last dot, are one."""
    counts = assets.value_counts()
    spellings: dict[str, list[str]] = {}
    for name in counts.index[counts > 0]:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        spellings.setdefault(plain, []).append(name)
    usual = {name: _digits(name) for name in counts.index[counts > 0]}
    for names in spellings.values():
        if len(names) > 1 and pd.Index(stamps.codes[assets.isin(names).to_numpy()]).is_unique:
            usual |= dict.fromkeys(names, names[0])
            warn(f"{listing(names)} were read as one asset.")
    ordered = sorted(set(usual.values()))
    places = pd.Index(ordered).get_indexer(pd.Index(map(usual.get, assets.cat.categories)))
    return places.astype(np.int32)[assets.cat.codes.to_numpy()], ordered
