"""Concordance counts from the signs of all row pairs, packed 64 to a word: O(n² / 64) a pair."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .._input.types import Integers
from .jit import jit

# Runs of words are padded with zeros to a multiple of this, so that no scalar tail is left.
_PADDING = 16


def _popcount_definition(_context: Any, _word: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


popcount: Any = intrinsic(_popcount_definition)


@jit
def _pack(rank: Integers, first: int, words: Integers) -> None:
    """Compare every row a >= first with the rows b < a among the 64 from `first`, one bit each.

    words[0, i, a - first] says where column i is greater at a, and words[1] where it is not tied.
    """
    n = rank.shape[1]
    below = np.empty(n + 1, np.int64)  # the bits of the rows under each rank
    for i in range(len(rank)):
        ranks, greater, untied = rank[i, first:], words[0, i], words[1, i]
        for level in range(n + 1):
            below[level] = 0
        for bit in range(min(64, len(ranks))):
            below[ranks[bit] + 1] |= 1 << bit
        seen = 0
        for level in range(n + 1):
            seen |= below[level]
            below[level] = seen
        for a in range(len(ranks)):
            greater[a], untied[a] = below[ranks[a]], ~(below[ranks[a]] ^ below[ranks[a] + 1])
        for plane in range(2):
            for a in range(min(64, n - first)):
                words[plane, i, a] &= (1 << a) - 1
            for a in range(n - first, n - first + _PADDING):
                words[plane, i, a] = 0


@jit
def _count_untied(
    left: Integers, right: Integers, span: int, diagonal: bool, out: Integers
) -> None:
    """Four left columns at a time, so that each word of the right one is loaded once for all."""
    for i in range(0, left.shape[1], 4):
        for j in range(i if diagonal else 0, right.shape[1]):
            a = b = c = d = 0
            for k in range(span):
                y = right[0, j, k]
                a += popcount(left[0, i, k] ^ y)
                b += popcount(left[0, i + 1, k] ^ y)
                c += popcount(left[0, i + 2, k] ^ y)
                d += popcount(left[0, i + 3, k] ^ y)
            out[i, j] -= 2 * a
            out[i + 1, j] -= 2 * b
            out[i + 2, j] -= 2 * c
            out[i + 3, j] -= 2 * d


@jit
def _count_tied(left: Integers, right: Integers, span: int, diagonal: bool, out: Integers) -> None:
    for i in range(0, left.shape[1], 2):
        for j in range(i if diagonal else 0, right.shape[1]):
            a = b = a_opposed = b_opposed = 0
            for k in range(span):
                y, untied = right[0, j, k], right[1, j, k]
                first, second = left[1, i, k] & untied, left[1, i + 1, k] & untied
                a += popcount(first)
                b += popcount(second)
                a_opposed += popcount((left[0, i, k] ^ y) & first)
                b_opposed += popcount((left[0, i + 1, k] ^ y) & second)
            out[i, j] += a - 2 * a_opposed
            out[i + 1, j] += b - 2 * b_opposed


def concordance_by_bits(left: Integers, right: Integers | None, ties: bool) -> Integers:
    """Concordant minus discordant pairs, from ranks; with no `right`, the upper triangle."""
    n, sides = left.shape[1], [left] if right is None else [left, right]
    widths = [len(rank) for rank in sides]
    words = [np.zeros((2, width + -width % 4, n + _PADDING), np.int64) for width in widths]
    out = np.full(
        (words[0].shape[1], words[-1].shape[1]), 0 if ties else n * (n - 1) // 2, np.int64
    )
    count = _count_tied if ties else _count_untied
    for first in range(0, n, 64):
        for rank, packed in zip(sides, words, strict=True):
            _pack(rank, first, packed)
        count(words[0], words[-1], n - first + (first - n) % _PADDING, right is None, out)
    return out[: widths[0], : widths[-1]]
