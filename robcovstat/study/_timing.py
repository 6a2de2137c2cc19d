"""One fit, timed, and stopped if it takes too long."""

import multiprocessing
import threading
import time
from typing import Any, NamedTuple

from .._input.table import Table
from .._kernels.runner import serial_blas
from ..model._foreign import Estimator, fit_on_copies, in_order

_own = threading.local()


class Timed(NamedTuple):
    estimate: Any  # or the exception that the estimator raised
    seconds: float


def timed_fit(estimator: Estimator, y: Table, f: Table, timeout: float | None) -> Timed:
    """Only a process can be stopped in the middle of compiled code, so a `timeout` needs one.

    Where none can be started, or the estimator cannot be sent to it, the fit runs to its end, and
    counts as a timeout if that was late.
    """
    found = None if timeout is None else _in_a_process(estimator, y, f, timeout)
    found = found or _fit(estimator, y, f)
    if timeout is not None and found.seconds >= timeout:
        return Timed(TimeoutError(f"the fit took over {timeout:g} s"), found.seconds)
    return found


def _fit(estimator: Estimator, y: Table, f: Table) -> Timed:
    start = time.perf_counter()
    try:
        try:
            returned = fit_on_copies(estimator, y, f)
        finally:
            seconds = time.perf_counter() - start
        return Timed(in_order(returned, y), seconds)
    except Exception as error:  # the user's estimator may raise anything
        return Timed(error, seconds)


def _fit_serially(estimator: Estimator, y: Table, f: Table) -> Timed:
    with serial_blas():
        return _fit(estimator, y, f)


def _load(estimator: Estimator) -> None:
    """Imports, and the loading of the kernels, are no part of a fit's time."""
    import numpy as np

    from ..estimators.factor import factor_covariance

    factor_covariance(np.random.default_rng(0).standard_normal((30, 3)))


def _in_a_process(estimator: Estimator, y: Table, f: Table, timeout: float) -> Timed | None:
    from joblib.externals.loky import ProcessPoolExecutor

    if multiprocessing.current_process().daemon:
        return None
    pool = _own.pool = getattr(_own, "pool", None) or ProcessPoolExecutor(1, timeout=30)
    start = None
    try:
        pool.submit(_load, estimator).result()
        start = time.perf_counter()
        found: Timed = pool.submit(_fit_serially, estimator, y, f).result(timeout + 0.1)
    except BaseException as error:
        _own.pool = None
        pool.shutdown(kill_workers=True)
        if not isinstance(error, Exception):
            raise
        return None if start is None else Timed(error, time.perf_counter() - start)
    return found
