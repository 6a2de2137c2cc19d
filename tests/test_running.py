"""Threads, forks, workers, interrupts, memory and caches."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import robcovstat as rc
from robcovstat._kernels.runner import Runner


def estimates(seed):
    z = np.random.default_rng(seed).standard_t(3, (120, 300))
    return rc.huber_cov(z), rc.kendall_tau(z)


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info()]


def threads_used(_=None):
    def task(_):
        threading.Event().wait(0.005)
        return threading.get_ident()

    return len(set(Runner().map(task, range(20), work=1e9)))


def test_concurrent_callers_leave_no_state():
    expected, before = [estimates(seed) for seed in range(8)], blas_threads()
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(estimates, range(8))), expected)
    assert blas_threads() == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork():
    expected = estimates(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(estimates, [0]).get(60), expected)


def test_a_serial_blas_from_another_package_costs_no_threads():
    code = "import {}; from tests.test_running import threads_used; print(threads_used())"
    root = Path(__file__).parents[1]
    counts = [
        subprocess.check_output([sys.executable, "-c", code.format(name)], cwd=root)
        for name in ("math", "cvxpy")
    ]
    assert counts[0] == counts[1]


def test_limits_set_by_others_are_respected():
    with threadpool_limits(1):
        assert threads_used() == 1
    workers = joblib.Parallel(joblib.cpu_count() + 1)
    assert workers(joblib.delayed(threads_used)() for _ in range(2)) == [1, 1]
    assert_array_equal(workers([joblib.delayed(estimates)(0)])[0], estimates(0))


@pytest.fixture
def interruptible():
    """A shell's background jobs inherit an ignored SIGINT."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_interrupt_abandons_the_remaining_tiles(interruptible):
    done, before = [], blas_threads()

    def task(k):
        if k == 5:
            signal.raise_signal(signal.SIGINT)
        threading.Event().wait(0.005)
        done.append(k)

    with pytest.raises(KeyboardInterrupt):
        Runner(n_jobs=2).map(task, range(2000), work=1e9)
    assert len(done) < 1000
    assert blas_threads() == before


def test_progress_is_shown_on_request_only(capsys, rng):
    z = rng.standard_normal((30, 8))
    rc.factor_covariance(z, tau="cv")
    assert capsys.readouterr().err == ""
    rc.factor_covariance(z, tau="cv", progress=True)
    assert "Cross-validation: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("function", [rc.huber_cov, rc.kendall_tau])
def test_transposed_panel_is_refused(rng, monkeypatch, function):
    monkeypatch.setenv("ROBCOVSTAT_MEMORY_GB", "16")
    with pytest.raises(MemoryError, match=r"need 80\.0 GB.*transposed"):
        function(rng.standard_normal((100_000, 50)).T)


def test_same_bits_when_compiled_and_when_cached(tmp_path):
    code = (
        "import hashlib, robcovstat as rc;"
        "z = rc.simulate_factor_model(300, 150, df=3, rng=0).returns;"
        "print([hashlib.sha1(f(z)).hexdigest() for f in (rc.huber_cov, rc.huber_mean)])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.check_output([sys.executable, "-c", code], env=environment) for _ in range(2)
    ]
    assert runs[0] == runs[1]


def test_no_writable_cache_folder(tmp_path):
    # A file where each folder should be stops even root.
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(rc.__file__).parent, tmp_path / "robcovstat", ignore=ignored)
    blocked = tmp_path / "robcovstat/_kernels/__pycache__"
    blocked.touch()
    names = "HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"
    code = "import robcovstat as rc; print(rc.__file__, rc.huber_mean([1, 2, 3, 4, 1000], 2))"
    environment = os.environ | dict.fromkeys(names, str(blocked))
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert output.decode().strip() == f"{tmp_path / 'robcovstat/__init__.py'} 3.0"
