"""Long tables: a row for each asset and date."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.types import Floats
from ._cells import Cells
from ._names import ASSETS, CLOSES, RETURNS, first, key
from ._numbers import is_number, is_text
from ._options import Options, position
from ._stamps import Stamps


def long_columns(cells: Cells, stamps: Stamps, options: Options) -> tuple[int, int] | None:
    """The asset and value columns, if the table is long."""
    names = cells.names
    given = [position(name, names, "columns") for name in options.named]
    if len(given) == 2:
        return given[0], given[1]
    repeats = len(stamps.distinct) < len(stamps.codes)
    text = [k for k in cells.unparsed() if _holds_names(cells, k, repeats)]
    # A wide table may have an asset called Stock, but its cells are fractions, not names or codes.
    codes = [k for k, name in names.items() if key(name) in ASSETS and _holds_codes(cells, k)]
    if not (text or codes) and 2 * len(stamps.distinct) <= len(stamps.codes):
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


def _holds_codes(cells: Cells, column: int) -> bool:
    texts = [text.removesuffix(".0") for text in cells.distinct(column)]
    return bool(texts) and all(text.isdigit() or not is_number(text) for text in texts)


class Pivot:
    """Where each row of a long table goes in the wide one."""

    def __init__(self, cells: Cells, column: int, stamps: Stamps) -> None:
        assets = cells.labels(column)
        if (unnamed := assets == "").any():
            raise ValueError(
                f"line {assets.index[unnamed][0]} names no asset. Fill in {cells.names[column]!r}."
            )
        self.dates = stamps.distinct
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


def _one_spelling(assets: "pd.Series[Any]", stamps: Stamps) -> tuple[Any, list[str]]:
    """Names that never share a date, and differ only in case, width or a last dot, are one."""
    counts = assets.value_counts()
    spellings: dict[str, list[str]] = {}
    for name in counts.index[counts > 0]:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        spellings.setdefault(plain, []).append(name)
    usual = {name: name for names in spellings.values() for name in names}
    for names in spellings.values():
        if len(names) > 1 and pd.Index(stamps.codes[assets.isin(names).to_numpy()]).is_unique:
            usual |= dict.fromkeys(names, names[0])
            warn(f"{listing(names)} were read as one asset.")
    ordered = sorted(set(usual.values()))
    places = pd.Index(ordered).get_indexer(pd.Index(map(usual.get, assets.cat.categories)))
    return places.astype(np.int32)[assets.cat.codes.to_numpy()], ordered
