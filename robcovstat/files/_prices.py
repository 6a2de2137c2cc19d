"""Returns from prices, on mixed trading calendars."""

import numpy as np
import pandas as pd

from .._input.dates import frequency
from .._input.messages import listing, warn
from .._input.traps import price_like
from .._input.types import Mask


def look_like_prices(table: pd.DataFrame) -> bool:
    values = table.dropna(axis=1, how="all").to_numpy()
    large = len(values) > 2 and not (values < 0).any() and np.nanmedian(values) > 2
    return bool(large or price_like(values).mean() > 0.5)


def to_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Simple returns. One that spans a closed market is kept; one that spans a halt is missing."""
    if (negative := (prices < 0).any()).any():
        raise ValueError(
            f"it has negative values in {listing(prices.columns[negative])}, so they are not "
            "prices. Correct them or, if they are returns, leave out prices=True."
        )
    if (zero := (prices == 0).any()).any():
        warn(f"prices of zero in {listing(prices.columns[zero])} were read as missing.")
        prices = prices.mask(prices == 0)
    # Infinity marks a halt while prices are carried over the days that their market was closed.
    last = prices.mask(prices.isna() & ~_closed(prices), np.inf).ffill().shift()
    return (prices / last.mask(last == np.inf) - 1).iloc[1:]


def _closed(prices: pd.DataFrame) -> Mask:
    """Rows that belong to another market's calendar: weekends, and gaps that many assets share."""
    dates, missing = pd.DatetimeIndex(prices.index), prices.isna().to_numpy()
    if frequency(dates) != "daily":
        return np.zeros_like(missing)
    weekend = np.asarray(dates.day_of_week >= 5)
    listed = (prices.ffill().notna() & prices.bfill().notna()).to_numpy()
    peers = listed & missing[weekend].all(axis=0)  # the assets that rest at weekends
    absent, total = (missing & peers).sum(axis=1), peers.sum(axis=1)
    holiday = (absent == total) | ((absent >= 2) & (4 * absent >= total))
    closed = missing & (weekend | holiday)[:, None]
    # No exchange closes for much over a week; a longer shared gap is a hole in the data.
    runs = np.cumsum(~holiday & ~weekend)
    return closed & (np.bincount(runs)[runs] <= 11)[:, None]
