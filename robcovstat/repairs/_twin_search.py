"""Finding small groups of columns that are nearly one series."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input.guards import TINY, nonzero
from .._input.types import Floats, Integers, Mask
from .._kernels.runner import Runner, blocks
from ..stages._series import FLOOR, winsorised
from ._strength import strength

# Twins begin at this correlation, where the paper's threshold adds half to a spread's volatility.
_LOWEST_CORRELATION = 0.75
# A group's covariance is estimated in full, so it must be small. A larger cluster is a factor.
_LARGEST_GROUP = 12
_FALSE_LINK_CHANCE = 1e-3
_STRIP = 256


class _Cluster(NamedTuple):
    members: Integers
    formed: float  # the distance at which it did so
    absorbed: float = 1.0


def twin_groups(series: Floats, df: float, runner: Runner) -> list[tuple[Integers, float]]:
    """The clusters of single linkage, with weights that sum to at most 1 for any column.

    A cluster's weight falls to 0 as it comes to merge with another, so none appears suddenly.
    SciPy's `linkage` needs every pair's distance, so this follows the spanning tree of the few
    short links, which gives the same clusters (Gower and Ross, 1969).
    """
    if not (found := list(_links(series, df, runner))):
        return []
    from scipy.cluster.hierarchy import DisjointSet
    from scipy.sparse import csgraph, csr_array

    distances, *ends = map(np.concatenate, zip(*found, strict=True))
    graph = csr_array((distances, tuple(ends)), shape=(series.shape[1],) * 2)
    tree = csgraph.minimum_spanning_tree(graph).tocoo()
    links = sorted(zip(tree.data.tolist(), tree.row.tolist(), tree.col.tolist(), strict=True))

    largest, groups = min(_LARGEST_GROUP, math.isqrt(len(series))), []
    sets = DisjointSet(column for _, *pair in links for column in pair)
    nested: dict[int, list[_Cluster]] = {}  # each set that is still small, and those within it
    for distance, first, second in links:
        inner = nested.pop(sets[first], []) + nested.pop(sets[second], [])
        inner = [each._replace(absorbed=min(each.absorbed, distance)) for each in inner]
        sets.merge(first, second)
        if sets.subset_size(first) <= largest:
            nested[sets[first]] = [*inner, _Cluster(np.sort(list(sets.subset(first))), distance)]
        elif inner:
            groups += _weighted(inner, distance)
    return groups + _weighted([each for inner in nested.values() for each in inner], 1.0)


def _weighted(clusters: list[_Cluster], outside: float) -> list[tuple[Integers, float]]:
    """Each weighs as much as its members are nearer to each other than to any other column."""
    ends = np.array([[each.formed, each.absorbed] for each in clusters]).reshape(-1, 2)
    near, far = strength(ends.T / max(outside, TINY))
    return [(c.members, float(w)) for c, w in zip(clusters, near - far, strict=True) if w > 0]


def _links(
    series: Floats, df: float, runner: Runner
) -> Iterator[tuple[Floats, Integers, Integers]]:
    """The pairs whose ``1 − |ρ|`` is under that at which twins begin, with the ratio of the two.

    On few shared rows they begin later, where Fisher's z is beyond what chance reaches. Each
    column gives just enough pairs to outgrow a group.
    """
    u, present = winsorised(series, runner).T, ~np.isnan(series.T)
    # Clipping moves the mean of a skewed column, and two such offsets would pass for a correlation.
    counts = np.count_nonzero(present, axis=1)
    means = u.sum(axis=1) / counts
    np.subtract(u, means[:, None], out=u, where=present if counts.min() < u.shape[1] else True)
    u *= np.maximum(1 - means**2, FLOOR)[:, None] ** -0.5
    chance = math.sqrt(2 * math.log(len(u) ** 2 / _FALSE_LINK_CHANCE))
    linked = np.flatnonzero(_has_link(u.astype(np.float32), present, runner))
    u, present = u[linked], present[linked]
    for some in blocks(len(u), _STRIP):
        shared = np.minimum(present[some].astype(float) @ present.T, df)
        lowest = np.maximum(
            np.tanh(chance / np.sqrt(np.maximum(shared - 3, 1e-9))), _LOWEST_CORRELATION
        )
        sizes = _correlation_sizes(u, None if present.all() else present, some, slice(0, len(u)))
        ratios = (np.maximum(1 - sizes, 0) + 1e-12) / nonzero(1 - lowest)
        nearest = np.argpartition(ratios, min(_LARGEST_GROUP, len(u) - 1))[:, :_LARGEST_GROUP]
        own, rank = np.nonzero(np.take_along_axis(ratios, nearest, axis=1) < 1)
        other = nearest[own, rank]
        yield ratios[own, other], linked[some][own], linked[other]


def _has_link(u: Floats, present: Mask, runner: Runner) -> Mask:
    """One pass over all pairs, in single precision."""
    p, observed = len(u), None if present.all() else present
    found = np.zeros(p, dtype=bool)

    def search(some: slice) -> None:
        for start in range(some.start, p, 16 * _STRIP):
            later = slice(start, min(start + 16 * _STRIP, p))
            close = _correlation_sizes(u, observed, some, later) > _LOWEST_CORRELATION
            found[some][close.any(axis=1)] = found[later][close.any(axis=0)] = True

    runner.map(search, blocks(p, _STRIP), work=u.size * p / 64)
    return found


def _correlation_sizes(u: Floats, present: Mask | None, rows: slice, columns: slice) -> Floats:
    """On each pair's shared rows, and 0 for a series with itself. `u` has unit mean squares."""
    sizes = np.abs(u[rows] @ u[columns].T)
    if present is None:
        sizes /= u.shape[1]
    else:
        scale = u[rows] ** 2 @ present[columns].T.astype(u.dtype)
        scale *= present[rows].astype(u.dtype) @ u[columns].T ** 2
        sizes /= np.sqrt(np.maximum(scale, 1e-30))
    if rows.start >= columns.start:
        np.fill_diagonal(sizes[:, rows.start - columns.start :], 0)
    return np.asarray(sizes)
