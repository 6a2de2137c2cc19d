"""One asset's open, high, low and close, told by their values whatever their names."""

import itertools

import numpy as np
import pandas as pd

from .._input.messages import listing
from .._input.types import Floats
from ._cells import Cells
from ._names import CLOSES, first

_MOST_FIELDS = 30  # of one asset
# Fewer rows could be in order by chance.
_LEAST_ROWS = 8
_ROWS_A_PRICE = 5  # needed where every column could be an asset's price
_BASES = (1, 10, 100, 1000, 10_000)
_JUDGED_ROWS = 2000  # more would only take longer
# A bar's range is about two typical moves; the prices of distinct assets lie much further apart.
_WIDEST_RANGE = 6
# Volumes and the like change by more than this from row to row; prices do not.
_LARGEST_MOVE = 0.25
_PRINTED_CHANGE = 1e-4  # percentages are printed to two places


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
    recent = {k: x[-_JUDGED_ROWS:] for k, x in columns.items() if not (x < 0).any()}
    logs = {k: np.log(np.where(x > 0, x, np.nan)) for k, x in recent.items()}
    if _may_be_ordered_by_chance(columns, logs):
        return []
    for high, low in itertools.permutations(logs, 2):
        if _is_range(logs[high], logs[low]):
            others = (k for k in logs if k not in (high, low))
            inner = [k for k in others if _mostly_within(logs[k], logs[low], logs[high])]
            if len(inner) >= 2:
                return inner
    return []


def _may_be_ordered_by_chance(columns: dict[int, Floats], logs: dict[int, Floats]) -> bool:
    """Several assets' prices may keep close and in order, if they are many, short or rebased."""
    if columns and all(x[0] in _BASES for x in columns.values()):
        return True
    steady = [k for k, x in logs.items() if (np.abs(np.diff(x)) < _LARGEST_MOVE).mean() > 0.9]
    if len(steady) < len(columns):  # a volume or a change
        return False
    rows = max(map(len, logs.values()), default=0)
    return rows < _ROWS_A_PRICE * len(columns)


def _is_range(high: Floats, low: Floats) -> bool:
    """Whether two log prices are as close as a period's high and low."""
    traded = np.isfinite(high - low)
    if not _mostly_within(high, low, high):
        return False
    move = np.abs(np.diff(high[traded])).mean()
    return bool(move < _LARGEST_MOVE and np.median((high - low)[traded]) <= _WIDEST_RANGE * move)


def _mostly_within(values: Floats, low: Floats, high: Floats) -> bool:
    """Vendors' bars have missing values, and the odd slip."""
    known = np.isfinite(values + low + high).sum()
    inside = ((low <= values) & (values <= high)).sum()
    return bool(known >= _LEAST_ROWS and inside >= 0.95 * known)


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
