"""Trading towards chosen weights, row by row, in a market where assets cannot always trade."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._input.types import Floats, Integers, Mask

# Weights add up to 1 only so nearly, and a total loss must not leave a remainder to compound.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Market:
    """The rows that are scored. The masks hold what is known before each row."""

    returns: Floats  # zero where missing
    is_open: Mask  # whether any asset has a return on the row
    can_trade: Mask
    has_ended: Mask
    edges: Integers  # each refit's first row, and then the number of rows

    @classmethod
    def of(cls, values: Floats, edges: Integers, window: int) -> "Market":
        present, rows = ~np.isnan(values), np.arange(len(values))
        is_open = np.asarray(present.any(axis=1))
        last_close = np.maximum.accumulate(np.where(is_open, rows, 0))
        last_return = np.maximum.accumulate(np.where(present, rows[:, None], -1))
        scored, before = slice(edges[0], edges[-1]), slice(edges[0] - 1, edges[-1] - 1)
        return cls(
            np.ascontiguousarray(np.where(present, values, 0)[scored]),
            is_open[scored],
            can_trade=(present & (values != -1))[last_close[before]],
            has_ended=rows[before, None] - last_return[before] >= window,
            edges=edges - edges[0],
        )


@dataclass(frozen=True)
class Books:
    """By row, as shares of the wealth before it; NaN where nothing was scored."""

    returns: Floats  # after costs
    traded: Floats
    carried_over: Mask  # by refit: whether the books were running up to it


def keep_books(market: Market, targets: Sequence[Floats | None], cost: float, drift: bool) -> Books:
    """There is one target for each refit. Through a lost one, the holdings stay untraded."""
    returns, traded = np.full((2, len(market.returns)), np.nan)
    carried_over = np.zeros(len(targets), dtype=bool)
    held, running = np.zeros(market.returns.shape[1]), False
    for refit, (start, stop) in enumerate(pairwise(market.edges)):
        target = targets[refit]
        carried_over[refit], running = running, target is not None
        ordered = np.ones(len(held), dtype=bool)
        for row in start + np.flatnonzero(market.is_open[start:stop]):
            amount = 0.0
            if running and target is not None:
                wanted = np.where(ordered & market.can_trade[row], target, held)
                wanted[market.has_ended[row]] = 0
                held, amount = wanted, np.abs(wanted - held).sum()
                if drift:
                    ordered &= ~market.can_trade[row]
            earned = (held * market.returns[row]).sum() - cost * amount
            if abs(1 + earned) < _ROUNDING:
                earned = -1.0
            if running:
                returns[row], traded[row] = earned, amount
            if earned > -1:
                held = held * (1 + market.returns[row]) / (1 + earned)
            else:  # all is lost, and the next rebalancing starts again from cash
                held, running = np.zeros(len(held)), running and not drift
    return Books(returns, traded, carried_over)
