"""Steps 1 and 2 up to thresholding: the covariance as factors plus a dense residual."""

from dataclasses import dataclass, field

import numpy as np

from .._input.table import Table
from .._input.types import Floats, Mask
from ..stages._joint import joint_covariance
from ..stages._pilot import Pilot
from ..stages.psd import nearest_psd
from ..stages.schur import regress, subtract_low_rank

# The least share of an asset's variance left to its residual: an index fund can equal a factor.
FLOOR = 1e-6
# Under this share the Schur complement is a difference of near-equal numbers, and may be noise.
_DOUBTFUL = 0.05


@dataclass
class Split:
    loadings: Floats
    factor_cov: Floats
    residual: Floats
    location: Floats
    notes: list[str] = field(default_factory=list)


def schur_split(y: Table, f: Table, pilot: Pilot, project: str | None, ensure_pd: bool) -> Split:
    p, r = y.values.shape[1], f.values.shape[1]
    joint = joint_covariance(y.values, f.values, pilot)
    location = np.r_[pilot.location(y.values), pilot.location(f.values)]
    total = np.diag(joint)[:p].copy()
    require_positive(total, y)
    if project == "joint":
        joint = nearest_psd(joint, progress=pilot.runner.progress)
    loadings, factor_cov = regress(joint, r, f.names(np.arange(r)))
    residual = joint[:p, :p]
    subtract_low_rank(residual, loadings, factor_cov)
    if project == "residual":
        residual = nearest_psd(residual, progress=pilot.runner.progress)
    split = Split(loadings, factor_cov, residual, location[:p])

    unsound = unsound_rows(residual, total, ensure_pd)
    if unsound.any():
        series = y.values - location[:p] - (f.values - location[p:]) @ loadings.T
        re_estimate(split, unsound, series, total, pilot, y)
    return split


def require_positive(variances: Floats, y: Table) -> None:
    if (variances <= 0).any():
        raise ValueError(
            f"pilot gave no positive variance for the returns {y.names(variances <= 0)}. "
            "Drop those columns, or use another pilot."
        )


def unsound_rows(residual: Floats, total: Floats, strict: bool) -> Mask:
    """Assets with no residual variance or, if `strict`, a sliver and a correlation over 1."""
    share = np.diag(residual) / total
    unsound = share <= FLOOR
    if strict:
        sd = np.sqrt(np.where(unsound, np.inf, np.diag(residual)))
        for i in np.flatnonzero(~unsound & (share < _DOUBTFUL)):
            unsound[i] = (np.abs(residual[i]) > 1.001 * sd[i] * sd).any()
    return unsound


def re_estimate(
    split: Split, unsound: Mask, series: Floats, total: Floats, pilot: Pilot, y: Table
) -> None:
    """Replace those assets' rows of the residual by a pilot of the residual series."""
    direct = series_covariance(series, total, pilot)
    sd = np.sqrt(np.diag(direct))
    wanted = np.where(unsound, sd, np.sqrt(np.abs(np.diag(split.residual))))
    rows = direct[unsound] * (wanted / sd)
    split.residual[unsound], split.residual[:, unsound] = rows, rows.T
    split.notes.append(
        f"the factors explain nearly all of {y.names(unsound)}, so the residual variance there "
        "was re-estimated from the residual series."
    )


def series_covariance(series: Floats, total: Floats, pilot: Pilot) -> Floats:
    """The pilot of residual series. One that is only rounding gets the floor, uncorrelated."""
    floor = FLOOR * total
    live = np.nanmax(series, axis=0) - np.nanmin(series, axis=0) > np.sqrt(floor)
    if live.all():
        cov = pilot.covariance(series)
    else:
        cov = np.zeros((len(live), len(live)))
        if live.any():
            cov[np.ix_(live, live)] = pilot.covariance(series[:, live])
    np.fill_diagonal(cov, np.maximum(np.diag(cov), floor))
    return cov
