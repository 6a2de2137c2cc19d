"""Assets that are nearly one series, such as a company's share classes.

What sets twins apart is far smaller than a pilot's error or a threshold. So each twin but the first
is replaced by its spread against the others, the model is fitted to that, and then mapped back.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._input.notes import Note
from .._input.types import Floats, Integers, Mask
from .._matrices.sparse import SciPySparse, SparseSymmetric, components
from ..stages._refit import repeated_regression
from ..stages._series import FLOOR, live_columns
from ..stages.pilots import Pilot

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
# For Gaussian data, the standard deviation over the mean absolute value.
_SD_OF_MEAN_SIZE = np.float32(math.sqrt(math.pi / 2))
_STRIP = 256


@dataclass(frozen=True)
class Twins:
    """The returns are ``series @ mixing.T``. An exact copy has no series of its own."""

    groups: list[Integers]
    series: Floats
    kept: Integers  # the asset that each series stands for
    mixing: SciPySparse
    total: Floats  # each asset's variance

    def restore(self, residual: SparseSymmetric) -> SparseSymmetric:
        """The assets' residual covariance, from that of the series."""
        lacking = FLOOR * self.total
        lacking[self.kept] -= residual.diagonal
        restored = SparseSymmetric.of(self.mixing @ residual.csr() @ self.mixing.T)
        return replace(restored, diagonal=restored.diagonal + np.maximum(lacking, 0))

    def notes(self) -> list[Note]:
        text = "{} are nearly one series, so they were fitted through their spreads."
        return [Note(text, group) for group in self.groups]


def _clipped(residuals: Floats, total: Floats) -> tuple[NDArray[np.float32], Floats]:
    """One series a row, in single precision with zeros for gaps; and its share of `total`."""
    u = np.ascontiguousarray((residuals / np.sqrt(total)).T.clip(-1e15, 1e15), dtype=np.float32)
    gaps = np.isnan(u)
    u[gaps] = 0
    sizes, counts = np.abs(u), u.shape[1] - gaps.sum(axis=1, keepdims=True, dtype=np.float32)
    for _ in range(3):  # each pass takes most of a wrong price out of the scale
        sd = sizes.sum(axis=1, keepdims=True) * (_SD_OF_MEAN_SIZE / counts)
        np.minimum(sizes, 2 * _CLIP * sd, out=sizes)
    u /= np.maximum(sd, np.float32(1e-30))
    return u.clip(-_CLIP, _CLIP, out=u), sd[:, 0].astype(np.float64) ** 2


def _links(residuals: Floats, total: Floats, r: int) -> tuple[Integers, Integers, Floats]:
    """The linked pairs, and 1 − ρ² of each. An asset keeps just enough to outgrow a group."""
    (n, p), (u, share) = residuals.shape, _clipped(residuals, total)
    u /= np.maximum(np.sqrt(np.einsum("it,it->i", u, u))[:, None], np.float32(1e-30))
    gaps = np.isnan(residuals.T)
    present, squares = (~gaps).astype(np.float32) if gaps.any() else None, u**2
    chance, found = math.sqrt(2 * math.log(p * p / _FALSE_LINK_CHANCE)), []
    for start in range(0, p, _STRIP):
        some, later = slice(start, start + _STRIP), slice(start, None)
        size = u[some] @ u[later].T
        np.abs(size, out=size)
        if present is not None:
            scale = squares[some] @ present[later].T
            scale *= present[some] @ squares[later].T
            size /= np.sqrt(np.maximum(scale, 1e-30, out=scale), out=scale)
        np.fill_diagonal(size, 0)
        i, j = _strongest(size, size > _LOWEST_CORRELATION)
        correlation, i, j = size[i, j].astype(np.float64), i + start, j + start
        rows = n if present is None else (present[i] * present[j]).sum(axis=1)
        distance = np.maximum(1 - correlation**2, 0)
        close = (distance < _LINK) | (distance * np.maximum(share[i], share[j]) < _SHARE_OF_TOTAL)
        close &= correlation > np.tanh(chance / np.sqrt(np.maximum(rows - r - 3, 1e-9)))
        found.append((i[close], j[close], distance[close]))
    first, second, distances = map(np.concatenate, zip(*found, strict=True))
    return first, second, distances


def _strongest(size: NDArray[np.floating], candidates: Mask) -> tuple[Integers, Integers]:
    """The candidates' places, with at most `_LARGEST_GROUP` from a row."""
    rows = np.flatnonzero(candidates.any(axis=1))
    for row in rows[candidates[rows].sum(axis=1) > _LARGEST_GROUP]:
        candidates[row, np.argpartition(size[row], -_LARGEST_GROUP)[:-_LARGEST_GROUP]] = False
    i, j = np.nonzero(candidates[rows])
    return rows[i], j


def twin_groups(residuals: Floats, total: Floats, n_factors: int) -> list[Integers]:
    """Small groups of columns that are linked to each other, and far less to any other."""
    live = np.flatnonzero(live_columns(residuals, total))
    if len(live) < 2:
        return []
    first, second, distance = _links(
        residuals if len(live) == len(total) else residuals[:, live], total[live], n_factors
    )
    largest = min(_LARGEST_GROUP, math.isqrt(len(residuals)))
    groups: list[Integers] = []
    limit, inside_a_factor = _LINK, False
    while first.size and limit > FLOOR:
        labels = components(len(live), first, second)
        small = (np.bincount(labels) <= largest)[labels[first]]
        limit /= _ISOLATION
        tight = distance < limit
        accepted = small & tight if inside_a_factor else small
        labels = components(len(live), first[accepted], second[accepted])
        groups += [live[labels == label] for label in np.unique(labels[first[accepted]])]
        again = ~small & tight
        first, second, distance = first[again], second[again], distance[again]
        inside_a_factor = True
    return groups


def _with_shared_rows(group: Integers, present: Mask) -> Integers:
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
    return Twins(groups, series[:, kept], columns, mixing.tocsr()[:, columns], total)
