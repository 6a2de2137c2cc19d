"""Step 1 for returns and factors together."""

import numpy as np
import scipy.linalg

from .._input.types import Floats
from ._pilot import Pilot

# Below this eigenvalue of the factors' correlations, inverting them magnifies a pilot's entry-wise
# errors tenfold.
_CLOSE_FACTORS = 0.1
# The most that the pilot may stretch one combination of the factors' variance against another.
_MOST_DISTORTION = 2.0


def _least_correlation_eigenvalue(cov: Floats) -> float:
    if (np.diag(cov) <= 0).any():
        return -np.inf
    sd = np.sqrt(np.diag(cov))
    return float(np.linalg.eigvalsh(cov / np.outer(sd, sd)).min(initial=1.0))


def _shape(f: Floats) -> Floats:
    """A covariance with the wildest tenth of rows scaled down, which keeps linear relations."""
    centred = f - np.median(f, axis=0)
    size = np.linalg.norm(centred / np.abs(centred).mean(axis=0), axis=1)
    limit = np.quantile(size[size > 0], 0.9)
    return np.atleast_2d(np.cov(centred * (limit / np.maximum(size, limit))[:, None], rowvar=False))


def _uncorrelated_basis(f: Floats, factor_cov: Floats) -> Floats | None:
    """M with ``f = g Mᵀ`` for uncorrelated g, if `factor_cov` misses how the factors differ."""
    if _least_correlation_eigenvalue(factor_cov) > _CLOSE_FACTORS:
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


def joint_moments(y: Floats, f: Floats, pilot: Pilot) -> tuple[Floats, Floats]:
    """The pilot and the location of the returns and, last, the factors.

    Entry-wise errors can swamp the little that sets highly correlated factors apart. The pilot is
    then applied to uncorrelated combinations of the factors, and mapped back.
    """
    p = y.shape[1]
    joint, location = pilot.moments(np.hstack([y, f]))
    mixing = None if pilot.method == "sample" else _uncorrelated_basis(f, joint[p:, p:])
    if mixing is None:
        return joint, location
    del joint
    joint = pilot.covariance(np.hstack([y, np.linalg.solve(mixing, f.T).T]))
    if _least_correlation_eigenvalue(joint[p:, p:]) < _CLOSE_FACTORS:
        joint[p:, p:] = np.diag(np.diag(joint)[p:])
    joint[:, p:] = joint[:, p:] @ mixing.T
    joint[p:] = mixing @ joint[p:]
    return joint, location
