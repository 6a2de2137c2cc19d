"""Kendall's tau between all columns, tile by tile."""

import math
from dataclasses import dataclass

import numpy as np

from .._input.types import Floats, Integers, Mask
from .jit import jit
from .kendall_bits import concordance_by_bits
from .kendall_tree import concordance_by_tree
from .runner import Runner, blocks_apart

# Beyond this many rows the O(n log n) count is the quicker one.
_LONGEST_FOR_BITS = 6000


@dataclass(frozen=True)
class _Ranks:
    where: slice
    order: Integers
    rank: Integers
    untied: Integers  # pairs of rows
    incomplete: Mask


@jit
def _lowest_ranks(x: Floats, order: Integers, rank: Integers, untied: Integers) -> None:
    """A row's rank is the number of smaller values, or -1 for a missing value."""
    for i in range(len(x)):
        smaller, previous = 0, math.nan
        untied[i] = 0
        for position, row in enumerate(order[i]):
            if x[i, row] != previous:
                smaller, previous = position, x[i, row]
            rank[i, row] = smaller if previous == previous else -1
            untied[i] += smaller


def _rank(z: Floats, where: slice) -> _Ranks:
    x = np.array(z[:, where].T, order="C")
    order = np.argsort(x, axis=1).astype(np.int32)
    rank, untied = np.empty_like(order), np.empty(len(x), np.int64)
    _lowest_ranks(x, order, rank, untied)
    return _Ranks(where, order, rank, untied, np.isnan(x).any(axis=1))


def _tile(a: _Ranks, b: _Ranks, variant: str) -> Floats:
    n = a.order.shape[1]
    pairs = n * (n - 1) // 2
    tau = np.zeros((len(a.rank), len(b.rank)))
    by_tree = a.incomplete[:, None] | b.incomplete | (n > _LONGEST_FOR_BITS)
    if not by_tree.all():
        ties = bool(min(a.untied.min(), b.untied.min()) < pairs)
        balance = concordance_by_bits(a.rank, None if a is b else b.rank, ties)
        tau = _ratio(balance, a.untied[:, None], b.untied, np.array(pairs), variant)
    if by_tree.any():
        counts = np.zeros((*tau.shape, 4), np.int64)
        concordance_by_tree(
            a.order, a.rank, b.rank, np.triu(by_tree, 1) if a is b else by_tree, counts
        )
        balance, left, right, shared = np.moveaxis(counts, 2, 0)
        tau = np.where(by_tree, _ratio(balance, left, right, shared, variant), tau)
    return np.triu(tau) + np.triu(tau, 1).T if a is b else tau


def _ratio(
    balance: Integers, left: Integers, right: Integers, pairs: Integers, variant: str
) -> Floats:
    scale = pairs if variant == "a" else np.sqrt(left.astype(np.float64) * right)
    return np.asarray(balance / np.maximum(scale, 1))


class KendallTiles:
    """A pair with no untied rows in common gets 0. A span begins `apart` columns before the end."""

    def __init__(self, z: Floats, variant: str, runner: Runner, apart: int) -> None:
        n, d = z.shape
        self.variant, self.cost = variant, n * n / 128 if n <= _LONGEST_FOR_BITS else 60.0 * n
        slowest = 60.0 * n if np.isnan(z).any() else self.cost
        width = max(1, min(128, int(math.sqrt(3e8 / slowest)), max(-(-d // 4), int(2e4 / n))))
        self.spans = blocks_apart(d, width, apart)
        self.ranked = runner.map(lambda where: _rank(z, where), self.spans, work=100.0 * n * d)

    def tile(self, i: int, j: int) -> Floats:
        return _tile(self.ranked[i], self.ranked[j], self.variant)
