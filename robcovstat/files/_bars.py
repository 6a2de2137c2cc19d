"""Columns that are fields of one asset, such as its open, high, low and close."""

import itertools
import re

import numpy as np
import pandas as pd

from .._input.messages import listing
from .._input.types import Floats
from ._cells import Cells
from ._names import BAR, CLOSES, FIELDS, RETURNS, first, key

_FIELD = r"(?P<field>adj(?:usted)?[._ ]?close|adjusted|open|high|low|close|volume|price|px_[a-z]+)"
_JOINED = [
    re.compile(rf"(?i)(?P<asset>.+?)[._ :-]+\(?{_FIELD}\)?"),
    re.compile(rf"(?i){_FIELD}[._ :-]+(?P<asset>.+)"),
]
_MOST_FIELDS = 30  # of one asset
# Fewer rows could be in order by chance.
_LEAST_ROWS = 8
# A bar's range is about two typical moves; the prices of distinct assets lie much further apart.
_WIDEST_RANGE = 6
# Volumes and the like change by more than this from row to row; prices do not.
_LARGEST_MOVE = 0.25


def joined_fields(names: dict[int, str]) -> dict[str, dict[int, str]] | None:
    """Each asset's fields, from names such as AAA.Close and AAA.Volume."""
    for pattern in _JOINED:
        if not any(map(pattern.fullmatch, itertools.islice(names.values(), _MOST_FIELDS))):
            continue
        assets: dict[str, dict[int, str]] = {}
        for k, name in names.items():
            if match := pattern.fullmatch(name):
                assets.setdefault(match["asset"], {})[k] = match["field"]
        priced = {name: each for name, each in assets.items() if first(each, CLOSES) is not None}
        matched = sum(map(len, priced.values()))
        if matched > len(priced) and 2 * matched > len(names):
            return priced
    return None


def named_close(names: dict[int, str]) -> int | None:
    """The column to read, if the names are those of one asset's fields."""
    keys = set(map(key, names.values()))
    is_bar = len(keys.intersection(BAR)) >= max(3, len(names) / 4)
    close = first(names, CLOSES)
    if is_bar or close is None:
        return close
    if len(keys & FIELDS) < max(2, len(names) / 2):
        return None
    return first(names, RETURNS + CLOSES)


def bounded_close(cells: Cells, dates: pd.DatetimeIndex) -> int | None:
    """The close, if a high and a low bound it and an open, whatever the columns are called."""
    if not 4 <= len(cells.names) <= _MOST_FIELDS:
        return None
    order = dates.argsort()
    columns = {k: values[order] for k, values in cells.readable(list(cells.names)).items()}
    inner = _between_high_and_low(columns)
    if not inner:
        return None
    if (named := first(cells.names, CLOSES)) is not None:
        return named
    found = [k for k in inner if any(_is_change(columns[k], each) for each in columns.values())]
    found = found or [k for k in inner if any(_opens(columns[j], columns[k]) for j in inner)]
    if found and all(np.array_equal(columns[found[0]], columns[k], True) for k in found):
        return found[0]
    raise ValueError(
        f"it seems to hold one asset's bars, with the close among "
        f"{listing(cells.names[k] for k in inner)}. Name it with columns=VALUE, or pass "
        'columns="*" if each column is an asset.'
    )


def _between_high_and_low(columns: dict[int, Floats]) -> list[int]:
    prices = {k: x for k, x in columns.items() if (x > 0).mean() > 0.8 and not (x < 0).any()}
    for high, low in itertools.permutations(prices, 2):
        top, bottom = prices[high], prices[low]
        traded = (top > 0) & (bottom > 0)
        if traded.sum() < _LEAST_ROWS or (top < bottom).any():
            continue
        # Vendors' bars have the odd slip.
        inner = [
            k
            for k, x in prices.items()
            if k not in (high, low) and ((bottom <= x) & (x <= top))[traded].mean() >= 0.98
        ]
        move = np.abs(np.diff(np.log(top[traded]))).mean()
        spread = np.median(np.log(top[traded] / bottom[traded]))
        if len(inner) >= 2 and move < _LARGEST_MOVE and spread <= _WIDEST_RANGE * move:
            return inner
    return []


def _is_change(price: Floats, other: Floats) -> bool:
    """Whether `other` is the price's change in percent or decimals, as rounded for print."""
    with np.errstate(all="ignore"):
        change = price[1:] / price[:-1] - 1
    moved = np.abs(change) > 1e-3
    errors = (np.abs(other[1:] / unit - change)[moved] for unit in (1, 100))
    return moved.sum() > 2 and any((error < 1e-4).mean() > 0.8 for error in errors)


def _opens(opening: Floats, close: Floats) -> bool:
    """An open lies near the close before it, but a close is two sessions from the last open."""
    overnight, reverse = np.abs(opening[1:] - close[:-1]), np.abs(close[1:] - opening[:-1])
    return bool(np.nanmean(overnight) < 0.6 * np.nanmean(reverse))
