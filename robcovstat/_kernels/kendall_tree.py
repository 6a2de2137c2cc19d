"""Concordance counts in O(n log n) a pair, for long series and for missing cells.

The ranks seen so far are bits, 64 to a word, under a tree whose nodes have 16 children. Each child
holds the count in the children before it. So a look-up reads one number a level, an entry is one
vector addition a level, and the tree stays in the nearest cache.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .._input.types import Integers, Mask
from .jit import inlined, jit
from .kendall_bits import popcount


def _count_in_later_definition(_context: Any, counts: Any, _child: Any) -> Any:
    """Add 1 to the later siblings of `counts[child]`. numba would not vectorise so short a loop."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        data = context.make_array(counts)(context, builder, arguments[0]).data
        child, node_type = arguments[1], ir.VectorType(ir.IntType(32), 16)
        first = builder.gep(data, [builder.and_(child, child.type(-16))])
        node = builder.bitcast(first, node_type.as_pointer())
        own = builder.trunc(builder.and_(child, child.type(15)), ir.IntType(32))
        own = builder.insert_element(node_type(None), own, own.type(0))
        own = builder.shuffle_vector(own, own, node_type(None))
        later = builder.zext(builder.icmp_signed(">", node_type([*range(16)]), own), node_type)
        builder.store(builder.add(builder.load(node, align=4), later), node, align=4)

    return types.void(counts, types.int64), generate


_count_in_later: Any = intrinsic(_count_in_later_definition)


@inlined
def _count_pair(
    x: Integers, y: Integers, words: Integers, tree: Integers, equal: Integers, out: Integers
) -> None:
    """Concordance, pairs untied in x, pairs untied in y, and all pairs. `x` is in order."""
    balance = x_untied = y_tied = seen = 0
    for k in range(len(x)):
        # Unsigned indices spare the test for negative ones.
        rank = y[k]
        smaller = popcount(words[np.uint64(rank >> 6)] & ((1 << (rank & 63)) - 1))
        for level in range(len(tree)):
            smaller += tree[level, np.uint64(rank >> (6 + 4 * level))]
        balance += 2 * smaller + equal[np.uint64(rank)] - seen
        x_untied += seen
        # Rows tied in x are all looked up before any is added, so that they do not count.
        if k + 1 < len(x) and x[k + 1] == x[k]:
            continue
        for row in range(np.uint64(seen), np.uint64(k + 1)):
            ties = equal[np.uint64(y[row])]
            y_tied, equal[np.uint64(y[row])], bit = y_tied + ties, ties + 1, y[row] + ties
            words[np.uint64(bit >> 6)] |= 1 << (bit & 63)
            for level in range(len(tree)):
                _count_in_later(tree, level * len(words) + (bit >> (6 + 4 * level)))
        seen = k + 1
    pairs = seen * (seen - 1) // 2
    out[0], out[1], out[2], out[3] = balance, x_untied, pairs - y_tied, pairs


@jit
def concordance_by_tree(
    left_order: Integers, left_rank: Integers, right_rank: Integers, wanted: Mask, out: Integers
) -> None:
    """Rank -1 is a missing value."""
    n, levels = left_order.shape[1], 0
    while 64 << 4 * levels < n:
        levels += 1
    words = np.empty((n // 1024 + 1) * 16, np.int64)
    tree, equal = np.empty((levels, len(words)), np.int32), np.empty(n, np.int32)
    x, y = np.empty(n, np.int32), np.empty(n, np.int32)
    for i in range(len(left_rank)):
        for j in range(len(right_rank)):
            if wanted[i, j]:
                left, right, shared = left_rank[i], right_rank[j], 0
                for row in left_order[i]:
                    first, second = left[np.uint64(row)], right[np.uint64(row)]
                    x[np.uint64(shared)], y[np.uint64(shared)] = first, second
                    shared += (first | second) >= 0
                words[:], tree[:], equal[:] = 0, 0, 0
                _count_pair(x[:shared], y[:shared], words, tree, equal, out[i, j])
