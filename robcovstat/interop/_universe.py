"""Which assets can be estimated at the end of a window, by skfolio's convention."""

import numpy as np
import pandas as pd

from .._input.frames import unpack
from .._input.messages import traps_reported
from .._input.panel import aligned_panel, least_history
from .._input.table import Table
from .._input.types import Data, Mask


def current_listing(active_mask: Data, returns: Table) -> Mask:
    """The cells of each asset's unbroken run of active rows up to the last row, if it has one."""
    found, shape = unpack(active_mask, "active_mask"), returns.values.shape
    mask = np.asarray(found.numbers)
    if mask.shape != shape:
        raise ValueError(f"active_mask must have the shape of X, {shape}; got {mask.shape}.")
    if pd.isna(mask).any() or not np.isin(mask, (0, 1)).all():
        raise ValueError("active_mask must hold only True and False.")
    # Reordering it here would still leave skfolio's other estimators to misread it.
    for given, wanted in zip(found.axes, (returns.index, returns.columns), strict=False):
        if given is None or wanted is None or given.equals(wanted):
            continue
        if set(given) == set(wanted):
            raise ValueError(
                "active_mask is matched by position, but its labels are in another order "
                "than those of X. Pass active_mask.reindex_like(X)."
            )
    return np.logical_and.accumulate(mask.astype(bool)[::-1])[::-1]


def long_enough(returns: Data, factors: Data | None) -> Mask:
    """The assets with as many returns as `factor_covariance` needs, on rows that have factors."""
    with traps_reported():  # the fit itself reports them
        y, f = aligned_panel(returns, factors, "pairwise")
    return np.asarray((~np.isnan(y.values)).sum(axis=0) >= least_history(*f.values.shape))
