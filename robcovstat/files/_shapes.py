"""Wide tables, long ones and tables of bars, each as one column an asset."""

import itertools
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.clock import Clock
from .._input.messages import listing, warn
from .._input.table import require_unique
from .._input.types import Floats
from ._bars import bar_prices, bounded_close
from ._blocks import aligned, side_by_side
from ._cells import Cells
from ._fields import joined_fields, named_close
from ._header import Header
from ._long import Pivot, long_columns, with_delistings
from ._names import CLOSES, PERCENT, PRICES, RETURNS, first, key
from ._options import EVERY_COLUMN, Options, position
from ._splits import adjusted
from ._stamps import Stamps, read_stamps

_ROW_NUMBERS = re.compile(r"|unnamed0|x|index|row|no")


@dataclass(frozen=True)
class Panel:
    values: Floats
    names: list[str]
    clock: Clock  # the rows' stamps as written, which may repeat
    prices: bool  # by the columns' names or bounds
    in_decimals: bool  # percent signs have been applied


def to_panel(
    cells: Cells, header: Header, dates: tuple[int, ...], options: Options, stem: str
) -> Panel:
    """`dates` are the columns that hold them, and `stem` names an asset that the file does not."""
    numbering = [k for k in range(dates[0]) if _is_row_number(cells, k)]
    cells = cells.without(numbering).without_failed_series().without_strays(dates)
    blocks = None if options.date else side_by_side(cells, dates)
    stamps, cells = (
        aligned(cells, blocks, options) if blocks else read_stamps(cells, dates, options)
    )
    if header.assets is not None:
        assets: dict[str, dict[int, str]] = {}
        for k, name in cells.names.items():
            if header.assets[k]:
                assets.setdefault(header.assets[k], {})[k] = name
        return _bars(cells, stamps.by_row, assets, options)
    require_unique(pd.Index(list(cells.names.values())), "it", "column names")
    if options.named == (EVERY_COLUMN,):
        return _wide(cells, stamps.by_row)
    if pair := long_columns(cells, stamps, options):
        return _long(cells, stamps, *pair, options)
    joined = joined_fields(cells)
    if joined and not set(options.named).intersection(cells.names.values()):
        if others := cells.without([k for fields in joined.values() for k in fields]).names:
            warn(
                f"columns {listing(others.values())} belong to no asset's close, and were left out."
            )
        return _bars(cells, stamps.by_row, joined, options)
    return _one_asset(cells, stamps.by_row, options, stem) or _wide(cells, stamps.by_row)


def _is_row_number(cells: Cells, column: int) -> bool:
    if not _ROW_NUMBERS.fullmatch(key(cells.names[column])):
        return False
    return cells.frame[column].dtype.kind == "i" or all(map(str.isdigit, cells.distinct(column)))


def _wide(cells: Cells, clock: Clock) -> Panel:
    cells = cells.without_text()
    values, in_decimals = cells.numbers(list(cells.names))
    names = [PERCENT.sub("", name) for name in cells.names.values()]
    return Panel(values, names, clock, False, in_decimals)


def _long(cells: Cells, stamps: Stamps, asset: int, value: int, options: Options) -> Panel:
    pivot = Pivot(cells, asset, stamps)
    values, in_decimals = cells.numbers([value])
    unit = 100 if options.percent and not in_decimals else 1
    wide = pivot.spread_checked(with_delistings(values[:, 0], cells, value, unit))
    prices = key(cells.names[value]) in PRICES
    if prices if options.prices is None else options.prices:
        order = pivot.dates.argsort()
        others = cells.readable([k for k in cells.names if k not in (asset, value)])
        fields = ((cells.names[k], pivot.spread(each)[order]) for k, each in others.items())
        wide[order] = adjusted(wide[order], cells.names[value], fields)
    return Panel(wide, pivot.assets, stamps.distinct, prices, in_decimals)


def _one_asset(cells: Cells, clock: Clock, options: Options, stem: str) -> Panel | None:
    if options.named:
        column = position(options.named[-1], cells.names, "columns")
        is_price = column in bar_prices(cells, clock.stamps)
        is_field = is_price or named_close(cells.names) is not None
        name = stem if is_field else PERCENT.sub("", cells.names[column])
        return _chosen(cells, clock, {name: (column, cells.names)}, options, is_price)
    if (close := named_close(cells.names)) is not None:
        return _chosen(cells, clock, {stem: (close, cells.names)}, options, False)
    if options.prices is False or (close := bounded_close(cells, clock.stamps)) is None:
        return None
    return _chosen(cells, clock, {stem: (close, cells.names)}, options, True)


def _bars(cells: Cells, clock: Clock, assets: dict[str, dict[int, str]], options: Options) -> Panel:
    """Each asset's adjusted close, or its close where that is absent or empty."""
    wanted = (key(options.named[-1]),) if options.named else CLOSES + RETURNS
    chosen = {}
    for asset, fields in assets.items():
        filled = {k: name for k, name in fields.items() if key(name) in wanted}
        if len(set(filled.values())) < len(filled):
            raise ValueError(f"it has duplicate column names: {asset!r}. Rename or drop them.")
        if len(filled) > 1:
            empty = np.isnan(cells.numbers(list(filled))[0]).all(axis=0)
            filled = dict(itertools.compress(filled.items(), np.ravel(~empty))) or filled
        if (column := first(filled, wanted)) is not None:
            chosen[asset] = column, fields
    if not chosen:
        known = dict.fromkeys(name for fields in assets.values() for name in fields.values())
        raise ValueError(f"columns must name one of the fields {listing(known, 20)}.")
    return _chosen(cells, clock, chosen, options, False)


def _chosen(
    cells: Cells,
    clock: Clock,
    assets: dict[str, tuple[int, dict[int, str]]],
    options: Options,
    prices: bool,
) -> Panel:
    """One column for each asset, corrected by the asset's other fields if it is a price."""
    values, in_decimals = cells.numbers([column for column, _ in assets.values()])
    prices = prices or all(key(fields[column]) in PRICES for column, fields in assets.values())
    order = clock.stamps.argsort()
    if prices if options.prices is None else options.prices:
        for j, (column, fields) in enumerate(assets.values()):
            others = (cells.readable([k]) for k in fields if k != column)
            named = ((fields[k], x[order, None]) for each in others for k, x in each.items())
            values[order, j] = adjusted(values[order, j, None], fields[column], named)[:, 0]
    return Panel(values, list(assets), clock, prices, in_decimals)
