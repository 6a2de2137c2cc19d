"""Blocks of neighbouring rows, long enough to be permuted as if they were independent."""

import itertools
import math
from collections import Counter

import numpy as np

from .._input.types import Floats, Integers
from ..stages._long_run import STRONG_EVIDENCE, cosines_wanted
from ._dependence import warn_of_long_memory

# As two groups of four blocks have, so that a p-value can be 0.03.
_LEAST_ARRANGEMENTS = 35
_LEAST_LENGTH = 5  # since a block loses a row to its own mean
# Each group is read about its own volatility, which hides the slowest waves. So blocks are longer.
_SLOWER = 6
_LONG_ENOUGH = 15  # rows in a block, for sums of five among 500 columns


def block_lengths(levels: Floats, spreads: Floats, sizes: Integers) -> list[int]:
    """Empty if no dependence shows; else one for all of it, and perhaps one for `levels` alone.

    A block has the rows for each cosine that a long-run variance would use.
    """
    of_levels, of_spreads = (
        len(x) / np.quantile(cosines_wanted(x, of_squares, STRONG_EVIDENCE), 0.25)
        for x, of_squares in ((levels, False), (spreads, True))
    )
    if max(of_levels, of_spreads) < 2:
        return []
    lengths = (int(sizes.min()) // count for count in itertools.count(2))
    most = next(k for k in lengths if _arrangements((sizes // k).tolist()) >= _LEAST_ARRANGEMENTS)
    levels_outlast = of_levels > 1.5 * most and most < _LONG_ENOUGH
    if levels_outlast or of_spreads > max(most, _SLOWER * of_levels):
        warn_of_long_memory()
    short = min(round(max(2 * of_levels, _LEAST_LENGTH)), most)
    long = min(round(max(short, _SLOWER * of_spreads)), most)
    return [long, short] if long >= 2 * short and levels.shape[1] > 1 else [long]


def _arrangements(blocks: list[int]) -> int:
    """The ways to deal so many blocks to the groups. Swapping two of one size changes nothing."""
    same = math.prod(map(math.factorial, [*blocks, *Counter(blocks).values()]))
    return math.factorial(sum(blocks)) // same


def whole_blocks(sizes: Integers, length: int) -> Integers:
    """The rows of blocks of one length. Those of a sample that are left over lie between them."""
    starts = [
        first + np.linspace(0, size - length, size // length).round().astype(int)
        for first, size in zip(np.cumsum(sizes) - sizes, sizes, strict=True)
    ]
    return np.asarray(np.add.outer(np.concatenate(starts), np.arange(length)).ravel())
