"""Fits that hold no dense matrix, against the same fits with one."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc
from robcovstat._matrices import entries, sparse
from robcovstat.model import _cross_validation
from tests.helpers import (
    PILOTS,
    TIMED_THREE_STEPS,
    assert_same_cov,
    block_correlation,
    least_eigenvalue,
)


def market(n=150, p=600, seed=0):
    return rc.simulate_factor_model(
        n, p, df=5, residual_cov=5 * block_correlation(p, 4, 0.6), rng=seed
    )


def error(fit, truth):
    return rc.relative_frobenius_norm(fit.covariance - truth.covariance, truth.covariance)


@pytest.fixture
def as_if_large(monkeypatch):
    def shrink_the_limits():
        monkeypatch.setattr(entries, "LARGEST_HELD", 50)
        monkeypatch.setattr(sparse, "_DENSE_SIZE", 50)
        monkeypatch.setattr(_cross_validation, "_MOST_COLUMNS", 300)

    return shrink_the_limits


@pytest.mark.parametrize("pilot", PILOTS)
def test_many_tiles_equal_the_stages_composed_by_hand(pilot):
    m = market(60, 600)
    y = m.returns + np.random.default_rng(1).normal(0, 3, m.returns.shape)  # so nothing is refitted
    parts = rc.schur_residual(PILOTS[pilot](np.hstack([y, m.factors])), 3)
    repairs = pilot != "median_of_means"  # the only one that needs a repair here
    fit = rc.factor_covariance(y, m.factors, pilot=pilot, tau=0.3, ensure_pd=False, repairs=repairs)
    assert_same_cov(fit.covariance, parts.low_rank + rc.adaptive_threshold(parts.residual, 0.3))


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("options", [{}, TIMED_THREE_STEPS])
def test_streamed_latent_factors_are_as_accurate(as_if_large, rng, gaps, options):
    m = market()
    y = np.where(gaps & (rng.random(m.returns.shape) < 0.1), np.nan, m.returns)
    held = rc.factor_covariance(y, nan_policy="pairwise", **options)
    as_if_large()
    streamed = rc.factor_covariance(y, nan_policy="pairwise", **options)
    assert streamed.n_latent == 3
    assert error(streamed, m) < 1.05 * error(held, m)


def test_a_streamed_local_defect_is_mended_locally(as_if_large):
    m = rc.simulate_factor_model(400, 300, df=5, rng=0)
    y = np.column_stack([m.returns, m.returns[:, 0] + m.returns[:, 100] + m.returns[:, 200]])
    held = rc.factor_covariance(y, m.factors, pilot="sample", rule="hard", tau=0.3)
    as_if_large()
    streamed = rc.factor_covariance(y, m.factors, pilot="sample", rule="hard", tau=0.3)
    assert streamed.tau == held.tau == 0.3
    assert "all but reproduce" in " ".join(streamed.summary().split())
    assert least_eigenvalue(streamed.residual_cov) > 0.05


def test_iterative_solves_cope_with_twins_and_share_their_set_up(as_if_large, rng):
    m = market()
    y = np.hstack([m.returns, m.returns[:, :80:4] + rng.normal(0, 0.01, (150, 20))])
    as_if_large()
    fit, b = rc.factor_covariance(y, m.factors), rng.standard_normal(620)
    expected = np.linalg.solve(fit.covariance, b)
    assert_allclose(fit.solve(b), expected, atol=1e-8 * np.abs(expected).max())
    inverse = fit._inverse
    fit.solve(b)
    assert fit._inverse is inverse
    assert "_cholesky" not in vars(inverse._sparse)


def test_same_bits_for_any_thread_count(as_if_large):
    as_if_large()
    fits = [
        rc.factor_covariance(market().returns, n_jobs=jobs, **TIMED_THREE_STEPS) for jobs in (1, 3)
    ]
    assert_array_equal(fits[0].covariance, fits[1].covariance)


@pytest.mark.parametrize("observed", [True, False])
def test_memory_stays_under_one_dense_matrix(monkeypatch, observed):
    monkeypatch.setenv("ROBCOVSTAT_MEMORY_GB", "0.2")
    m, ones = rc.simulate_factor_model(60, 6000, rng=0), np.ones(6000)
    rc.factor_covariance(m.returns[:, :20], m.factors)  # compiling takes memory too
    tracemalloc.start()
    fit = rc.factor_covariance(m.returns, m.factors if observed else None)
    x = fit.solve(ones)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 3
    low_rank = fit.loadings @ (fit.factor_cov @ (fit.loadings.T @ x))
    assert_allclose(low_rank + fit.sparse_residual @ x, ones)
    for dense in "covariance", "precision", "correlation", "low_rank", "residual_cov":
        with pytest.raises(MemoryError, match=r"dense matrix of 6,000 columns.*sparse_residual"):
            getattr(fit, dense)


@pytest.mark.parametrize(
    "options", [{"tau": 0}, {"project": "residual"}, {"pilot": lambda z: np.cov(z.T)}]
)
def test_what_must_be_dense_is_refused(monkeypatch, options):
    monkeypatch.setenv("ROBCOVSTAT_MEMORY_GB", "0.2")
    m = rc.simulate_factor_model(60, 6000, rng=0)
    with pytest.raises(MemoryError, match="would need"):
        rc.factor_covariance(m.returns, m.factors, **options)
