"""Which series share their signs with another: a quick and robust screen for high correlations."""

import numpy as np

from .._input.types import Floats, Integers, Mask
from .jit import jit
from .kendall_bits import popcount


@jit
def pack_signs(z: Floats, positive: Integers, known: Integers) -> None:
    """One bit for each row of each column, in arrays of (words, columns) that start at zero."""
    for t in range(len(z)):
        bit, word = 1 << (t % 64), t // 64
        for i in range(z.shape[1]):
            positive[word, i] |= bit if z[t, i] > 0 else 0
            known[word, i] |= bit if z[t, i] == z[t, i] else 0


@jit
def mark_agreeing(
    positive: Integers,
    known: Integers,
    start: int,
    stop: int,
    least: float,
    chance: float,
    marked: Mask,
) -> None:
    """Mark the pairs, from columns `start` to `stop` on, whose signs correlate above `least`.

    They must also do so by more than `chance` standard errors.
    """
    p = positive.shape[1]
    shared, opposed = np.empty(p, np.int64), np.empty(p, np.int64)
    for i in range(start, stop):
        first, last = np.uint64(i + 1), np.uint64(p)
        for j in range(first, last):
            shared[j] = opposed[j] = 0
        for word in range(len(positive)):
            own, seen = positive[word, i], known[word, i]
            for j in range(first, last):
                both = seen & known[word, j]
                shared[j] += popcount(both)
                opposed[j] += popcount((own ^ positive[word, j]) & both)
        found = False
        for j in range(first, last):
            balance = abs(shared[j] - 2 * opposed[j])
            agrees = (balance > least * shared[j]) & (balance * balance > chance**2 * shared[j])
            marked[j] |= agrees
            found |= agrees
        marked[i] |= found
