"""The JIT flags, in one place."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Reassociation lets sums vectorise. "nnan" and "ninf" stay out: NaN marks gaps, and alpha may be
# inf.
_FLAGS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "nsz", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def jit(function: F) -> F:
    """For a kernel that Python calls."""
    try:
        return cast(F, numba.njit(cache=True, **_FLAGS)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(F, numba.njit(**_FLAGS)(function))


def inlined(function: F) -> F:
    """For a function that kernels call.

    Left as a call, it would be one compiled copy in a fresh process and another in the cache, and
    the two may add in different orders.
    """
    return cast(F, numba.njit(forceinline=True, **_FLAGS)(function))
