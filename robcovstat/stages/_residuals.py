"""The residual covariance from residual series, and its repair."""

import numpy as np

from .._input.types import Floats, Mask
from ._gaps import gapped_covariance
from ._pilot import Pilot

# The least share of an asset's variance left to its residual: an index fund can equal a factor.
FLOOR = 1e-6
# Under this share a residual variance is a difference of near-equal numbers, and may be noise.
_DOUBTFUL = 0.05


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


def unsound_rows(residual: Floats, total: Floats, strict: bool) -> Mask:
    """Assets with no residual variance or, if `strict`, a sliver and a correlation over 1."""
    share = np.diag(residual) / total
    unsound = share < FLOOR * (1 - 1e-9)
    if strict:
        sd = np.sqrt(np.where(unsound, np.inf, np.diag(residual)))
        for i in np.flatnonzero(~unsound & (share < _DOUBTFUL)):
            unsound[i] = (np.abs(residual[i]) > 1.001 * sd[i] * sd).any()
    return unsound


def re_estimate(
    residual: Floats, unsound: Mask, series: Floats, total: Floats, pilot: Pilot
) -> None:
    """Replace those assets' rows of `residual`, in place, by a pilot of the residual series."""
    direct = series_covariance(series, total, pilot)
    sd = np.sqrt(np.diag(direct))
    wanted = np.where(unsound, sd, np.sqrt(np.abs(np.diag(residual))))
    rows = direct[unsound] * (wanted / sd)
    residual[unsound], residual[:, unsound] = rows, rows.T
