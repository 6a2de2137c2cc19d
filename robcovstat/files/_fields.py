"""Columns whose names say that they are an asset's fields, such as its close and volume."""

import re

from ._cells import Cells
from ._names import BAR, CLOSES, FIELDS, RETURNS, first, key

_CLOSE = r"(?:adj(?:usted)?[._ ]?close|adjusted|close|price|px_last)"
_JOINT = re.compile(r"[._ :(-]+")
# By whether the asset comes first.
_CLOSE_NAMES = {
    True: re.compile(rf"(?i)(.+?){_JOINT.pattern}{_CLOSE}\)?"),
    False: re.compile(rf"(?i){_CLOSE}{_JOINT.pattern}(.+)"),
}


def joined_fields(cells: Cells) -> dict[str, dict[int, str]] | None:
    """Each asset's fields, from names such as AAA.Close and AAA.Volume."""
    for asset_first, is_close in _CLOSE_NAMES.items():
        closes = {k: m[1] for k, name in cells.names.items() if (m := is_close.fullmatch(name))}
        assets: dict[str, dict[int, str]] = {asset: {} for asset in closes.values()}
        for k, name in cells.names.items() if assets else ():
            # Each way to part the name into asset and field, the longest asset first.
            pairs = [(name[: m.start()], name[m.end() :]) for m in _JOINT.finditer(name)]
            pairs = pairs[::-1] if asset_first else [(asset, field) for field, asset in pairs]
            if owned := next((pair for pair in pairs if pair[0] in assets), None):
                assets[owned[0]][k] = owned[1]
        known = sum(key(field) in FIELDS for each in assets.values() for field in each.values())
        if known > max(len(assets), len(cells.names) / 2) and _are_prices(cells, list(closes)):
            return assets
    return None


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
