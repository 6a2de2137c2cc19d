"""Returns from prices, which may be missing."""

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.traps import price_like

# A price may be negative on a rare day, as oil's was. A column that often is holds something else.
_RARE = 0.1
# In days from one price to the next: ten trading days, and the weekends around them. No exchange
# closes for longer.
_LONGEST_CLOSURE = 17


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


def to_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Simple returns. The move across a short gap belongs to the row on which trading resumes."""
    prices = _positive(prices)
    values, rows = prices.to_numpy(), np.arange(len(prices))
    if not np.isnan(values).any():
        return (prices / prices.shift() - 1).iloc[1:]
    days = rows * 7 / 5  # undated rows are trading days
    if isinstance(prices.index, pd.DatetimeIndex):
        days = np.asarray((prices.index - prices.index[0]) / pd.Timedelta(days=1), float).round()
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, rows[:, None]))[:-1]
    returns = values[1:] / np.take_along_axis(values, last, axis=0) - 1
    is_long = (last < rows[:-1, None]) & (days[1:, None] - days[last] > _LONGEST_CLOSURE)
    if (lost := is_long & ~np.isnan(returns)).any():
        warn(
            f"prices in {listing(prices.columns[lost.any(axis=0)])} have gaps of over two weeks. "
            f"The moves across those, {lost.sum()} in all, belong to no one row and were left out."
        )
    return pd.DataFrame(np.where(is_long, np.nan, returns), prices.index[1:], prices.columns)
