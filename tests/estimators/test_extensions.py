"""Latent factors, cross-validation and the half-life."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robcovstat as rc
from robcovstat._matrices.low_rank import LowRankPlusSparse
from robcovstat._matrices.solver import SparseSolver
from robcovstat._matrices.sparse import SparseSymmetric
from robcovstat.stages._held_out import angular_losses
from tests.helpers import (
    AWKWARD,
    TIMED_THREE_STEPS,
    assert_same_cov,
    block_correlation,
    correlation,
    dated_market,
    least_eigenvalue,
    least_eigenvalue_but_for_twins,
)

TAILS = [(3, True), (3, False), (np.inf, True)]


def with_weak_factors(market, rng, count=2):
    """Each adds 2% to the residual variance."""
    n, p = market.returns.shape
    return market.returns + rng.standard_normal((n, count)) @ rng.normal(0, 0.1**0.5, (count, p))


@pytest.mark.parametrize(("df", "elliptical"), TAILS)
def test_auto_finds_planted_weak_factors_and_no_others(rng, df, elliptical):
    for _ in range(5):
        market = rc.simulate_factor_model(200, 400, df=df, elliptical=elliptical, rng=rng)
        y, f, planted = market.returns, market.factors, with_weak_factors(market, rng)
        assert rc.factor_covariance(y, f, n_latent="auto").n_latent == 0
        assert rc.factor_covariance(planted, f, n_latent="auto").n_latent == 2
        assert rc.factor_covariance(y).n_latent == 3


@pytest.mark.parametrize("n_obs", [200, None])
def test_auto_from_a_matrix_alone(rng, n_obs):
    market = rc.simulate_factor_model(200, 400, rng=rng)
    for y, count in [(market.returns, 0), (with_weak_factors(market, rng), 2)]:
        cov = rc.huber_cov(rc.regression_residuals(y, market.factors).residuals)
        assert rc.latent_residual(cov, n_obs=n_obs).loadings.shape == (400, count)


def test_summary_says_when_factors_remain():
    y, f = dated_market(250, 100, df=3)
    assert "still has factors" in rc.factor_covariance(y, f["MKT"]).summary()
    assert "still has factors" in rc.factor_covariance(y, f["MKT"], n_latent=1).summary()
    assert "still has factors" not in rc.factor_covariance(y, f["MKT"], n_latent=2).summary()
    assert "still has factors" not in rc.factor_covariance(y, f).summary()


def test_latent_fit_equals_the_stages_composed_by_hand():
    y, f = dated_market(250, 60)
    first = rc.regression_residuals(y, f["MKT"])
    second = rc.latent_residual(rc.huber_cov(first.residuals), first.n_latent)
    observed = first.loadings @ first.factor_cov @ first.loadings.T
    fit = rc.factor_covariance(y, f["MKT"], n_latent="auto", tau=0.2)
    assert_same_cov(
        fit.covariance, observed + second.low_rank + rc.adaptive_threshold(second.residual, 0.2)
    )
    assert list(fit.loadings) == ["MKT", "latent_1", "latent_2"]


def test_latent_part_of_a_large_matrix_is_its_leading_eigenspace():
    cov = rc.sample_cov(rc.simulate_factor_model(50, 1100, rng=0).returns)
    values, vectors = np.linalg.eigh(correlation(cov))
    root = np.sqrt(np.diag(cov))[:, None] * vectors[:, -3:] * np.sqrt(values[-3:])
    assert_same_cov(rc.latent_residual(cov, 3).low_rank, root @ root.T)


def test_cv_keeps_real_correlations_and_drops_noise():
    dense = dated_market(300, 60, df=3, residual_cov=5 * block_correlation(60, 6, 0.3))
    fit = rc.factor_covariance(*dense, tau="cv")
    assert fit.tau == fit.cv_curve.idxmin() < 2 * np.sqrt(np.log(60) / 300)
    assert rc.factor_covariance(*dated_market(300, 60, df=3), tau="cv").tau > 1.5 * fit.tau
    assert_same_cov(fit.covariance, rc.factor_covariance(*dense, tau=fit.tau).covariance)


def test_cv_loss_uses_the_marginal_law_of_each_row(rng):
    cov, rows = np.cov(rng.standard_normal((6, 20))), rng.standard_normal((5, 6))
    rows[0, 1] = rows[1, 1] = rows[3, 4] = rows[3, 0] = np.nan
    expected = 0
    for row in rows:
        seen = ~np.isnan(row)
        part, x = cov[np.ix_(seen, seen)], row[seen]
        expected += np.log(x @ np.linalg.solve(part, x) / len(x)) + np.linalg.slogdet(part)[
            1
        ] / len(x)
    root = 0.1 * np.sqrt(np.diag(cov))[:, None]
    matrix = LowRankPlusSparse(root, SparseSymmetric.of(cov - root @ root.T))
    parts = (matrix.given(rows[some], SparseSolver(matrix.sparse)) for some in ([0, 1, 3], [2, 4]))
    assert sum(angular_losses(part).sum() for part in parts) == pytest.approx(expected)


@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize("change", [0.5, 2.5])
def test_halflife_follows_the_level(observed, change):
    market = rc.simulate_factor_model(600, 60, rng=0)
    level = np.where(np.arange(600) < 400, 1, change)[:, None]
    panel = market.returns * level, market.factors * level if observed else None
    flat, recent = (rc.factor_covariance(*panel, halflife=h) for h in (None, 20))
    ratio = np.median(np.diag(recent.covariance) / np.diag(market.covariance)) / change**2
    low, high = stats.chi2(58).interval(0.99)  # a half-life of 20 is worth 58 rows
    assert low < 58 * ratio < high
    assert_allclose(recent.loadings, flat.loadings, rtol=1e-9)


@pytest.mark.parametrize("n_latent", [0, 2])
@pytest.mark.parametrize("halflife", [np.inf, 1e15])
def test_an_endless_halflife_is_the_flat_fit(n_latent, halflife):
    y, f = dated_market(p=40)
    fits = [rc.factor_covariance(y, f, n_latent=n_latent, halflife=h) for h in (halflife, None)]
    assert_same_cov(fits[0].covariance, fits[1].covariance)


@pytest.mark.parametrize("observed", [True, False])
def test_a_wrong_price_on_the_last_day(observed):
    y, f = dated_market(252, 50)
    f = f if observed else None
    clean = rc.factor_covariance(y, f, **TIMED_THREE_STEPS)
    y.iloc[-2:, 7] = [99, -0.99]
    spoiled = rc.factor_covariance(y, f, **TIMED_THREE_STEPS)
    ratio = np.diag(spoiled.covariance) / np.diag(clean.covariance)
    assert np.abs(np.delete(ratio, 7) - 1).max() < 0.1
    assert ratio[7] < 1.5


def test_newest_first_rows_and_rescaled_columns_change_nothing(rng):
    y, f = dated_market(p=30)
    scale = rng.choice([1e-8, 1, 1e8], 30)
    expected = rc.factor_covariance(y, f["MKT"], **TIMED_THREE_STEPS).covariance
    assert_same_cov(
        rc.factor_covariance(y[::-1], f["MKT"], **TIMED_THREE_STEPS).covariance, expected
    )
    scaled = rc.factor_covariance(
        y.to_numpy() * scale, 1e8 * f["MKT"].to_numpy(), **TIMED_THREE_STEPS
    )
    assert_same_cov(scaled.covariance, expected * np.outer(scale, scale), 1e-8)


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("pilot", ["huber", "kendall", "sample"])
@pytest.mark.parametrize("observed", [True, False])
def test_awkward_panels(case, pilot, observed):
    y, f = AWKWARD[case](*dated_market(p=20))
    options = TIMED_THREE_STEPS | ({"tau": None} if case == "wide" else {})
    fit = rc.factor_covariance(y, f if observed else None, pilot=pilot, **options)
    assert least_eigenvalue_but_for_twins(fit.residual_cov) > 0.05
    assert least_eigenvalue(fit.covariance) > 1e-9
