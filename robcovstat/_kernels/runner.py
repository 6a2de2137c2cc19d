"""Python threads over serial kernels, so that Ctrl-C, fork and concurrent callers all work."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from .._input.options import flag, job_count
from . import blas_threads
from .helper_threads import run_on_threads

T = TypeVar("T")
R = TypeVar("R")

# Below this many multiply-adds, waking a thread costs more than it saves.
_THREADED_WORK = 2e6
_SMALL_MATRIX = 1000
_CACHED_CELLS = 1 << 17


class _Cores:
    """What this process's concurrent calls share: BLAS's thread count is global."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.runs = 0
        self.allowed = 1
        self.lowered: blas_threads.Lowered = []

    def lower(self) -> None:
        # BLAS's count already reflects OMP_NUM_THREADS, threadpoolctl and joblib's workers.
        # The largest counts, since some packages bring a BLAS built without threads.
        shared, per_thread = blas_threads.libraries()
        counts = [library.num_threads or 1 for library in shared + per_thread]
        cpus = _cpu_count()
        self.allowed = min(cpus, max(counts) if counts else _threads_asked_for() or cpus)
        self.lowered = blas_threads.lower(shared)

    def restore(self) -> None:
        blas_threads.restore(self.lowered)
        self.lowered = []

    def reset_in_child(self) -> None:
        self.restore()
        self.lock, self.holders, self.runs = threading.Lock(), 0, 0


_cores = _Cores()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_cores.reset_in_child)


def _threads_asked_for() -> int:
    """Where no BLAS shows its count, as Apple's Accelerate does not. 0 if nothing was asked."""
    asked = (os.environ.get(name, "") for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"))
    return next((int(count) for count in asked if count.isdecimal()), 0)


def _cpu_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, which also makes its rounding independent of the core count."""
    with _cores.lock:
        if not _cores.holders:
            _cores.lower()
        _cores.holders += 1
        process = os.getpid()
    own: blas_threads.Lowered = []
    try:
        own = blas_threads.lower(blas_threads.libraries().per_thread)
        yield
    finally:
        blas_threads.restore(own)
        with _cores.lock:
            if process == os.getpid():
                _cores.holders -= 1
                if not _cores.holders:
                    _cores.restore()


def blas_for(size: int) -> AbstractContextManager[None]:
    """On small matrices BLAS's threads gain nothing, and their spinning slows the kernels."""
    return serial_blas() if size <= _SMALL_MATRIX else nullcontext()


@dataclass(frozen=True)
class Runner:
    n_jobs: int | None = None
    progress: bool = False

    @classmethod
    def checked(cls, n_jobs: int | None, progress: bool) -> "Runner":
        return cls(job_count(n_jobs), flag(progress, "progress"))

    def map(
        self, function: Callable[[T], R], tasks: Sequence[T], work: float, label: str | None = None
    ) -> list[R]:
        """Results in task order. `work` is a rough operation count; `label` names the bar."""
        with serial_blas(), progress_bar(label, len(tasks), self.progress and bool(label)) as tick:
            with _cores.lock:
                _cores.runs += 1
            try:
                threads = self._threads() if work > _THREADED_WORK else 1
                return _threaded_map(function, tasks, min(threads, len(tasks)), tick)
            finally:
                with _cores.lock:
                    _cores.runs -= 1

    def by_blocks(self, function: Callable[[slice], R], count: int, length: int) -> list[R]:
        """For `count` series of that `length`, as many at a time as stay in cache."""
        parts = blocks(count, _CACHED_CELLS // max(length, 1) + 1)
        return (
            self.map(function, parts, 20.0 * count * length)
            if parts[1:]
            else [function(slice(0, count))]
        )

    def _threads(self) -> int:
        if self.n_jobs is None:
            return max(1, _cores.allowed // max(_cores.runs, 1))
        return self.n_jobs if self.n_jobs > 0 else max(1, _cpu_count() + 1 + self.n_jobs)


SERIAL = Runner(1)


@contextmanager
def progress_bar(label: str | None, total: int | None, shown: bool) -> Iterator[Callable[[], Any]]:
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total) as bar:
        yield bar.update


def _threaded_map(
    function: Callable[[T], R], tasks: Sequence[T], threads: int, tick: Callable[[], Any]
) -> list[R]:
    results: dict[int, R] = {}
    failures: list[BaseException] = []
    pending, lock = enumerate(tasks), threading.Lock()

    def drain() -> None:
        try:
            # The caller's hold does not reach a helper's own count, which needs no restoring.
            blas_threads.lower(blas_threads.libraries().per_thread)
            while not failures:
                with lock:
                    item = next(pending, None)
                if item is None:
                    return
                results[item[0]] = function(item[1])
                with lock:
                    tick()
        except BaseException as error:  # Ctrl-C too: the other threads stop after their task
            failures.append(error)

    run_on_threads(drain, threads)
    if failures:
        raise failures[0]
    return [results[position] for position in range(len(tasks))]


def blocks(size: int, most: int) -> list[slice]:
    """Nearly equal slices, of at most `most` each and in multiples of 8 where that fits."""
    width = -(-size // max(1, -(-size // most)))
    width = max(1, min(most, -(-width // 8) * 8))
    return [slice(start, min(start + width, size)) for start in range(0, size, width)]


def blocks_apart(size: int, most: int, apart: int) -> list[slice]:
    """`blocks`, of which one begins `apart` before the end."""
    start = size - apart
    last = [slice(start + part.start, start + part.stop) for part in blocks(apart, most)]
    return blocks(start, most) + last


def upper_tiles(count: int) -> list[tuple[int, int]]:
    """Pairs of block numbers, with the cheaper diagonal tiles last to even out the threads."""
    above = [(i, j) for i in range(count) for j in range(i + 1, count)]
    return above + [(i, i) for i in range(count)]
