"""The JIT flags and the cache, in one place."""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from importlib.resources import files
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Reassociation lets sums vectorise. "nnan" and "ninf" stay out: NaN marks a missing value, and
# alpha may be inf.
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
    """For a kernel that Python calls. Its cache only saves time, so no fault there may stop it."""
    plain: Any = numba.njit(**_FLAGS)(function)
    kernel = _cached(function) or plain

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal kernel
        try:
            return kernel(*arguments)
        # Kernels raise none of these, so they come from a cache that is damaged, or is not
        # writable.
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(Exception):
                kernel.recompile()  # which empties the cache's index, for the next process
            kernel = plain
        return plain(*arguments)

    return cast(F, call)


def _cached(function: Callable[..., Any]) -> Any:
    """None if no cache folder is writable, or this numba keeps its stamp elsewhere."""
    try:
        kernel: Any = numba.njit(cache=True, **_FLAGS)(function)
        # numba watches only the kernel's own file, but compiles in code from the others. It has no
        # public way to watch those, and slow beats stale.
        index = kernel._cache._cache_file
        index._source_stamp = index._source_stamp, _sources_digest()
    except (RuntimeError, OSError, AttributeError):
        return None
    return kernel


def inlined(function: F) -> F:
    """For a function that kernels call.

    Left as a call, it would be one compiled copy in a fresh process and another in the cache, and
    the two may add in different orders.
    """
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_FLAGS)(function))
