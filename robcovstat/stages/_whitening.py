"""Uncorrelated combinations of a few series, on which an entry-wise pilot is accurate."""

import numpy as np

from .._input.types import Floats, Integers
from ._series import FLOOR, resistant_sd, row_quantiles

# Below this eigenvalue of the factors' correlations, inverting them magnifies a pilot's entry-wise
# errors tenfold.
CLOSE_FACTORS = 0.1
# A value that is wild only in a spread shows in the second pass, and has no pull by the fourth.
_PASSES = 4


def power(matrix: Floats, exponent: float) -> Floats:
    """Of symmetric matrices with a diagonal near 1. No eigenvalue counts as under the floor."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, FLOOR)[..., None, :] ** exponent @ vectors.mT)


def scatter(z: Floats, groups: Integers) -> Floats:
    """For each group of rows of the (d, n) `z`, a covariance in which wild dates count less.

    Unlike clipping, that keeps linear relations exact, so it is accurate in every combination.
    """
    d, n = groups.shape[1], z.shape[1]
    centred = z - row_quantiles(z, 0.5)[:, None]
    scale = np.maximum(resistant_sd(centred.T), 1e-300)[:, None]
    x, sd = (centred / scale)[groups], scale[groups]
    shape, wildest = np.eye(d), int(np.log(n)) + 1
    for _ in range(_PASSES):
        size = np.einsum("gin,gin->gn", np.linalg.inv(shape + FLOOR * np.eye(d)) @ x, x)[:, None]
        limit = np.partition(size, -wildest)[..., [-wildest]]
        limit = np.where(limit > 0, limit, size.max(axis=2, keepdims=True))
        weights = (limit / np.maximum(size, limit)) ** 2
        x -= x @ weights.mT / weights.sum(axis=2, keepdims=True)
        shape = x * weights @ x.mT / n
    return np.asarray(shape * sd * sd.mT)


def mixing_of(z: Floats) -> Floats:
    """M with ``z = g Mᵀ`` for uncorrelated g, each as like its own column of z as can be."""
    cov = scatter(z.T, np.arange(z.shape[1])[None])[0]
    sd = np.sqrt(np.diag(cov))
    return np.asarray(sd[:, None] * power(cov / np.outer(sd, sd), 0.5))
