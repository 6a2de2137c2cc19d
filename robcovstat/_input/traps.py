"""Tables that are numerically fine but are not what the user takes them for."""

import numpy as np
import pandas as pd

from .messages import warn
from .risk_free import has_rate_name
from .table import Table
from .types import Floats, Mask

# Assets are 1 to 5 times as volatile as their leading factor; percent moves that 100-fold.
_PLAUSIBLE_SCALE_RATIO = (1 / 15, 25)
# A bill's best return, in half interquartile ranges of a risky one; and over a year.
_LARGEST_BILL, _HIGHEST_RATE = 3.0, 0.25
# Fewer rows cannot show a random walk, and so many columns speak for any table.
_FIRST_ROWS, _MOST_TRIED = 20, 50
# A random walk's n (1 − ρ) is above this in one sample in 25.
_DICKEY_FULLER = 15.0
_FOUR_ROWS = (1.5, 2.9)
# The share of a sorted column's steps that go one way; a price's typical step, even over a month;
# and the rows from which these tell the two apart.
_SORTED, _LARGEST_STEP, _LEAST_UNDATED = 0.8, 0.1, 50


def price_like(values: Floats, labels: pd.Index | None) -> Mask:
    """Columns that are never negative and wander, where returns would jump about their mean."""
    found: Mask = ~(values < 0).any(axis=0)
    for column in np.flatnonzero(found):
        series = values[:, column][~np.isnan(values[:, column])]
        if len(series) < 20 or (series == 0).mean() > 0.1:
            found[column] = False
            continue
        # The ratio is about 1.4 for independent draws and 3 / sqrt(n) for a random walk.
        step, spread = np.median(np.abs(np.diff(series))), _spread(series)
        found[column] = step < spread * (0.5 if len(series) >= 60 else 0.35)
    return found & ~_bill_like(values, labels) if found.any() else found


def _bill_like(values: Floats, labels: pd.Index | None) -> Mask:
    """A bill's return wanders too, but it is no larger than the other columns' returns."""
    highest, signed = np.fmax.reduce(values), (values < 0).any(axis=0)
    found = highest < _LARGEST_BILL * typical_spread(values[:, signed])
    return found if labels is None else found | (has_rate_name(labels) & (highest < _HIGHEST_RATE))


def check_not_prices(returns: Table) -> None:
    """For a call about portfolios, where even one column of prices is a mistake."""
    found = price_like(returns.values, returns.columns)
    if found.any():
        _report_prices(returns, found)


def check_not_wandering(sample: Table) -> None:
    """For a sample of anything, which may well be positive, sorted or slow to change."""
    values = sample.values
    if 2 * np.count_nonzero(np.fmin.reduce(values[:_FIRST_ROWS]) <= 0) >= values.shape[1]:
        return
    tried = np.unique(np.linspace(0, values.shape[1] - 1, _MOST_TRIED).astype(int))
    found = np.array([_is_random_walk(values[:, column]) for column in tried])
    if found.mean() > 0.5 and (sample.clock is not None or _moves_as_prices(values[:, tried])):
        _report_prices(sample, tried[found], is_most=True)


def _moves_as_prices(values: Floats) -> bool:
    """Rows with no dates may be sorted, by size or by kind, and then they wander too.

    But then one column mostly rises or mostly falls, or the steps are larger than a price's.
    """
    steps = np.diff(values, axis=0)
    rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    is_sorted = np.maximum(rises, falls) > _SORTED * (rises + falls)
    sizes = np.abs(steps[values[1:] > 0] / values[1:][values[1:] > 0])
    is_slow = np.median(sizes[sizes > 0]) < _LARGEST_STEP
    return bool(len(values) >= _LEAST_UNDATED and is_slow and not is_sorted.any())


def _is_random_walk(column: Floats) -> bool:
    """Whether its logarithm has a unit root, and steps that add up as independent ones do.

    n (1 − ρ) is the statistic of Dickey and Fuller (1979). Over four rows a random walk moves twice
    as far as over one, a trend four times, and a table that is sorted by group no further.
    """
    series = column[~np.isnan(column)]
    if len(series) < _FIRST_ROWS or not (np.isfinite(series) & (series > 0)).all():
        return False
    x = np.log(series)
    steps = np.diff(x)
    one, four = np.abs(steps).mean(), np.abs(x[4:] - x[:-4]).mean()
    has_unit_root = len(x) * (steps @ steps) / len(steps) < 2 * _DICKEY_FULLER * x.var()
    return bool(has_unit_root and _FOUR_ROWS[0] * one < four < _FOUR_ROWS[1] * one)


def _report_prices(table: Table, found: Mask, is_most: bool = False) -> None:
    message = (
        f"{table.name} looks like prices in columns {table.names(found, most=8)}: they are "
        "positive and drift. Pass prices.pct_change(), or read the file with prices=True. If they "
        "are not prices, pass prices=False."
    )
    # Undated data need not be financial at all, so it only earns a warning.
    if (is_most or found.mean() > 0.5) and table.clock is not None:
        raise ValueError(message)
    warn(message)


def typical_spread(returns: Floats) -> float:
    """Half the interquartile range of a typical column, judged from a few."""
    some = returns[:, :: max(1, returns.shape[1] // 16)]
    spreads = [_spread(column) for column in some.T]
    return float(np.median([spread for spread in spreads if spread > 0] or [0.0]))


def unit_mismatch(asset: float, factors: Floats, name: str = "returns") -> str | None:
    """The fault, if the assets' `typical_spread` or the factors' seems to be in percent."""
    factor = max(_spread(column) for column in factors.T)
    low, high = _PLAUSIBLE_SCALE_RATIO
    if asset == 0 or factor == 0 or low < asset / factor < high:
        return None
    larger, smaller = (name, "factors") if asset > factor else ("factors", name)
    ratio = max(asset / factor, factor / asset)
    return f"{larger} vary {ratio:.0f} times as much as {smaller}, as percent do beside decimals"


def _spread(series: Floats) -> float:
    """Half the interquartile range, missing values aside."""
    ordered = np.sort(series[~np.isnan(series)])
    return float(ordered[3 * n // 4] - ordered[n // 4]) / 2 if (n := len(ordered)) else 0
