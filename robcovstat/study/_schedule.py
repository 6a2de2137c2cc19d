"""When a backtest refits."""

import numpy as np

from .._input.options import choice, integer
from .._input.table import Table
from .._input.types import Integers

_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def read_step(step: int | str) -> int | str:
    if not isinstance(step, str):
        return integer(step, "step", 1)
    choice(step, "step, unless it is a number of rows,", list(_PERIODS))
    return step


def refit_edges(y: Table, window: int, step: int | str) -> Integers:
    """The first row that each refit is scored on, and then the end of the last one's rows."""
    n = len(y.values)
    if not isinstance(step, str):
        return np.arange(window, n + 1, step)
    if y.clock is None:
        raise ValueError(
            f"step={step!r} needs dates, and the rows of returns have none. "
            "Index them by date, or give step as a number of rows, such as 21."
        )
    periods = y.clock.local.to_period(_PERIODS[step])
    starts = 1 + np.flatnonzero(periods[1:] != periods[:-1])
    if not (starts >= window).any():
        raise ValueError(
            f"returns has no {step} that starts after the first {window} rows. "
            "Pass more rows, or a shorter window or step."
        )
    return np.append(starts[starts >= window], n)
