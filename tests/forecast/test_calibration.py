"""Calibration, for minimum variance and for the user's own strategy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import dated_market


def chasing(estimate, past):
    return estimate.solve(past.mean(axis=0))


def least_risk(estimate, past):
    return rc.min_variance_weights(estimate)


def missed_factor(rng, n=240, p=400, spread=0.3):
    """Rows, and their covariance. A weak factor is left to the residuals."""
    loadings = rng.normal([1, 0], [spread, 0.25], (p, 2))
    y = rng.standard_normal((n, 2)) @ loadings.T + rng.standard_normal((n, p))
    return y, loadings @ loadings.T + np.eye(p)


@pytest.mark.parametrize("strategy", [chasing, least_risk, True])
def test_the_calibrated_risk_comes_true(rng, strategy):
    ratios, choose = [], strategy if callable(strategy) else least_risk
    for _ in range(12):
        y, truth = missed_factor(rng)
        fits = (
            rc.factor_covariance(y, n_latent=1, tau=0.1, calibrate=c) for c in (False, strategy)
        )
        ratios.append([(w := choose(fit, y)) @ truth @ w / fit.risk(w) for fit in fits])
    plain, calibrated = np.sqrt(np.mean(ratios, axis=0))
    assert plain > 1.2
    assert calibrated == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("strategy", [chasing, least_risk, True])
def test_it_raises_one_portfolios_risk_and_leaves_it_the_choice(rng, strategy):
    y = missed_factor(rng, spread=0.15)[0]  # so that no asset is a bond, with a beta near zero
    choose = strategy if callable(strategy) else least_risk
    plain, fit = (
        rc.factor_covariance(y, n_latent=1, tau=0.1, calibrate=c) for c in (False, strategy)
    )
    w, other = choose(plain, y), rng.standard_normal(400)
    other -= w * (other @ plain.covariance @ w) / plain.risk(w)
    assert fit.calibration > 1
    assert fit.risk(w) == pytest.approx(fit.calibration**2 * plain.risk(w))
    assert fit.risk(other) == pytest.approx(plain.risk(other))
    assert_allclose(choose(fit, y) / choose(fit, y).sum(), w / w.sum())
    assert f"volatility times {fit.calibration:.2f}" in fit.summary()


def test_beside_bonds_two_terms_raise_the_optimums_risk_by_the_stated_factor(rng):
    y = np.c_[missed_factor(rng)[0], 0.3 * rng.standard_normal((240, 5))]
    plain, fit = (rc.factor_covariance(y, n_latent=1, tau=0.1, calibrate=c) for c in (False, True))
    w = rc.min_variance_weights(plain)
    assert list(fit.factor_names[-2:]) == ["calibration", "calibration_2"]
    assert fit.risk(w) == pytest.approx(fit.calibration**2 * plain.risk(w))


@pytest.mark.parametrize("end", ["2008-11-20", "2011-08-12", "2013-06-28"])
@pytest.mark.parametrize("sizes", [(0.003, 0.006), (0.01, 0.01)])
def test_independent_columns_get_none_of_the_stocks_shortfall(sp500, rng, end, sizes):
    y, found = sp500[0][:end].iloc[-252:, ::3], []
    for _ in range(8):
        own = rng.normal(0, sizes, (252, 2))
        fit = rc.portfolio_covariance(y.assign(a=own[:, 0], b=own[:, 1]), sp500[1])
        ratios = np.sqrt(np.diag(fit.covariance)[-2:]) / sizes
        found.append([ratios.mean(), abs(fit.correlation.loc["a", "b"])])
    volatility, correlation = np.mean(found, axis=0)
    assert 0.9 < volatility < 1.2
    assert correlation < 0.06
    stocks = rc.portfolio_covariance(y, sp500[1])
    w = rc.min_variance_weights(stocks)
    assert fit.volatility(w) == pytest.approx(stocks.volatility(w), rel=0.1)


def test_a_crisis_is_not_taken_for_the_optimisers_error(sp500):
    y, equal = sp500[0].iloc[:, ::3], np.full(148, 1 / 148)
    for end in "2008-10-10", "2008-11-20", "2011-08-12":
        fits = [rc.portfolio_covariance(y[:end], sp500[1], calibrate=c) for c in (True, False)]
        assert fits[0].volatility(equal) < 1.15 * fits[1].volatility(equal)


def test_leveraged_funds_do_not_switch_it_off(sp500, rng):
    y, f = sp500[0].iloc[-504:, ::2], sp500[1]
    funds = {f"x{k}": k * y.mean(axis=1) + rng.normal(0, 3e-4, 504) for k in (3, -1, -2)}
    alone, beside = (rc.portfolio_covariance(z, f) for z in (y, y.assign(**funds)))
    w = rc.min_variance_weights(alone)
    assert alone.calibration > 1.3
    assert beside.volatility(w) == pytest.approx(alone.volatility(w), rel=0.15)


def test_a_rough_pilot_on_few_rows_gets_a_sane_factor(sp500):
    for start in range(0, 2200, 200):
        y = sp500[0].iloc[start : start + 40, :60]
        assert rc.portfolio_covariance(y, sp500[1], pilot="median_of_means").calibration < 5


def test_a_strategy_sees_only_the_past_and_may_name_a_late_listing():
    (y, f), ends = dated_market(240, 20), []
    y.iloc[:200, 0] = np.nan

    def fixed(estimate, past):
        assert list(past) == list(estimate.location.index)
        ends.append(len(past))
        past.iloc[:] = 0
        return pd.Series({"A0": 1.0, "A1": -1.0})

    before = y.copy()
    assert rc.portfolio_covariance(y, f, calibrate=fixed, nan_policy="pairwise").calibration >= 1
    assert sorted(ends) == [150, 180, 210, 240]
    pd.testing.assert_frame_equal(y, before)


def test_bad_strategies_are_named():
    y, f = dated_market()
    with pytest.raises(ValueError, match="'IBM'"):
        rc.portfolio_covariance(y, f, calibrate=lambda estimate, past: {"IBM": 1})
    with pytest.raises(ValueError, match="holds nothing"):
        rc.portfolio_covariance(y, f, calibrate=lambda estimate, past: np.zeros(12))
    with pytest.raises(TypeError, match="unless it is a strategy"):
        rc.portfolio_covariance(y, f, calibrate="yes")


@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize("shrinkage", [0, 0.5, 1])
def test_shrinkage_leaves_the_attribution_true(rng, observed, shrinkage):
    loadings, f = rng.normal([1, 0, 0], 0.5, (60, 3)), rng.standard_t(6, (504, 3)) / 100
    y, w = f @ loadings.T + 1.4 * rng.standard_t(6, (504, 60)) / 100, np.full(60, 1 / 60)
    common = ((w @ loadings) ** 2).sum()
    fit, plain = (
        rc.portfolio_covariance(y, f if observed else None, shrinkage=s, calibrate=False)
        for s in (shrinkage, 0)
    )
    share = fit.risk_contributions(w).by_factor[:-1].sum() / fit.risk(w)
    assert share == pytest.approx(common / (common + 1.4**2 / 60), abs=0.05)
    assert_allclose(fit.loadings, plain.loadings)
    same = [row for row in plain.summary().splitlines() if "R-squared" in row or "pairs" in row]
    assert set(same) <= set(fit.summary().splitlines())
