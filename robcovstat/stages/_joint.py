"""The pilot of returns and factors together."""

from dataclasses import dataclass

import numpy as np

from .._input.types import Floats
from .._matrices.entries import Entries
from ._series import patterns
from ._whitening import CLOSE_FACTORS, mixing_of
from .pilots._base import Moments, Pilot
from .schur import least_correlation_eigenvalues


@dataclass(frozen=True, eq=False)
class Joint:
    """The pilot of returns and factors: Σ₁₁ by tile, Σ₁₂, Σ₂₂, and the centres, factors last."""

    returns: Entries
    cross: Floats
    factor_cov: Floats
    location: Floats

    @classmethod
    def of(cls, entries: Entries, location: Floats, r: int) -> "Joint":
        p = len(entries) - r
        last = entries.columns_from(p)
        return cls(entries.leading(p), last[:p], last[p:], location)

    def dense(self) -> Floats:
        return np.block([[self.returns.dense(), self.cross], [self.cross.T, self.factor_cov]])


def joint_pilot(y: Floats, f: Floats, pilot: Pilot) -> Joint:
    """For data with no missing values."""
    r = f.shape[1]
    return Joint.of(*pilot.prepare(np.hstack([y, f]), apart=r), r)


def own_row_moments(y: Floats, x: Floats, pilot: Pilot) -> Moments:
    """A late listing must meet the factors' moments of its own period, not the whole window's."""
    p, r = y.shape[1], x.shape[1]
    incomplete = np.isnan(y).any(axis=0)
    if not incomplete.any():
        return _shared_moments(y, x, pilot)
    moments = Moments(*(np.empty((p, *shape)) for shape in [(), (r,), (r, r), (), (r,)]))
    remaining = np.ones(p, dtype=bool)
    if (quick := pilot.own_row_moments(y[:, incomplete], x)) is not None:
        for whole, part in zip(moments, quick, strict=True):
            whole[incomplete] = part
        remaining[incomplete] = least_correlation_eigenvalues(quick.x_cov) <= CLOSE_FACTORS
    others = np.flatnonzero(remaining)
    for rows, some in patterns(y[:, others]):
        own = _shared_moments(y[np.ix_(rows, others[some])], x[rows], pilot)
        for whole, part in zip(moments, own, strict=True):
            whole[others[some]] = part
    return moments


def _shared_moments(y: Floats, x: Floats, pilot: Pilot) -> Moments:
    """With one `x_cov` and one `x_location` for all columns.

    On a short stretch of rows the pilot of correlated regressors may not be definite. It is then
    that of their uncorrelated combinations, mapped back.
    """
    joint, p = joint_pilot(y, x, pilot), y.shape[1]
    cross, x_cov = joint.cross, joint.factor_cov
    if least_correlation_eigenvalues(x_cov) <= CLOSE_FACTORS**2 and not pilot.is_linear:
        mixing = mixing_of(x, pilot.resists_a_share)
        white = joint_pilot(y, x @ np.linalg.inv(mixing).T, pilot)
        cross, x_cov = white.cross @ mixing.T, mixing * np.diag(white.factor_cov) @ mixing.T
    centres = joint.location[:p], joint.location[None, p:]
    return Moments(joint.returns.diagonal, cross, x_cov[None], *centres)
