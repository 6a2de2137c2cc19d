"""Returns from prices, on mixed trading calendars."""

import numpy as np
import pandas as pd

from .._input.clock import frequency
from .._input.messages import listing, warn
from .._input.traps import price_like
from .._input.types import Mask

# A price may be negative on a rare day, as oil's was. A column that often is holds something else.
_RARE = 0.1
# In rows. No exchange closes for much over a week; a longer gap is a hole in the data.
_LONGEST_CLOSURE = 10


def look_like_prices(table: pd.DataFrame) -> bool:
    values = table.to_numpy()
    if (np.fmin.reduce(values) < 0).mean() > 0.5:  # the quick answer for returns
        return False
    filled = table.dropna(axis=1, how="all")
    values = filled.to_numpy()
    large = len(values) > 2 and not (values < 0).any() and np.nanmedian(values) > 2
    return bool(large or price_like(values, filled.columns).mean() >= 0.5)


def _positive(prices: pd.DataFrame) -> pd.DataFrame:
    if not (prices.to_numpy() <= 0).any():
        return prices
    others = (prices < 0).sum() > _RARE * prices.count()
    if others.any():
        names = listing(prices.columns[others])
        cause = f"it has many negative values in {names}, so they are not prices"
        if not look_like_prices(prices):
            raise ValueError(f"{cause}. Correct them or, if they are returns, pass prices=False.")
        warn(f"{cause}, and were left out.")
        prices = prices.loc[:, ~others]
    for kind, found in {"prices of zero": prices == 0, "negative prices": prices < 0}.items():
        if found.any(axis=None):
            warn(f"{kind} in {listing(prices.columns[found.any()])} were read as missing.")
    return prices.mask(prices <= 0)


def to_returns(prices: pd.DataFrame, own_dates: bool = False) -> pd.DataFrame:
    """Simple returns. One that spans a closed market is kept; one that spans a halt is missing.

    With `own_dates`, each column came with its own calendar, so any short gap is a closed market.
    """
    prices = _positive(prices)
    is_daily = isinstance(prices.index, pd.DatetimeIndex) and frequency(prices.index) == "daily"
    if is_daily and own_dates:
        return (prices / prices.ffill(limit=_LONGEST_CLOSURE).shift() - 1).iloc[1:]
    halted = prices.isna() & ~_closed(prices) if is_daily else prices.isna()
    # Infinity marks a halt while prices are carried over the days that their market was closed.
    last = prices.mask(halted, np.inf).ffill().shift()
    return (prices / last.mask(last == np.inf) - 1).iloc[1:]


def _closed(prices: pd.DataFrame) -> Mask:
    """Rows that belong to another market's calendar: weekends, and gaps that many assets share."""
    dates, missing = pd.DatetimeIndex(prices.index), prices.isna().to_numpy()
    weekend = np.asarray(dates.day_of_week >= 5)
    listed = (prices.ffill().notna() & prices.bfill().notna()).to_numpy()
    peers = listed & missing[weekend].all(axis=0)  # the assets that rest at weekends
    absent, total = (missing & peers).sum(axis=1), peers.sum(axis=1)
    holiday = (absent == total) | ((absent >= 2) & (4 * absent >= total))
    closed = missing & (weekend | holiday)[:, None]
    runs = np.cumsum(~holiday & ~weekend)
    return closed & (np.bincount(runs)[runs] <= _LONGEST_CLOSURE + 1)[:, None]
