"""Uncorrelated combinations of a few series, on which an entry-wise pilot is accurate."""

import numpy as np

from .._input.types import Floats
from ._series import FLOOR, resistant_sd

# Below this eigenvalue of the factors' correlations, inverting them magnifies a pilot's entry-wise
# errors tenfold.
CLOSE_FACTORS = 0.1
# A value that is wild only in a spread shows in the second pass, and has no pull by the fourth.
_PASSES = 4


def power(matrix: Floats, exponent: float) -> Floats:
    """Of a symmetric matrix with a diagonal near 1. No eigenvalue counts as under the floor."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, FLOOR) ** exponent @ vectors.T)


def scatter(z: Floats) -> Floats:
    """A covariance in which the log n wildest rows count the less, the wilder they are.

    Unlike clipping, that keeps linear relations exact, so it is accurate in every combination.
    """
    sd, shape = resistant_sd(z, center=True), np.eye(z.shape[1])
    x, wildest = (z - np.median(z, axis=0)) / sd, int(np.log(len(z))) + 1
    for _ in range(_PASSES):
        size = (x @ power(shape, -1) * x).sum(axis=1)
        limit = np.partition(size, -wildest)[-wildest] or size.max()
        weights = (limit / np.maximum(size, limit)) ** 2
        x -= weights @ x / weights.sum()
        shape = x.T * weights @ x / len(x)
    return np.asarray(shape * np.outer(sd, sd))


def mixing_of(z: Floats) -> Floats:
    """M with ``z = g Mᵀ`` for uncorrelated g, each as like its own column of z as can be."""
    cov = scatter(z)
    sd = np.sqrt(np.diag(cov))
    return np.asarray(sd[:, None] * power(cov / np.outer(sd, sd), 0.5))
