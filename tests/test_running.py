"""Threads, forks, workers, interrupts, memory and caches."""

import functools
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import robcovstat as rc
from robcovstat._kernels.blas_threads import Libraries, libraries
from robcovstat._kernels.runner import Runner, serial_blas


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


def test_a_change_to_any_kernel_file_recompiles(tmp_path):
    folder = tmp_path / "kernels"
    folder.mkdir()
    shutil.copy(Path(rc.__file__).parent / "_kernels/jit.py", folder)
    (folder / "__init__.py").touch()
    outer = "from .jit import jit\nfrom .inner import inner\n@jit\ndef outer(): return inner()"
    (folder / "outer.py").write_text(outer)
    code = (
        "from numba.core import event; from kernels.outer import outer\n"
        "with event.install_recorder('numba:compile') as compiled: value = outer()\n"
        "print(value, int(not compiled.buffer))"
    )

    def result_and_hits(value):
        inner = f"from .jit import inlined\n@inlined\ndef inner(): return {value}"
        (folder / "inner.py").write_text(inner)
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path).split()

    assert [result_and_hits(value) for value in (1, 1, 2)] == [
        [b"1", b"0"],
        [b"1", b"1"],
        [b"2", b"0"],
    ]


def most_blas_threads():
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


@pytest.fixture
def two_threads():
    """Two live threads that run what they are given, with BLAS at 3 and no thread its owner."""
    with ExitStack() as stack:
        with ThreadPoolExecutor(1) as passing:
            limit = passing.submit(threadpool_limits, 3, "blas").result()
        pools = [stack.enter_context(ThreadPoolExecutor(1)) for _ in range(2)]
        yield [lambda *call, pool=pool: pool.submit(*call).result(60) for pool in pools]
    with limit:
        pass


def test_limits_work_in_another_thread_after_a_fit(two_threads):
    def counts():
        with serial_blas():
            held = most_blas_threads()
        with threadpool_limits(1):
            return held, most_blas_threads(), threads_used()

    first, second = two_threads
    first(threads_used)
    assert second(counts) == (1, 1, 1)
    assert most_blas_threads() == 3


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_overlapping_fits_end_in_either_order(two_threads, order):
    holds = [ExitStack(), ExitStack()]
    for thread, hold in zip(two_threads, holds, strict=True):
        thread(hold.enter_context, serial_blas())
    counts = []
    for k in order:
        two_threads[k](holds[k].close)
        counts.append(most_blas_threads())
    assert counts == [1, 3]


def test_a_fit_is_serial_under_another_threads_limit(two_threads):
    with threadpool_limits(2):
        assert two_threads[0](serial_blas()(most_blas_threads)) == 1
        assert most_blas_threads() == 2


def nested_sums(_=None):
    def total(k):
        return sum(Runner(2).map(abs, range(k), work=1e9))

    return Runner(3).map(total, range(6), work=1e9), most_blas_threads()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_during_another_threads_fit(two_threads):
    expected = [0, 0, 1, 3, 6, 10], 3
    assert nested_sums() == expected
    hold = ExitStack()
    two_threads[0](hold.enter_context, serial_blas())
    try:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(nested_sums).get(60) == expected
    finally:
        two_threads[0](hold.close)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_studies_run_on_other_back_ends(backend):
    def studies(n_jobs):
        market = rc.simulate_factor_model(70, 10, rng=0)
        estimators = {"ours": rc.factor_covariance}
        result = rc.backtest(market.returns, market.factors, estimators, window=60, n_jobs=n_jobs)
        errors = rc.simulate_errors(40, pilots="sample", n_replications=35, rng=0, n_jobs=n_jobs)
        return np.append(result.losses(), errors["error"])

    expected = studies(1)
    with joblib.parallel_config(backend):
        assert_array_equal(studies(2), expected)


def test_a_blas_with_a_count_for_each_thread(two_threads, monkeypatch):
    class Library(threading.local):
        num_threads = 4

        def set_num_threads(self, count):
            self.num_threads = count

    def count(_=None):
        threading.Event().wait(0.005)
        return library.num_threads

    library = Library()
    found = SimpleNamespace(select=lambda **_: SimpleNamespace(lib_controllers=[library]))
    module = "robcovstat._kernels.blas_threads"
    monkeypatch.setattr(f"{module}.ThreadpoolController", lambda: found)
    monkeypatch.setattr(f"{module}.libraries", functools.cache(libraries.__wrapped__))
    assert Runner(2).map(count, range(6), work=1e9) == [1] * 6
    holds = [ExitStack(), ExitStack()]
    for thread, hold in zip(two_threads, holds, strict=True):
        thread(hold.enter_context, serial_blas())
    held = [thread(count) for thread in two_threads]
    for thread, hold in zip(two_threads, holds, strict=True):
        thread(hold.close)
    assert held == [1, 1]
    assert [thread(count) for thread in two_threads] == [4, 4]


@pytest.mark.parametrize("name", ["VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"])
def test_a_blas_that_hides_its_count(monkeypatch, name):
    def thread(_):
        threading.Event().wait(0.005)
        return threading.get_ident()

    monkeypatch.setattr("robcovstat._kernels.blas_threads.libraries", lambda: Libraries([], []))
    monkeypatch.setattr("robcovstat._kernels.runner._cpu_count", lambda: 4)
    monkeypatch.setattr(os, "environ", {})
    assert len(set(Runner().map(thread, range(12), work=1e9))) > 1
    os.environ[name] = "1"
    assert len(set(Runner().map(thread, range(12), work=1e9))) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_compiling_is_announced_once_and_only_on_a_terminal(tmp_path):
    folder = tmp_path / "kernels"
    folder.mkdir()
    shutil.copy(Path(rc.__file__).parent / "_kernels/jit.py", folder)
    (folder / "__init__.py").touch()
    (folder / "two.py").write_text("from .jit import jit\n@jit\ndef same(x): return x")

    def run(values, stderr):
        code = f"from kernels.two import same; [*map(same, {values})]"
        return subprocess.run([sys.executable, "-c", code], cwd=tmp_path, stderr=stderr, check=True)

    screen, terminal = os.openpty()
    run([1, 1.5], terminal)
    run([1, 1.5], terminal)  # from the cache
    assert os.read(screen, 1000).count(b"compiling") == 1
    assert not run([True], subprocess.PIPE).stderr
    os.close(screen)
    os.close(terminal)
