"""Calibration on the user's own strategy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.forecast._history import levels_out
from tests.helpers import assert_same_cov, dated_market


def chasing(estimate, past):
    return estimate.solve(past.mean(axis=0))


def least_risk(estimate, past):
    return rc.min_variance_weights(estimate)


@pytest.mark.parametrize("strategy", [chasing, least_risk])
def test_it_is_the_walk_forward_done_by_hand(rng, strategy):
    # Bounded values, of which none is clipped, with a factor that is missed.
    y = rng.uniform(-1, 1, (120, 150)) + rng.uniform(-0.3, 0.3, (120, 1))
    options, blocks = {"n_latent": 0, "center": False}, []
    for cut in 75, 90, 105:
        past = rc.factor_covariance(y[:cut], tau=0.8 * np.sqrt(120 / cut), **options)
        w, ahead = strategy(past, y[:cut]), y[cut : cut + 15]
        single, parts = (ahead**2).mean(0) / past.risk(np.eye(150)), past.risk(np.diag(w))
        own = (parts / parts.sum()) ** 2
        surprise = own @ single + (1 - own.sum()) * single.mean()
        level = ((ahead / levels_out(y, y[:, :0], None, 1, False).scale) ** 2).mean()
        blocks.append([((ahead @ w) ** 2).mean() / level, past.risk(w) * surprise / level])
    plain = rc.factor_covariance(y, tau=0.8, **options)
    ratio, w = np.divide(*np.sum(blocks, axis=0)), strategy(plain, y)
    fit, moved = (
        rc.factor_covariance(y, tau=0.8, calibrate=strategy, **options),
        plain.covariance @ w,
    )
    assert ratio > 1
    expected = plain.covariance + (ratio - 1) * np.outer(moved, moved) / plain.risk(w)
    assert_same_cov(fit.covariance, expected)
    assert fit.risk(w) == pytest.approx(ratio * plain.risk(w))
    assert_allclose(strategy(fit, y) / strategy(fit, y).sum(), w / w.sum())
    assert f"strategy {strategy.__name__}, volatility times {ratio**0.5:.2f}" in fit.summary()
    if strategy is least_risk:
        default = rc.factor_covariance(y, tau=0.8, calibrate=True, **options)
        assert_same_cov(default.covariance, expected)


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
