"""Counting a byte in a large file, several times faster than `bytes.count` does."""

import numpy as np

_BLOCK = 2**18  # which stays in the cache


def count_of(mark: bytes, data: bytes, start: int = 0, end: int | None = None) -> int:
    if data.find(mark, start, end) < 0:
        return 0
    letters = np.frombuffer(data, np.uint8)[start:end]
    blocks = (letters[k : k + _BLOCK] for k in range(0, len(letters), _BLOCK))
    return sum(int(np.count_nonzero(block == ord(mark))) for block in blocks)
