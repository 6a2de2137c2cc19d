"""Threads kept between calls, since a small fit cannot afford to start one for each step."""

import os
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue

# Long enough to span a loop of fits. After it, no thread is left to complicate a fork.
_IDLE_SECONDS = 1.0

_Inbox = SimpleQueue[tuple[Callable[[], None], SimpleQueue[None]]]
_idle: list[_Inbox] = []  # shared with no lock: append, pop and remove are atomic
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def run_on_threads(job: Callable[[], None], threads: int) -> None:
    """Run `job`, which must not raise, in this thread and in `threads - 1` others.

    No call waits for a busy thread, so nested and concurrent calls cannot block each other.
    """
    finished: SimpleQueue[None] = SimpleQueue()
    for _ in range(threads - 1):
        _free_inbox().put((job, finished))
    job()
    for _ in range(threads - 1):
        finished.get()


def _free_inbox() -> _Inbox:
    try:
        return _idle.pop()
    except IndexError:
        inbox: _Inbox = SimpleQueue()
        threading.Thread(target=_serve, args=(inbox,), name="robcovstat", daemon=True).start()
        return inbox


def _serve(inbox: _Inbox) -> None:
    while True:
        try:
            job, finished = inbox.get(timeout=_IDLE_SECONDS)
        except Empty:
            try:
                _idle.remove(inbox)
            except ValueError:  # a caller has just taken it, and its job is on the way
                continue
            return
        job()
        del job  # it holds the caller's arrays
        _idle.append(inbox)
        finished.put(None)
