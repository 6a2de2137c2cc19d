"""Step 1 for returns and factors together."""

import numpy as np

from .._input.types import Floats
from ._pilot import Pilot


def _least_correlation_eigenvalue(cov: Floats) -> float:
    if (np.diag(cov) <= 0).any():
        return -np.inf
    sd = np.sqrt(np.diag(cov))
    return float(np.linalg.eigvalsh(cov / np.outer(sd, sd)).min(initial=1.0))


def joint_moments(y: Floats, f: Floats, pilot: Pilot) -> tuple[Floats, Floats]:
    """The pilot and the location of the returns and, last, the factors.

    Entry-wise errors can swamp the little that sets highly correlated factors apart. The pilot is
    then applied to uncorrelated combinations of the factors, and mapped back.
    """
    p = y.shape[1]
    joint, location = pilot.moments(np.hstack([y, f]))
    least = _least_correlation_eigenvalue(joint[p:, p:])
    if least > 0.1:
        return joint, location
    sample = np.atleast_2d(np.cov(f, rowvar=False))
    if least > _least_correlation_eigenvalue(sample) / 4:
        return joint, location
    del joint
    sd = np.sqrt(np.diag(sample))
    eigenvalues, vectors = np.linalg.eigh(sample / np.outer(sd, sd))
    mixing = sd[:, None] * vectors * np.sqrt(eigenvalues)
    joint = pilot.covariance(np.hstack([y, f / sd @ vectors / np.sqrt(eigenvalues)]))
    if _least_correlation_eigenvalue(joint[p:, p:]) < 0.1:
        joint[p:, p:] = np.diag(np.diag(joint)[p:])
    joint[:, p:] = joint[:, p:] @ mixing.T
    joint[p:] = mixing @ joint[p:]
    return joint, location
