"""Step 1 for returns and factors together."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._input.types import Floats
from .._matrices.entries import Entries
from ._series import patterns
from .pilots._base import Moments, Pilot
from .schur import least_correlation_eigenvalues

# Below this eigenvalue of the factors' correlations, inverting them magnifies a pilot's entry-wise
# errors tenfold.
_CLOSE_FACTORS = 0.1
# The most that the pilot may stretch one combination of the factors' variance against another.
_MOST_DISTORTION = 2.0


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
    """For data without gaps.

    Entry-wise errors can swamp the little that sets highly correlated factors apart. The pilot is
    then applied to uncorrelated combinations of the factors, and mapped back.
    """
    r = f.shape[1]
    joint = Joint.of(*pilot.prepare(np.hstack([y, f]), apart=r), r)
    mixing = None if pilot.is_linear else _uncorrelated_basis(f, joint.factor_cov)
    if mixing is None:
        return joint
    location = joint.location
    del joint  # two prepared pilots may not fit in memory
    mixed = Joint.of(*pilot.prepare(np.hstack([y, np.linalg.solve(mixing, f.T).T]), apart=r), r)
    inner = mixed.factor_cov
    if least_correlation_eigenvalues(inner) < _CLOSE_FACTORS:
        inner = np.diag(np.diag(inner))
    return Joint(mixed.returns, mixed.cross @ mixing.T, mixing @ inner @ mixing.T, location)


def own_row_moments(y: Floats, x: Floats, pilot: Pilot) -> tuple[Moments, Joint | None]:
    """The joint pilot comes too if one serves all columns.

    A late listing must meet the factors' moments of its own period, not those of the whole window.
    """
    p, r = y.shape[1], x.shape[1]
    gapped = np.isnan(y).any(axis=0)
    if not gapped.any():
        joint = joint_pilot(y, x, pilot)
        return _moments(joint), joint
    moments = Moments(*(np.empty((p, *shape)) for shape in [(), (r,), (r, r), (), (r,)]))
    remaining = np.ones(p, dtype=bool)
    if (quick := pilot.own_row_moments(y[:, gapped], x)) is not None:
        for whole, part in zip(moments, quick, strict=True):
            whole[gapped] = part
        remaining[gapped] = least_correlation_eigenvalues(quick.x_cov) <= _CLOSE_FACTORS
    others = np.flatnonzero(remaining)
    for rows, some in patterns(y[:, others]):
        own = joint_pilot(y[np.ix_(rows, others[some])], x[rows], pilot)
        for whole, part in zip(moments, _moments(own), strict=True):
            whole[others[some]] = part
    return moments, None


def _moments(joint: Joint) -> Moments:
    """With one `x_cov` and one `x_location` for all columns."""
    p = len(joint.cross)
    centres = joint.location[:p], joint.location[None, p:]
    return Moments(joint.returns.diagonal, joint.cross, joint.factor_cov[None], *centres)


def _shape(f: Floats) -> Floats:
    """A covariance with the wildest tenth of rows scaled down, which keeps linear relations."""
    centred = f - np.median(f, axis=0)
    size = np.linalg.norm(centred / np.abs(centred).mean(axis=0), axis=1)
    limit = np.quantile(size[size > 0], 0.9)
    return np.atleast_2d(np.cov(centred * (limit / np.maximum(size, limit))[:, None], rowvar=False))


def _uncorrelated_basis(f: Floats, factor_cov: Floats) -> Floats | None:
    """M with ``f = g Mᵀ`` for uncorrelated g, if `factor_cov` misses how the factors differ."""
    if least_correlation_eigenvalues(factor_cov) > _CLOSE_FACTORS:
        return None
    shape = _shape(f)
    sd = np.sqrt(np.diag(shape))
    eigenvalues, vectors = np.linalg.eigh(shape / np.outer(sd, sd))
    eigenvalues = np.maximum(eigenvalues, np.finfo(np.float64).eps)
    whitening = vectors / np.sqrt(eigenvalues) / sd[:, None]
    stretch = scipy.linalg.eigvalsh(whitening.T @ factor_cov @ whitening)
    if stretch[-1] < _MOST_DISTORTION * stretch[0]:
        return None
    return np.asarray(sd[:, None] * vectors * np.sqrt(eigenvalues))
