"""Which assets can be estimated at the end of a window, by skfolio's convention."""

import numpy as np
import pandas as pd

from .._input.panel import aligned_panel, least_history, traps_reported
from .._input.types import Data, Floats, Mask


def current_listing(active_mask: Data, returns: Floats | pd.DataFrame) -> Mask:
    """The cells of each asset's unbroken run of active rows up to the last row, if it has one."""
    mask = np.asarray(active_mask)
    if mask.shape != returns.shape:
        raise ValueError(
            f"active_mask must have the shape of X, {returns.shape}; got {mask.shape}."
        )
    if pd.isna(mask).any() or not np.isin(mask, (0, 1)).all():
        raise ValueError("active_mask must hold only True and False.")
    if isinstance(active_mask, pd.DataFrame) and isinstance(returns, pd.DataFrame):
        # Reordering it here would still leave skfolio's other estimators to misread it.
        for given, wanted in zip(active_mask.axes, returns.axes, strict=True):
            if not given.equals(wanted) and set(given) == set(wanted):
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
