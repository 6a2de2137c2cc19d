"""The JIT flags and the cache, in one place."""

import functools
import hashlib
import sys
from collections.abc import Callable
from importlib.resources import files
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Reassociation lets sums vectorise. "nnan" and "ninf" stay out: NaN marks gaps, and alpha may be
# inf.
_FLAGS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "nsz", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once, on a terminal, why a first call is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        module = getattr(started.data["dispatcher"], "__module__", None) or ""
        if not self.said and module.startswith(f"{__package__}."):
            self.said = True
            if sys.stderr is not None and sys.stderr.isatty():
                print("robcovstat is compiling for its first use: a few seconds.", file=sys.stderr)

    def on_end(self, _ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())


@functools.cache
def _sources_digest() -> bytes:
    sources = [file for file in files(__package__).iterdir() if file.name.endswith(".py")]
    sources.sort(key=lambda file: file.name)
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in sources)).digest()


def jit(function: F) -> F:
    """For a kernel that Python calls."""
    try:
        kernel: Any = numba.njit(cache=True, **_FLAGS)(function)
        # numba watches only the kernel's own file, but compiles in code from the others.
        index = kernel._cache._cache_file
        index._source_stamp = index._source_stamp, _sources_digest()
    # No cache folder is writable, or this numba keeps its stamp elsewhere: slow beats stale.
    except (RuntimeError, OSError, AttributeError):
        kernel = numba.njit(**_FLAGS)(function)
    return cast(F, kernel)


def inlined(function: F) -> F:
    """For a function that kernels call.

    Left as a call, it would be one compiled copy in a fresh process and another in the cache, and
    the two may add in different orders.
    """
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_FLAGS)(function))
