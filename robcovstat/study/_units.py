"""Whether returns can be compounded, which takes simple returns written as fractions."""

import math

import numpy as np

from .._input.table import Table
from .._input.traps import typical_spread

# A log return or a bad quote can be below −1, but seldom.
_MOST_BELOW_TOTAL_LOSS = 0.005
_HIGHEST_TYPICAL_VOLATILITY = 4.0
_SD_PER_SPREAD = 1.5

GROSS = "returns looks like gross returns, which lie near 1. Subtract 1."
TOO_LARGE = "returns is too large for fractions, where 0.01 is 1%. If in percent, divide by 100."


def unit_fault(y: Table) -> str | None:
    values = y.values[~np.isnan(y.values)]
    if not values.size:
        return None
    if values.min() >= 0 and abs(np.median(values) - 1) < 0.2:
        return GROSS
    if (values < -1).sum() > max(1, _MOST_BELOW_TOTAL_LOSS * values.size):
        return TOO_LARGE
    if y.clock is None:
        return None
    volatility = _SD_PER_SPREAD * typical_spread(y.values) * math.sqrt(y.clock.periods_per_year)
    return TOO_LARGE if volatility > _HIGHEST_TYPICAL_VOLATILITY else None
