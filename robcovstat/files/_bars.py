"""Columns that are fields of one asset, such as its open, high, low and close."""

import itertools
import re

import numpy as np
import pandas as pd

from .._input.messages import listing
from .._input.types import Floats
from ._cells import Cells
from ._names import BAR, CLOSES, FIELDS, RETURNS, first, key

_CLOSE = r"(?:adj(?:usted)?[._ ]?close|adjusted|close|price|px_last)"
_JOINT = re.compile(r"[._ :(-]+")
_MOST_FIELDS = 30  # of one asset
# Fewer rows could be in order by chance.
_LEAST_ROWS = 8
# A bar's range is about two typical moves; the prices of distinct assets lie much further apart.
_WIDEST_RANGE = 6
# Volumes and the like change by more than this from row to row; prices do not.
_LARGEST_MOVE = 0.25
_PRINTED_CHANGE = 1e-4  # percentages are printed to two places


def joined_fields(cells: Cells) -> dict[str, dict[int, str]] | None:
    """Each asset's fields, from names such as AAA.Close and AAA.Volume."""
    for is_close, split in _JOINED:
        matches = {k: is_close.fullmatch(name) for k, name in cells.names.items()}
        closes = {k: match["asset"] for k, match in matches.items() if match}
        assets: dict[str, dict[int, str]] = {asset: {} for asset in closes.values()}
        for k, name in cells.names.items() if assets else ():
            if owned := next((pair for pair in split(name) if pair[0] in assets), None):
                assets[owned[0]][k] = owned[1]
        known = sum(key(field) in FIELDS for each in assets.values() for field in each.values())
        if known > max(len(assets), len(cells.names) / 2) and _are_prices(cells, list(closes)):
            return assets
    return None


def _asset_first(name: str) -> list[tuple[str, str]]:
    """Each way to part a name into asset and field, the longest asset first."""
    return [(name[: m.start()], name[m.end() :]) for m in _JOINT.finditer(name)][::-1]


def _field_first(name: str) -> list[tuple[str, str]]:
    return [(name[m.end() :], name[: m.start()]) for m in _JOINT.finditer(name)]


_JOINED = (
    (re.compile(rf"(?i)(?P<asset>.+?){_JOINT.pattern}{_CLOSE}\)?"), _asset_first),
    (re.compile(rf"(?i){_CLOSE}{_JOINT.pattern}(?P<asset>.+)"), _field_first),
)


def _are_prices(cells: Cells, columns: list[int]) -> bool:
    return all((values < 0).mean() < 0.1 for values in cells.readable(columns).values())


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


def _in_order(cells: Cells, dates: pd.DatetimeIndex) -> dict[int, Floats]:
    """The columns of numbers, oldest first, if they are few enough to be one asset's."""
    if not 4 <= len(cells.names) <= _MOST_FIELDS:
        return {}
    order = dates.argsort()
    return {k: values[order] for k, values in cells.readable(list(cells.names)).items()}


def bar_prices(cells: Cells, dates: pd.DatetimeIndex) -> list[int]:
    """The columns that a high and a low bound, if there are two or more."""
    return _between_high_and_low(_in_order(cells, dates))


def bounded_close(cells: Cells, dates: pd.DatetimeIndex) -> int | None:
    """The close, if a high and a low bound it and an open, whatever the columns are called."""
    columns = _in_order(cells, dates)
    inner = _between_high_and_low(columns)
    if not inner:
        return None
    if (named := first(cells.names, CLOSES)) is not None:
        return named
    misfit = {k: min(_misfit(columns[k], each) for each in columns.values()) for k in inner}
    if min(misfit.values()) < _PRINTED_CHANGE:
        return min(misfit, key=misfit.__getitem__)
    found = [k for k in inner if any(_opens(columns[j], columns[k]) for j in inner)]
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


def _misfit(price: Floats, other: Floats) -> float:
    """How far `other` is from the price's change, in percent or decimals, on four days of five."""
    with np.errstate(all="ignore"):
        change = price[1:] / price[:-1] - 1
    moved = np.isfinite(change + other[1:]) & (np.abs(change) > 10 * _PRINTED_CHANGE)
    if moved.sum() < 3:
        return np.inf
    errors = (np.abs(other[1:] / unit - change)[moved] for unit in (1, 100))
    return float(min(np.quantile(error, 0.8) for error in errors))


def _opens(opening: Floats, close: Floats) -> bool:
    """An open lies near the close before it, but a close is two sessions from the last open."""
    overnight, reverse = np.abs(opening[1:] - close[:-1]), np.abs(close[1:] - opening[:-1])
    return bool(np.nanmean(overnight) < 0.6 * np.nanmean(reverse))
