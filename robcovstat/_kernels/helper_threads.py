"""Threads kept between calls, since a small fit cannot afford to start one for each step."""

import contextlib
import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

# The pool starts a thread only when none is idle, so this is a bound that no call should meet.
_MOST_THREADS = 1024


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS, "robcovstat")


if hasattr(os, "register_at_fork"):  # a child has the pool, but none of its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_on_threads(job: Callable[[], None], threads: int) -> None:
    """Run `job`, which takes tasks until none is left, here and in up to `threads - 1` helpers.

    No call waits for a helper that has not begun, so nested calls cannot block each other.
    """
    helpers = []
    with contextlib.suppress(RuntimeError):  # Python is shutting down, or has no more threads
        for _ in range(threads - 1):
            helpers.append(_pool().submit(job))
    job()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
