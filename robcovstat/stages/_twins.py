"""Assets that are nearly one series, such as a company's share classes.

What sets twins apart is far smaller than a pilot's error or a threshold. So each twin but the first
is replaced by its spread against the others, the model is fitted to that, and then mapped back.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.types import Floats, Integers
from ._gaps import resistant_sd, winsorised
from ._pilot import Pilot
from ._refit import repeated_regression
from ._residuals import FLOOR, live_columns
from ._sparse import SparseSymmetric

# Two assets are linked if one leaves less than this share of the other's residual variance, which
# is a correlation of 0.9. The paper's threshold about doubles the volatility of such a spread.
_LINK = 1 - 0.9**2
# Where the factors leave little, a lower residual correlation already makes the returns one series.
_LOWEST_CORRELATION, _SHARE_OF_TOTAL = 0.5, 1 - 0.98**2
# A group's covariance is estimated in full, so it must be small beside the number of rows.
_LARGEST_GROUP = 12
# A larger cluster is a factor. Twins within it are this many times nearer than their neighbours.
_ISOLATION = 4.0
_FALSE_LINK_CHANCE = 1e-3
# In standard deviations. So tight a clip leaves a wrong price no weight, and twins still agree.
_CLIP = 2.0
_STRIP = 512


@dataclass(frozen=True)
class Twins:
    """The returns are ``series @ mixing.T``. An exact copy has no series of its own."""

    groups: list[Integers]
    series: Floats
    kept: Integers  # the asset that each series stands for
    mixing: Any  # sparse

    def restore(self, residual: SparseSymmetric, total: Floats) -> SparseSymmetric:
        """The assets' residual covariance, from that of the series."""
        own = np.zeros(len(total))
        own[self.kept] = residual.diagonal
        restored = SparseSymmetric.from_sparse(self.mixing @ residual.csr() @ self.mixing.T)
        return replace(restored, diagonal=restored.diagonal + np.maximum(FLOOR * total - own, 0))


def _links(residuals: Floats, total: Floats, r: int) -> tuple[Integers, Integers, Floats]:
    """The linked pairs, and 1 − ρ² of each."""
    present = ~np.isnan(residuals)
    n, p = residuals.shape
    u = winsorised(residuals).clip(-_CLIP, _CLIP)
    share = resistant_sd(residuals) ** 2 / total
    chance = math.sqrt(2 * math.log(p * p / _FALSE_LINK_CHANCE))
    weights, found = present.astype(np.float64), []
    for start in range(0, p, _STRIP):
        some = slice(start, start + _STRIP)
        if present.all():
            sizes = (u**2).sum(axis=0)
            scale, rows = np.outer(sizes[some], sizes), np.full((1, 1), float(n))
        else:
            scale = ((u[:, some] ** 2).T @ weights) * (weights[:, some].T @ u**2)
            rows = weights[:, some].T @ weights
        squared = (u[:, some].T @ u) ** 2 / np.maximum(scale, 1e-300)
        least = np.tanh(chance / np.sqrt(np.maximum(rows - r - 3, 1e-9))) ** 2
        i, j = np.nonzero(squared > np.maximum(least, _LOWEST_CORRELATION**2))
        distance, i = 1 - squared[i, j], i + start
        close = (distance < _LINK) | (distance * np.maximum(share[i], share[j]) < _SHARE_OF_TOTAL)
        found.append(tuple(part[close & (i < j)] for part in (i, j, distance)))
    first, second, distances = map(np.concatenate, zip(*found, strict=True))
    return first, second, distances


def _components(p: int, first: Integers, second: Integers) -> Integers:
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(first)), (first, second)), shape=(p, p))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def twin_groups(residuals: Floats, total: Floats, n_factors: int) -> list[Integers]:
    """Small groups of columns that are linked to each other, and far less to any other."""
    live = np.flatnonzero(live_columns(residuals, total))
    if len(live) < 2:
        return []
    first, second, distance = _links(residuals[:, live], total[live], n_factors)
    largest = min(_LARGEST_GROUP, math.isqrt(len(residuals)))
    groups: list[Integers] = []
    limit, inside_a_factor = _LINK, False
    while first.size and limit > FLOOR:
        labels = _components(len(live), first, second)
        small = (np.bincount(labels) <= largest)[labels[first]]
        limit /= _ISOLATION
        tight = distance < limit
        accepted = small & tight if inside_a_factor else small
        labels = _components(len(live), first[accepted], second[accepted])
        groups += [live[labels == label] for label in np.unique(labels[first[accepted]])]
        again = ~small & tight
        first, second, distance = first[again], second[again], distance[again]
        inside_a_factor = True
    return groups


def _with_shared_rows(group: Integers, present: Floats) -> Integers:
    """Longest history first, less any member whose spread would lose over half of its rows."""
    ordered = group[np.argsort(-present[:, group].sum(axis=0), kind="stable")]
    members, shared = [], np.ones(len(present), dtype=bool)
    for asset in ordered:
        if 2 * (shared & present[:, asset]).sum() > present[:, asset].sum():
            members.append(asset)
            shared &= present[:, asset]
    return np.array(members)


def as_spreads(
    y: Floats, f: Floats, residuals: Floats, total: Floats, groups: list[Integers], pilot: Pilot
) -> Twins:
    """Gram-Schmidt within each group, with slopes from robust regressions of the residuals."""
    from scipy import sparse

    series, residuals, p = y.copy(), residuals.copy(), y.shape[1]
    mixing, kept = sparse.eye_array(p, format="lil"), np.ones(p, dtype=bool)
    present = ~np.isnan(y)
    groups = [group for g in groups if len(group := _with_shared_rows(g, present)) > 1]
    for group in groups:
        earlier = [group[0]]
        for asset in group[1:]:
            rows = present[:, [*earlier, asset]].all(axis=1)
            own = residuals[rows][:, [asset]]
            # The factors are there too, since each twin's loadings have an error of their own.
            others = np.hstack([residuals[rows][:, earlier], f[rows]])
            start = np.zeros((1, others.shape[1]))
            found = repeated_regression(own, others, start, total[[asset]], pilot)[0][0]
            slopes, exposures = np.split(found, [len(earlier)])
            mixing[asset, earlier] = slopes
            series[:, asset] -= series[:, earlier] @ slopes
            residuals[:, asset] -= residuals[:, earlier] @ slopes + f @ exposures
            kept[asset] = live_columns(series[:, [asset]], total[[asset]])[0]
            if live_columns(residuals[:, [asset]], total[[asset]])[0]:
                earlier.append(asset)
    columns = np.flatnonzero(kept)
    return Twins(groups, series[:, kept], columns, mixing.tocsr()[:, columns])
