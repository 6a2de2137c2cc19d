"""Calls into R: their randomness, their warnings, and what `compare_with_r` asks for."""

import subprocess
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import robcovstat as rc
from robcovstat.interop.r import compare_with_r, from_r, r_pilot, to_r
from validation.r_setup import require_r

STAND_INS = {
    "POET": "POET <- function(Y, K, ...) { options(poet_k = K); list(SigmaY = cov(t(Y))) }",
    "adaHuber": "adaHuber.cov <- function(X) list(cov = cov(X))",
}


def test_warnings_come_at_once(r, rng):
    with pytest.warns(UserWarning, match="cov.trob warned in R: Probable convergence failure"):
        r_pilot("MASS::cov.trob", maxit=1)(rng.standard_t(3, (50, 3)))


def test_a_warning_before_an_error_is_kept(r, rng):
    r("doomed <- function(x) { warning('first'); stop('second') }")
    with pytest.warns(UserWarning, match="first"), pytest.raises(ValueError, match="second"):
        r_pilot("doomed")(rng.standard_normal((9, 2)))


def test_random_pilots_repeat_and_equal_a_seeded_r(r, rng):
    z = rng.standard_t(3, (60, 12))
    seeded = r("function(z, seed) { set.seed(seed); robustbase::covMcd(z, nsamp = 5)$cov }")
    first, other = (from_r(seeded(to_r(z), seed)) for seed in (0, 7))
    assert not np.allclose(first, other)
    pilot = r_pilot("robustbase::covMcd", nsamp=5)
    assert_array_equal([pilot(z), pilot(z)], [first, first])
    assert_array_equal(r_pilot("robustbase::covMcd", nsamp=5, rng=7)(z), other)
    r("set.seed(7)")
    assert_array_equal(r_pilot("robustbase::covMcd", nsamp=5, rng=None)(z), other)


@pytest.mark.parametrize("start", ["runif(1)", "rm(.Random.seed)"])
def test_the_random_state_of_r_is_left_alone(r, rng, start):
    state = "list(get0('.Random.seed'), RNGkind())"
    try:
        before = r(f"set.seed(1, 'Wichmann-Hill'); {start}; {state}")
        r_pilot("robustbase::covMcd")(rng.standard_normal((40, 3)))
        assert r["identical"](before, r(state))[0]
    finally:
        r("RNGkind('default')")


def test_a_backtest_does_not_depend_on_the_workers(r):
    market = rc.simulate_factor_model(80, 8, 1, df=3, rng=0)
    fit = partial(rc.factor_covariance, pilot=r_pilot("robustbase::covMcd", nsamp=5))
    run = partial(rc.backtest, market.returns, market.factors, {"mcd": fit}, window=60, step=5)
    assert_array_equal(run(n_jobs=1).summary(), run(n_jobs=2).summary())


@pytest.fixture(scope="module")
def stand_ins(r, tmp_path_factory):
    """Packages of those names, since Debian has neither."""
    folder = tmp_path_factory.mktemp("library")
    for name, code in STAND_INS.items():
        source = folder / "source" / name
        (source / "R").mkdir(parents=True)
        (source / "R" / "code.R").write_text(code + "\n")
        (source / "DESCRIPTION").write_text(f"Package: {name}\nVersion: 0.1\n")
        (source / "NAMESPACE").write_text("exportPattern('.')\nimportFrom(stats, cov)\n")
        subprocess.run(["R", "CMD", "INSTALL", "--no-test-load", "-l", folder, source], check=True)
        r["loadNamespace"](name, **{"lib.loc": str(folder)})
    yield
    for name in STAND_INS:
        r["unloadNamespace"](name)


@pytest.mark.parametrize(("count", "observed"), [(0, False), (1, False), (2, False), (1, True)])
def test_poet_gets_our_number_of_factors(r, stand_ins, rng, count, observed):
    f = rng.standard_normal((200, count))
    y = f @ (2 * rng.standard_normal((count, 12))) + rng.standard_normal((200, 12))
    table = compare_with_r(y, f if observed else None)
    assert r("getOption('poet_k')")[0] == count
    assert table.loc[["POET::POET", "adaHuber::adaHuber.cov"], "difference"].max() < 0.3


def test_long_series_are_slow_too(stand_ins, rng):
    require_r("rrcov", "robustbase")
    notes = compare_with_r(rng.standard_normal((30_000, 3)))["note"]
    for slow in "POET::POET", "adaHuber::adaHuber.cov", "rrcov::CovMrcd":
        assert "slow" in notes[slow] or "memory" in notes[slow]
    assert notes["robustbase::covOGK"] == ""


def test_what_cannot_fit_is_never_started(stand_ins, rng, monkeypatch):
    monkeypatch.setenv("ROBCOVSTAT_MEMORY_GB", "0.001")
    notes = compare_with_r(rng.standard_normal((300, 10)), skip_slow=False)["note"]
    assert "would need 2.4 MB" in notes["POET::POET"]
