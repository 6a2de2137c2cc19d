"""Concordance counts from a Fenwick tree: O(n log n) a pair, for long series and for gaps."""

import numpy as np

from .._input.types import Integers, Mask
from .jit import inlined, jit


@inlined
def _count_pair(
    order: Integers, x: Integers, y: Integers, tree: Integers, equal: Integers, out: Integers
) -> None:
    """Concordance, pairs untied in x, pairs untied in y, and all pairs. Rank -1 is a gap."""
    n = len(order)
    for k in range(n + 1):
        tree[k] = equal[k] = 0
    balance = x_untied = y_tied = seen = k = 0
    while k < n and x[order[k]] >= 0:
        # Rows tied in x are all looked up before any is added, so that they do not count.
        end = k
        while end < n and x[order[end]] == x[order[k]]:
            rank = node = y[order[end]]
            end += 1
            if rank >= 0:
                smaller = 0
                while node > 0:
                    smaller += tree[node]
                    node &= node - 1
                balance += 2 * smaller + equal[rank] - seen
                x_untied += seen
        for position in range(k, end):
            rank = y[order[position]]
            if rank >= 0:
                y_tied += equal[rank]
                equal[rank] += 1
                seen += 1
                node = rank + 1
                while node <= n:
                    tree[node] += 1
                    node += node & -node
        k = end
    pairs = seen * (seen - 1) // 2
    out[0], out[1], out[2], out[3] = balance, x_untied, pairs - y_tied, pairs


@jit
def concordance_by_tree(
    left_order: Integers, left_rank: Integers, right_rank: Integers, wanted: Mask, out: Integers
) -> None:
    size = left_order.shape[1] + 1
    tree, equal = np.empty(size, np.int32), np.empty(size, np.int32)
    for i in range(len(left_rank)):
        for j in range(len(right_rank)):
            if wanted[i, j]:
                _count_pair(left_order[i], left_rank[i], right_rank[j], tree, equal, out[i, j])
