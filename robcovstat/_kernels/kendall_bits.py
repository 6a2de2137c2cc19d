"""Concordance counts from the signs of all row pairs, packed 64 to a word: O(n² / 64) a pair."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .._input.types import Integers
from .jit import jit

# Words of one column compared at a time, so that a block of columns stays in cache.
_RUN = 512


def _popcount_definition(_context: Any, _word: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


_popcount: Any = intrinsic(_popcount_definition)


@jit
def _pack(order: Integers, rank: Integers, first: int, greater: Integers, untied: Integers) -> None:
    """Compare every row a >= first with the rows b < a among the 64 from `first`, one bit each."""
    n = order.shape[1]
    for i in range(len(order)):
        rows, ranks, more, differ = order[i], rank[i], greater[i], untied[i]
        seen, k = 0, 0
        while k < n:
            end, smaller = k, seen
            while end < n and ranks[rows[end]] == ranks[rows[k]]:
                bit = rows[end] - first
                seen |= (1 << (bit & 63)) if 0 <= bit < 64 else 0
                end += 1
            for position in range(k, end):
                more[rows[position]], differ[rows[position]] = smaller, ~(seen ^ smaller)
            k = end
        for a in range(first, min(first + 64, n)):
            earlier = (1 << (a - first)) - 1
            more[a] &= earlier
            differ[a] &= earlier


@jit
def _opposite(x: Integers, y: Integers) -> int:
    count = 0
    for k in range(len(x)):
        count += _popcount(x[k] ^ y[k])
    return count


@jit
def _balance(x: Integers, x_untied: Integers, y: Integers, y_untied: Integers) -> int:
    count = 0
    for k in range(len(x)):
        both = x_untied[k] & y_untied[k]
        count += _popcount(both) - 2 * _popcount((x[k] ^ y[k]) & both)
    return count


@jit
def concordance_by_bits(
    left_order: Integers,
    left_rank: Integers,
    right_order: Integers,
    right_rank: Integers,
    ties: bool,
    diagonal: bool,
    out: Integers,
) -> None:
    """Add concordant minus discordant pairs to `out`. Without ties, it must start at all pairs."""
    n = left_order.shape[1]
    left = np.empty((2, len(left_order), n), np.int64)
    right = left if diagonal else np.empty((2, len(right_order), n), np.int64)
    for first in range(0, n, 64):
        _pack(left_order, left_rank, first, left[0], left[1])
        if not diagonal:
            _pack(right_order, right_rank, first, right[0], right[1])
        for start in range(first, n, _RUN):
            stop = start + _RUN
            for i in range(len(left_order)):
                x, x_untied = left[0, i, start:stop], left[1, i, start:stop]
                for j in range(i if diagonal else 0, len(right_order)):
                    y = right[0, j, start:stop]
                    if ties:
                        out[i, j] += _balance(x, x_untied, y, right[1, j, start:stop])
                    else:
                        out[i, j] -= 2 * _opposite(x, y)
