"""The residual covariance from residual series."""

import numpy as np

from .._input.types import Floats, Mask
from ._gaps import gapped_covariance
from ._pilot import Pilot

# The least share of an asset's variance left to its residual: an index fund can equal a factor.
FLOOR = 1e-6


def live_columns(series: Floats, total: Floats) -> Mask:
    """Those that hold more than rounding."""
    return np.fmax.reduce(series) - np.fmin.reduce(series) > np.sqrt(FLOOR * total)


def series_covariance(series: Floats, total: Floats, pilot: Pilot) -> Floats:
    """The pilot of residual series. One that is only rounding gets the floor, uncorrelated."""
    live = live_columns(series, total)
    if live.all():
        cov = gapped_covariance(series, pilot)
    else:
        cov = np.zeros((len(live), len(live)))
        if live.any():
            cov[np.ix_(live, live)] = gapped_covariance(series[:, live], pilot)
    np.fill_diagonal(cov, np.maximum(np.diag(cov), FLOOR * total))
    return cov
