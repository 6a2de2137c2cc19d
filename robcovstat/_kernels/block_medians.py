"""The median of block means of all products between two blocks of columns."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from .._input.types import Floats, Integers
from .columns import ColumnBlock, overlap
from .jit import jit

# Entries sorted together: few enough for all their block means to stay in cache.
_BATCH = 128
# A sorting network takes k log² k steps, so with more blocks than this NumPy's median is quicker.
_LARGEST_NETWORK = 256


def block_medians(left: ColumnBlock, right: ColumnBlock, n_blocks: Callable[[int], int]) -> Floats:
    """A pair's `n_blocks(count)` blocks divide the `count` rows that it shares.

    A block with itself is promised only its upper triangle.
    """
    n = left.raw.shape[1]
    out = np.zeros((len(left.raw), len(right.raw)))
    counts = np.broadcast_to(overlap(left, right), out.shape)
    if (counts == n).any():
        out = _of_complete(left.raw, right.raw, n_blocks(n))
    some = (counts < n) & (counts > 0)
    rows, columns = np.nonzero(np.triu(some) if left is right else some)
    if len(rows):
        lengths, which = np.unique(counts[rows, columns], return_inverse=True)
        wanted = np.array([n_blocks(int(length)) for length in lengths])[which]
        for k in np.unique(wanted):
            i, j = rows[wanted == k], columns[wanted == k]
            means = np.empty((k, len(i)))
            _shared_row_means(left.raw, right.raw, i, j, means)
            out[i, j] = _medians(means)
    out[counts == 0] = 0
    return out


def _of_complete(left: Floats, right: Floats, k: int) -> Floats:
    """One matrix product a block. The first blocks are longer by one, as in ``np.array_split``."""
    short, longer = divmod(left.shape[1], k)
    means, start = np.empty((k, len(left), len(right))), 0
    for part, size in (means[:longer], short + 1), (means[longer:], short):
        rows = slice(start, start + len(part) * size)
        a = (left[:, rows] / size).reshape(len(left), len(part), size)
        b = right[:, rows].reshape(len(right), len(part), size)
        np.matmul(a.transpose(1, 0, 2), b.transpose(1, 2, 0), out=part)
        start = rows.stop
    return _medians(means.reshape(k, -1)).reshape(len(left), len(right))


@jit
def _shared_row_means(
    left: Floats, right: Floats, rows: Integers, columns: Integers, means: Floats
) -> None:
    products = np.empty(left.shape[1])
    for pair in range(len(rows)):
        x, y, count = left[rows[pair]], right[columns[pair]], np.uint64(0)
        for t in range(len(x)):
            value = x[t] * y[t]
            products[count] = value
            count += np.uint64(value == value)
        short, longer = divmod(int(count), len(means))
        start = 0
        for k in range(len(means)):
            block, total = products[start : start + short + (k < longer)], 0.0
            for t in range(len(block)):
                total += block[t]
            means[k, pair] = total / len(block)
            start += len(block)


def _medians(values: Floats) -> Floats:
    """Of each column."""
    if len(values) > _LARGEST_NETWORK:
        return np.asarray(np.median(values, axis=0, overwrite_input=True))
    out = np.empty(values.shape[1])
    _network_medians(values, _network(len(values)), out)
    return out


@functools.cache
def _network(size: int) -> Integers:
    """The exchanges of Batcher's merge sort, less those that the middle does not depend on."""
    exchanges = []
    for merged in range((size - 1).bit_length()):
        for gap in (1 << power for power in range(merged, -1, -1)):
            starts = range(gap % (1 << merged), size - gap, 2 * gap)
            for low in map(sum, itertools.product(starts, range(gap))):
                if low + gap < size and low >> merged + 1 == low + gap >> merged + 1:
                    exchanges.append((low, low + gap))
    needed, kept = {(size - 1) // 2, size // 2}, []
    for exchange in reversed(exchanges):
        if needed.intersection(exchange):
            needed.update(exchange)
            kept.append(exchange)
    return np.array(kept[::-1], np.int64).reshape(-1, 2)


@jit
def _network_medians(values: Floats, exchanges: Integers, out: Floats) -> None:
    """Every column takes the same exchanges, so they are done a vector at a time."""
    size = len(values)
    batch = np.zeros((size, _BATCH))
    for start in range(0, len(out), _BATCH):
        part = out[start : start + _BATCH]
        for k in range(size):
            row = values[k, start : start + _BATCH]
            for j in range(len(part)):
                batch[k, j] = row[j]
        for step in range(len(exchanges)):
            low, high = batch[exchanges[step, 0]], batch[exchanges[step, 1]]
            for j in range(len(part)):
                a, b = low[j], high[j]
                low[j], high[j] = (a if a < b else b), (a if a > b else b)
        for j in range(len(part)):
            part[j] = 0.5 * (batch[(size - 1) // 2, j] + batch[size // 2, j])
