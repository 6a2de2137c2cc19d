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
    found = price_like(returns.values, returns.columns)
    if not found.any():
        return
    message = (
        f"returns looks like prices in columns {returns.names(found)}: they are positive and "
        "drift. Pass prices.pct_change(), or read the file with prices=True."
    )
    # Undated data need not be financial at all, so it only earns a warning.
    if found.mean() > 0.5 and returns.clock is not None:
        raise ValueError(message)
    warn(message)


def typical_spread(returns: Floats) -> float:
    """Half the interquartile range of a typical column, judged from a few."""
    some = returns[:, :: max(1, returns.shape[1] // 16)]
    spreads = [_spread(column) for column in some.T]
    return float(np.median([spread for spread in spreads if spread > 0] or [0.0]))


def unit_mismatch(asset: float, factors: Floats) -> str | None:
    """The fault, if the assets' `typical_spread` or the factors' seems to be in percent."""
    factor = max(_spread(column) for column in factors.T)
    low, high = _PLAUSIBLE_SCALE_RATIO
    if asset == 0 or factor == 0 or low < asset / factor < high:
        return None
    larger, smaller = ("returns", "factors") if asset > factor else ("factors", "returns")
    ratio = max(asset / factor, factor / asset)
    return f"{larger} vary {ratio:.0f} times as much as {smaller}, as percent do beside decimals"


def _spread(series: Floats) -> float:
    """Half the interquartile range, gaps aside."""
    ordered = np.sort(series[~np.isnan(series)])
    return float(ordered[3 * n // 4] - ordered[n // 4]) / 2 if (n := len(ordered)) else 0
