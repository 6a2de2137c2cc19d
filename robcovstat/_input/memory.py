"""Refusing a problem that cannot fit, before any work is done."""

import contextlib
import functools
import math
import os
from pathlib import Path

_LIMIT_VARIABLE = "ROBCOVSTAT_MEMORY_GB"
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class _TooLargeError(MemoryError, ValueError):
    """Both a lack of memory and, nearly always, a mistake in the input."""


@functools.cache
def _machine_bytes() -> float:
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(shape: tuple[int, ...], name: str, matrices: int) -> None:
    """Check that `matrices` dense p by p arrays fit, for data of this (n, p) shape."""
    n, p = shape
    needed = 8.0 * matrices * p * p
    try:
        limit = 1e9 * float(os.environ.get(_LIMIT_VARIABLE) or _machine_bytes() / 1e9)
    except ValueError:
        raise ValueError(f"{_LIMIT_VARIABLE} must be a number of gigabytes.") from None
    if needed > limit:
        cause = f"Rows must be observations: if it is transposed, pass {name}.T. " if p > n else ""
        raise _TooLargeError(
            f"{name} has {n:,} rows and {p:,} columns, so this would need {needed / 1e9:,.1f} GB "
            f"of memory, and the limit is {limit / 1e9:,.1f} GB. {cause}"
            f"Use fewer columns, or set {_LIMIT_VARIABLE} to change the limit."
        )
