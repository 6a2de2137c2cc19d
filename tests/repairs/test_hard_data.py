"""Index funds, twins, long series, short histories and many factors, against known truths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import PILOTS, TIMED_THREE_STEPS, assert_same_cov, dated_market
from validation.theory import hard_cases

PAIRWISE = {"nan_policy": "pairwise"}


def notes(fit):
    return " ".join(fit.summary().split())


@pytest.mark.parametrize("options", [{}, {"pilot": "kendall"}, {"n_latent": "auto"}])
def test_tracking_error_in_every_real_year(sp500, rng, options):
    for year in map(str, range(2005, 2014)):
        y, f = sp500[0].loc[year].iloc[:, ::8], sp500[1].loc[year]
        fit = rc.factor_covariance(hard_cases.with_index_fund(y, f, rng), f, **options)
        active = fit.loadings.loc["fund"] - (fit.loadings.columns == "Mkt-RF")
        variance = fit.residual_cov.loc["fund", "fund"] + active @ fit.factor_cov @ active
        assert np.sqrt(252 * variance) == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("r_squared", [0.9, 0.99, 0.9999])
@pytest.mark.parametrize("pilot", ["huber", "kendall", "catoni"])
@pytest.mark.parametrize("observed", [True, False])
def test_residual_variances_when_a_factor_explains_nearly_all(rng, r_squared, pilot, observed):
    case = hard_cases.index_funds(rng, r_squared)
    fit = rc.factor_covariance(case.returns, case.factors if observed else None, pilot=pilot)
    assert np.median(np.diag(fit.residual_cov)) == pytest.approx(1 / r_squared - 1, rel=0.15)


def test_a_wrong_price_does_not_hide_an_index_fund(rng):
    case = hard_cases.index_funds(rng, 0.999)
    case.returns[100:102, 0] = 500, -100
    fit = rc.factor_covariance(case.returns, case.factors)
    assert np.sqrt(fit.residual_cov[0, 0]) == pytest.approx(0.001**0.5, rel=0.2)
    assert "explain nearly all of 0" in notes(fit)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("correlation", [0.99, 0.999])
@pytest.mark.parametrize("options", [{}, TIMED_THREE_STEPS])
@pytest.mark.parametrize("observed", [True, False])
def test_spread_of_share_classes(rng, count, correlation, options, observed):
    case = hard_cases.share_classes(rng, count, correlation, df=np.inf)
    fit = rc.factor_covariance(case.returns, case.factors if observed else None, **options)
    assert case.risk_ratio(fit) == pytest.approx(1, abs=0.2)
    assert ", ".join("012"[:count]) + " are nearly one series" in notes(fit)


@pytest.mark.parametrize("flaw", ["late listing", "wrong price", "other units", "opposite sign"])
def test_flawed_twins(rng, flaw):
    case = hard_cases.share_classes(rng, correlation=0.999)
    scale = np.r_[{"other units": 1e4, "opposite sign": -1}.get(flaw, 1), np.ones(99)]
    y = case.returns * scale
    if flaw == "late listing":
        y[:120, 0] = np.nan
    if flaw == "wrong price":
        y[50:52, 0] = 3000, -200
    fit = rc.factor_covariance(y, case.factors, **PAIRWISE)
    truth = case.weights @ case.covariance @ case.weights
    assert np.sqrt(fit.risk(case.weights / scale) / truth) == pytest.approx(1, abs=0.2)


def test_twins_among_assets_that_all_move_together(rng):
    case = hard_cases.index_funds(rng, 0.95)
    case.returns[:, 1] = case.returns[:, 0] + 0.01 * rng.standard_normal(252)
    fit = rc.factor_covariance(case.returns)
    assert np.sqrt(fit.risk(hard_cases.spread(50, 1, -1))) == pytest.approx(0.01, rel=0.2)
    assert notes(fit).count("nearly one series") == 1


def test_twins_leave_the_sample_covariance_as_it_is(rng):
    case = hard_cases.share_classes(rng, 3, 0.999, p=20)
    fit = rc.factor_covariance(case.returns, case.factors, pilot="sample", tau=0, ensure_pd=False)
    assert_same_cov(fit.covariance, np.cov(case.returns.T, ddof=0))


@pytest.mark.parametrize("pilot", PILOTS)
def test_an_exact_copy_changes_nothing_else(pilot):
    y, f = dated_market()
    options = {"pilot": pilot, "tau": 0.2}
    fit = rc.factor_covariance(y.assign(copy=-2 * y["A3"]), f, **options)
    # Huber's α, and the number of blocks of a median of means, follow the number of columns.
    alone = rc.factor_covariance(y.assign(other=y["A3"].to_numpy()[::-1]), f, **options)
    assert_same_cov(fit.covariance.iloc[:12, :12], alone.covariance.iloc[:12, :12], 1e-6)
    assert_allclose(fit.correlation.loc["copy", "A3"], -1, atol=1e-5)


@pytest.mark.parametrize("draw", [hard_cases.yield_curve, hard_cases.banded])
@pytest.mark.parametrize("options", [{"tau": 0}, {"tau": "cv"}, {"tau": 0, "n_latent": 3}])
def test_error_falls_on_long_series(rng, draw, options):
    errors = []
    for case in draw(rng, 2500), draw(rng, 40_000):
        fit = rc.factor_covariance(case.returns, case.factors, **options)
        errors.append(rc.relative_frobenius_norm(fit.covariance - case.covariance, case.covariance))
    assert errors[1] < errors[0] / 2.5  # 16 times the rows promise a quarter


def test_cv_has_candidates_all_the_way_to_one(rng):
    case = hard_cases.banded(rng, 20_000, 10)
    taus = rc.factor_covariance(case.returns, case.factors, tau="cv").cv_curve.index.to_numpy()
    assert (taus[2:] <= 2 * taus[1:-1]).all()


def test_margin_of_the_stage():
    cov = np.array([[1, 0.99], [0.99, 1]])
    assert_allclose(rc.definite_threshold(cov, 0, margin=0.005).matrix, cov)
    assert rc.definite_threshold(cov, 0).matrix[0, 1] < 0.95


@pytest.mark.filterwarnings("ignore:tau was raised")
@pytest.mark.parametrize("observed", [True, False])
def test_short_histories_do_not_spoil_the_real_portfolio(sp500, rng, observed):
    y, f = sp500[0].to_numpy()[:, ::2], sp500[1].to_numpy()
    options, returns = TIMED_THREE_STEPS | PAIRWISE | {"tau": 0.15}, []
    for end in range(252, len(y) - 63, 63):
        past, factors = y[end - 252 : end].copy(), f[end - 252 : end] if observed else None
        past[:-25, rng.choice(221, 10, replace=False)] = np.nan
        held = np.ones(221, dtype=bool), ~np.isnan(past[0])
        fits = [rc.factor_covariance(past[:, some], factors, **options) for some in held]
        weights = map(rc.min_variance_weights, fits)
        returns.append([y[end : end + 63, some] @ w for some, w in zip(held, weights, strict=True)])
    kept, dropped = np.std(returns, axis=(0, 2))
    assert kept < 1.03 * dropped


def test_short_histories_get_better_loadings_and_no_false_safety(rng):
    market = rc.simulate_factor_model(252, 400, rng=rng)
    y, f, truth = market.returns, market.factors, market.loadings[:200]
    y[:-25, :200] = np.nan
    fit, own = rc.factor_covariance(y, f, **PAIRWISE), rc.regression_residuals(y, f)
    assert np.linalg.norm(fit.loadings[:200] - truth) < np.linalg.norm(own.loadings[:200] - truth)
    # What an optimiser meets is the true residual variance, 5, and the error in the loadings.
    met = 5 + ((fit.loadings[:200] - truth) ** 2).sum(axis=1)
    assert np.mean(met / np.diag(fit.residual_cov)[:200]) == pytest.approx(1, abs=0.1)
    assert "is short" in notes(fit)


def test_a_new_index_fund_keeps_its_own_loadings(rng):
    market = rc.simulate_factor_model(252, 100, rng=rng)
    y, f = market.returns, market.factors
    y[:, 0] = f[:, 0] + 0.02 * rng.standard_normal(252)
    y[:-30, 0] = np.nan
    assert_allclose(rc.factor_covariance(y, f, **PAIRWISE).loadings[0], [1, 0, 0], atol=0.02)


def test_short_histories_follow_a_change_of_units(rng):
    case, scale = hard_cases.short_histories(rng), rng.choice([1e-6, 1, 1e6], 100)
    fits = [
        rc.factor_covariance(y, case.factors[:, :1], n_latent=2, **PAIRWISE)
        for y in (case.returns, case.returns * scale)
    ]
    assert_same_cov(fits[1].covariance, fits[0].covariance * np.outer(scale, scale), 1e-8)


@pytest.mark.parametrize("pilot", ["huber", "kendall"])
def test_many_close_factors_inflate_no_variance(rng, pilot):
    for _ in range(5):
        case = hard_cases.industries(rng)
        with pytest.warns(UserWarning, match="49 factors on 126 rows.*by about 40%"):
            fit = rc.factor_covariance(case.returns, case.factors, pilot=pilot)
        assert (np.diag(fit.covariance) < 1.3 * case.returns.var(axis=0)).all()


def test_the_median_of_means_leaves_no_residual_far_too_small():
    """A stock that seems riskless would dominate the precision matrix."""
    for seed in range(20):
        market = rc.simulate_factor_model(252, 50, df=3, rng=seed)
        fit = rc.factor_covariance(market.returns, market.factors, pilot="median_of_means")
        ratios = np.diag(fit.precision) / np.diag(np.linalg.inv(market.covariance))
        assert ratios.max() < 10
