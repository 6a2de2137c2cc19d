"""Uncorrelated combinations of a few series, on which an entry-wise pilot is accurate."""

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Integers
from ._cells import median_and_scale
from ._series import FLOOR, resistant_sd, row_quantiles

# Below this eigenvalue of the factors' correlations, inverting them magnifies a pilot's entry-wise
# errors tenfold.
CLOSE_FACTORS = 0.1
# A value that is extreme only in a spread shows in the second pass, and has no pull by the fourth.
_PASSES = 4
# The share of normal rows that are far enough out to begin to be dropped.
_DROPPED = 0.005


def power(matrix: Floats, exponent: float) -> Floats:
    """Of symmetric matrices with a diagonal near 1. No eigenvalue counts as under the floor."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, FLOOR)[..., None, :] ** exponent @ vectors.mT)


def scatter(z: Floats, groups: Integers, resist_a_share: bool = False) -> Floats:
    """For each group of rows of the (d, n) `z`, a covariance in which outliers count less.

    Unlike clipping, that keeps linear relations exact, so it is accurate in every combination. The
    log n largest Mahalanobis distances are drawn in. To `resist_a_share`, those far beyond the
    median one are dropped instead, as in the reweighting step of Rousseeuw and Van Driessen (1999).
    """
    from scipy.special import chdtri

    d, n = groups.shape[1], z.shape[1]
    centred = z - row_quantiles(z, 0.5)[:, None]
    spread = median_and_scale(z.T)[1] if resist_a_share else resistant_sd(centred.T)
    scale = nonzero(spread)[:, None]
    x, sd = (centred / scale)[groups], scale[groups]
    shape, n_extreme = np.eye(d), int(np.log(n)) + 1
    real = x.any(axis=2).sum(axis=1)[:, None, None]  # a group may be padded with zeros
    for _ in range(_PASSES):
        size = np.einsum("gin,gin->gn", np.linalg.inv(shape + FLOOR * np.eye(d)) @ x, x)[:, None]
        limit = np.partition(size, -n_extreme)[..., [-n_extreme]]
        limit = np.where(limit > 0, limit, size.max(axis=2, keepdims=True))
        weights = (limit / np.maximum(size, limit)) ** 2
        if resist_a_share:
            # Where most rows are tied, the median distance says nothing of the others.
            usual = np.maximum(np.median(size, axis=2, keepdims=True) / chdtri(real, 0.5), 1)
            weights *= np.clip(3 - 2 * size / (usual * chdtri(real, _DROPPED)), 0, 1)
        x -= x @ weights.mT / weights.sum(axis=2, keepdims=True)
        shape = x * weights @ x.mT / n
    return np.asarray(shape * sd * sd.mT)


def root_of(cov: Floats) -> Floats:
    """M with ``cov = M Mᵀ``, from the symmetric root of the correlations.

    For ``z = g Mᵀ``, the g are uncorrelated, and each is as like its own column of z as can be:
    the ZCA-cor whitening of Kessy, Lewin and Strimmer (2018).
    """
    sd = np.sqrt(np.diag(cov))
    return np.asarray(sd[:, None] * power(cov / np.outer(sd, sd), 0.5))


def mixing_of(z: Floats, resist_a_share: bool = False) -> Floats:
    """`root_of` the columns' `scatter`. One that varies only on dropped rows is left unmixed."""
    cov = scatter(z.T, np.arange(z.shape[1])[None], resist_a_share)[0]
    np.fill_diagonal(cov, np.where(np.diag(cov) > 0, np.diag(cov), 1.0))
    return root_of(cov)
