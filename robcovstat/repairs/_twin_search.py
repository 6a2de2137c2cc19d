"""Finding small groups of assets that are nearly one series."""

import math

import numpy as np
from numpy.typing import NDArray

from .._input.types import Floats, Integers, Mask
from .._kernels.runner import Runner, blocks
from .._matrices.sparse import components
from ..stages._series import FLOOR, live_columns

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
_LEAST_SEEN = 0.1
_STRIP = 256
# With a fifth of its variance left, a link needs a correlation of 0.9, and so signs that correlate
# by 0.7. This bound lies several standard errors below that.
_SIGN_AGREEMENT, _SMALL_SHARE = 0.4, 0.2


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


def _links(
    residuals: Floats, total: Floats, r: int, chance: float
) -> tuple[Integers, Integers, Floats]:
    """The linked pairs, and 1 − ρ² of each. An asset keeps just enough to outgrow a group.

    `chance` is the number of standard errors that a correlation may reach by chance.
    """
    (n, p), (u, share) = residuals.shape, _clipped(residuals, total)
    u /= np.maximum(np.sqrt(np.einsum("it,it->i", u, u))[:, None], np.float32(1e-30))
    gaps = np.isnan(residuals.T)
    present, squares = (~gaps).astype(np.float32) if gaps.any() else None, u**2
    found = []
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


def _candidates(residuals: Floats, shares: Floats, runner: Runner) -> Mask:
    """Columns whose signs follow another's, or with small `shares` of residual variance."""
    from .._kernels.signs import mark_agreeing, pack_signs

    n, p = residuals.shape
    positive, known = np.zeros((2, -(-n // 64), p), np.int64)
    pack_signs(np.ascontiguousarray(residuals), positive, known)

    chance = math.sqrt(2 * math.log(p))  # what a column reaches with its best partner

    def search(some: slice) -> Mask:
        marked = np.zeros(p, dtype=bool)
        mark_agreeing(positive, known, some.start, some.stop, _SIGN_AGREEMENT, chance, marked)
        return marked

    strips = blocks(p, max(1, min(1024, 10**10 // (n * p))))
    return (shares < _SMALL_SHARE) | np.any(runner.map(search, strips, work=n * p * p / 64), axis=0)


def twin_groups(
    residuals: Floats, total: Floats, shares: Floats, n_factors: int, runner: Runner
) -> list[Integers]:
    """Small groups of columns that are linked to each other, and far less to any other.

    The pilot leaves `shares` of the variances `total` in the residuals.
    """
    live = np.flatnonzero(_candidates(residuals, shares, runner))
    live = live[live_columns(residuals[:, live], total[live])]
    if len(live) > 1:
        # Clipping leaves nothing of a thinly traded asset but its idle days, which all look alike.
        seen = _clipped(residuals[:, live], total[live])[1]
        live = live[(shares[live] < 0.5) | (seen > _LEAST_SEEN)]
    if len(live) < 2:
        return []
    chance = math.sqrt(2 * math.log(len(total) ** 2 / _FALSE_LINK_CHANCE))
    first, second, distance = _links(residuals[:, live], total[live], n_factors, chance)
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
