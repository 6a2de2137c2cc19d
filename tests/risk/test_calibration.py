"""Calibration on the user's own strategy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import assert_same_cov, dated_market


def chasing(estimate, past):
    return estimate.solve(past.mean())


def test_it_is_the_walk_forward_done_by_hand():
    y, f = dated_market(120, 150, df=np.inf)
    plain, ratios = rc.factor_covariance(y, f["MKT"], tau=0.8), []
    for cut in range(70, 120, 10):
        past = rc.factor_covariance(y[:cut], f["MKT"], tau=0.8 * np.sqrt(120 / cut))
        w = chasing(past, y[:cut])
        ratios.append((((y[cut : cut + 10] - plain.location) @ w) ** 2).mean() / past.risk(w))
    ratio, w = np.average(ratios, weights=[1, 2, 3, 4, 5]), chasing(plain, y)
    fit, moved = rc.factor_covariance(y, f["MKT"], tau=0.8, calibrate=chasing), y.mean()
    assert ratio > 1
    expected = plain.covariance + (ratio - 1) * np.outer(moved, moved) / plain.risk(w)
    assert_same_cov(fit.covariance, expected)
    assert fit.risk(w) == pytest.approx(ratio * plain.risk(w))
    assert_allclose(chasing(fit, y), w / ratio)
    assert f"strategy chasing, volatility times {ratio**0.5:.2f}" in fit.summary()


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
    assert sorted(ends) == list(range(140, 241, 20))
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
