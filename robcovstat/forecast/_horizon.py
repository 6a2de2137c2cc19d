"""Returns over several rows, for markets that close hours apart and for stale prices."""

import math

import numpy as np

from .._input.table import Table
from .._input.types import Floats


def summed(z: Floats, horizon: int) -> Floats:
    """Each run of `horizon` rows, summed and brought to the variance of one row.

    An asset that did not trade on a row makes that move on the next. So a missing value counts as
    zero, unless it lies outside the asset's history or fills the whole run.
    """
    if horizon == 1:
        return z
    present, n = ~np.isnan(z), len(z) - horizon + 1
    filled = np.where(present, z, 0.0)
    sums = sum(filled[lag : lag + n] for lag in range(horizon)) / math.sqrt(horizon)
    counts = np.vstack([np.zeros(z.shape[1]), present.cumsum(axis=0)])
    known = (counts[1 : n + 1] > 0) & (counts[horizon - 1 : -1] < counts[-1])
    return np.where(known & (counts[horizon:] > counts[:n]), sums, np.nan)


def check_history(y: Table, n_factors: int, horizon: int) -> None:
    """Each asset must span enough runs that do not overlap for a regression on the factors."""
    if horizon == 1:
        return
    least, present = (n_factors + 4) * horizon, ~np.isnan(y.values)
    spans = len(present) - present.argmax(axis=0) - present[::-1].argmax(axis=0)
    if (spans < least).any():
        raise ValueError(
            f"horizon={horizon} needs {least} rows of each asset, but these have fewer: "
            f"{y.names(spans < least)}. Lower it, or leave them out with min_obs={least}."
        )
