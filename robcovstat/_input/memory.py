"""Refusing a problem that cannot fit, before any work is done."""

import contextlib
import os
from collections.abc import Iterator

from .memory_limits import usable_bytes

_LIMIT_VARIABLE = "ROBCOVSTAT_MEMORY_GB"


class _TooLargeError(MemoryError, ValueError):
    """Both a lack of memory and, nearly always, a mistake in the input."""


def require_memory(shape: tuple[int, ...], name: str, matrices: int) -> None:
    """Check that `matrices` dense p by p arrays fit, for data of this (n, p) shape."""
    n, p = shape
    cause = f"Rows must be observations: if it is transposed, pass {name}.T. " if p > n else ""
    require_bytes(
        8.0 * matrices * p * p,
        f"{name} has {n:,} rows and {p:,} columns, so this",
        f"{cause}Use fewer columns",
    )


def require_bytes(needed: float, description: str, advice: str = "Use less data") -> None:
    """Check that so many bytes fit. `description` is the subject of "would need 2.0 GB"."""
    try:
        limit = 1e9 * float(os.environ.get(_LIMIT_VARIABLE) or usable_bytes() / 1e9)
    except ValueError:
        raise ValueError(f"{_LIMIT_VARIABLE} must be a number of gigabytes.") from None
    if needed > limit:
        raise _TooLargeError(
            f"{description} would need {_amount(needed)} of memory, and the limit is "
            f"{_amount(limit)}. {advice}, or set {_LIMIT_VARIABLE} to change the limit."
        )


@contextlib.contextmanager
def explaining_memory_errors(activity: str) -> Iterator[None]:
    """Give words to a failed allocation, which Python reports with none."""
    try:
        yield
    except _TooLargeError:
        raise
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        raise _TooLargeError(
            f"memory ran out while {activity}{detail}. Use less data, or allow more memory."
        ) from error


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e6:,.1f} MB"
