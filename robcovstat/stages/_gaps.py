"""A covariance from series with gaps, whose correlations stay meaningful."""

import itertools

import numpy as np

from .._input.types import Floats, Integers
from ._pilot import Pilot

# A correlation from fewer shared rows than this is taken to be zero.
_LEAST_OVERLAP = 10


def patterns(z: Floats) -> list[tuple[Integers, Integers]]:
    """The rows and columns of each group of columns with the same gaps."""
    present, groups = ~np.isnan(z), dict[bytes, list[int]]()
    for column, key in enumerate(np.packbits(present, axis=0).T):
        groups.setdefault(key.tobytes(), []).append(column)
    return [(np.flatnonzero(present[:, group[0]]), np.array(group)) for group in groups.values()]


def overlaps(z: Floats) -> Floats | None:
    """The number of rows that each pair of columns shares; None without gaps."""
    present = ~np.isnan(z)
    if present.all():
        return None
    weights = present.astype(np.float64)
    return np.asarray(weights.T @ weights)


def winsorised(z: Floats, center: bool = False) -> Floats:
    """Columns clipped as for Huber's default alpha, with a mean square of 1, and 0 at gaps."""
    from .._kernels.columns import prepare

    block = prepare(z, slice(0, z.shape[1]), center)
    return (block.clipped / np.sqrt(np.maximum(block.mean_square, 1e-300))[:, None]).T


def resistant_sd(z: Floats) -> Floats:
    """The root mean square of each column, clipped as in `winsorised`."""
    from .._kernels.columns import prepare

    block = prepare(z, slice(0, z.shape[1]), center=False)
    return block.level * np.sqrt(block.mean_square)


def gapped_covariance(z: Floats, pilot: Pilot) -> Floats:
    """Each variance from the column's own rows, and each correlation from the pair's.

    A covariance from a wild stretch over variances from a calm one would overstate the correlation.
    """
    shared = overlaps(z)
    if shared is None:
        return pilot.covariance(z)
    if callable(pilot.method):
        variances, correlation = _by_pattern(z, pilot)
    else:
        cov = pilot.covariance(z)
        variances = np.diag(cov).copy()
        correlation = cov / np.sqrt(np.outer(variances, variances))
        if pilot.method != "kendall":  # which is a correlation of the shared rows already
            level = (winsorised(z) ** 2).T @ ~np.isnan(z) / np.maximum(shared, 1)
            correlation /= np.sqrt(np.maximum(level * level.T, 1e-12))
    correlation = np.where(shared < min(_LEAST_OVERLAP, len(z) // 2), 0, correlation.clip(-1, 1))
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation * np.sqrt(np.outer(variances, variances)))


def _by_pattern(z: Floats, pilot: Pilot) -> tuple[Floats, Floats]:
    """The user's pilot never sees NaN: it is called on the shared rows of each two groups."""
    variances, correlation = np.zeros(z.shape[1]), np.zeros((z.shape[1],) * 2)
    for first, second in itertools.combinations_with_replacement(patterns(z), 2):
        rows, columns = np.intersect1d(first[0], second[0]), np.union1d(first[1], second[1])
        if first is not second and len(rows) < _LEAST_OVERLAP:
            continue
        columns = columns[np.ptp(z[np.ix_(rows, columns)], axis=0) > 0]
        cov = pilot.covariance(z[np.ix_(rows, columns)])
        sd = np.sqrt(np.where(np.diag(cov) > 0, np.diag(cov), np.inf))
        left, right = np.isin(columns, first[1]), np.isin(columns, second[1])
        block = (cov / np.outer(sd, sd))[np.ix_(left, right)]
        correlation[np.ix_(columns[left], columns[right])] = block
        correlation[np.ix_(columns[right], columns[left])] = block.T
        if first is second:
            variances[columns] = np.maximum(np.diag(cov), 0)
    return variances, correlation
