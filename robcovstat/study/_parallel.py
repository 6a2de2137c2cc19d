"""Replications and windows through joblib, so that any of its back ends can run them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from .._input.options import job_count
from .._kernels.runner import serial_blas

T = TypeVar("T")
R = TypeVar("R")

# Enough that workers seldom wait for a round's last task, and few enough that the bar moves.
_TASKS_A_WORKER = 16


def _reproducibly(function: Callable[[T], R], task: T) -> R:
    with serial_blas():
        return function(task)


def _in_rounds(calls: list[Any], n_jobs: int | None) -> Iterator[Any]:
    from joblib import Parallel, effective_n_jobs

    with Parallel(n_jobs=n_jobs) as pool:
        size = _TASKS_A_WORKER * effective_n_jobs(pool.n_jobs)
        for start in range(0, len(calls), size):
            yield from pool(calls[start : start + size])


def parallel_map(
    function: Callable[[T], R],
    tasks: Sequence[T],
    label: str,
    n_jobs: int | None,
    progress: bool | None,
) -> list[R]:
    return list(parallel_results(function, tasks, label, n_jobs, progress))


def parallel_results(
    function: Callable[[T], R],
    tasks: Sequence[T],
    label: str,
    n_jobs: int | None,
    progress: bool | None,
) -> Iterator[R]:
    """Results in task order, as they come. `progress=None` shows a bar on a terminal only."""
    from joblib import Parallel, delayed
    from tqdm import tqdm

    n_jobs = job_count(n_jobs)
    calls = [delayed(_reproducibly)(function, task) for task in tasks]
    try:
        pool = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # this back end, such as multiprocessing, returns only whole lists
        results = _in_rounds(calls, n_jobs)
    else:
        results = pool(calls)
    hidden = None if progress is None else not progress
    shown: Iterator[R] = iter(tqdm(results, desc=label, total=len(tasks), disable=hidden))
    return shown
