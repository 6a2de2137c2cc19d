"""Replications and windows through joblib, so that any of its back ends can run them."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from .._input.options import job_count
from .._kernels.runner import serial_blas

T = TypeVar("T")
R = TypeVar("R")


def _reproducibly(function: Callable[[T], R], task: T) -> R:
    with serial_blas():
        return function(task)


def parallel_map(
    function: Callable[[T], R],
    tasks: Sequence[T],
    label: str,
    n_jobs: int | None,
    progress: bool | None,
) -> list[R]:
    """Results in task order. `progress=None` shows a bar on a terminal only."""
    from joblib import Parallel, delayed
    from tqdm import tqdm

    pool = Parallel(n_jobs=job_count(n_jobs), return_as="generator")
    results = pool(delayed(_reproducibly)(function, task) for task in tasks)
    hidden = None if progress is None else not progress
    return list(tqdm(results, desc=label, total=len(tasks), disable=hidden))
