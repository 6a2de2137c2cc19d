"""Rows that fade with age."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import PILOTS, assert_same_cov, dated_market, least_eigenvalue


def test_the_sample_pilot_gives_exponentially_weighted_moments():
    y, f = (table.to_numpy() for table in dated_market(300, 6))
    fit = rc.factor_covariance(y, f, pilot="sample", center=False, tau=0, memory=60)
    weights = 0.5 ** (np.arange(300)[::-1] / 60)
    assert_same_cov(fit.covariance, y.T * weights @ y / weights.sum())


@pytest.mark.parametrize("pilot", PILOTS)
def test_an_old_regime_is_forgotten(rng, pilot):
    f = rng.standard_normal((5000, 1)) / 100
    betas = np.where(np.arange(5000)[:, None] < 4400, 2.0, rng.uniform(0.5, 1, 20))
    y = f * betas + rng.standard_normal((5000, 20)) / 100
    fit = rc.portfolio_covariance(y, f, pilot=pilot, calibrate=False)
    assert np.abs(fit.loadings[:, 0] - betas[-1]).mean() < 0.15


@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize("horizon", [1, 5])
def test_assets_that_ended_long_ago_or_began_lately_keep_their_risk(observed, horizon):
    y, f = dated_market(4000, 30, df=np.inf)
    truth = y.std()
    y.iloc[500:, :2] = y.iloc[:-100, 2:4] = y.iloc[::9, 4] = np.nan
    options = {"nan_policy": "pairwise", "horizon": horizon}
    fit = rc.portfolio_covariance(y, f if observed else None, **options)
    assert np.abs(np.log(np.sqrt(np.diag(fit.covariance)) / truth))[:5].max() < np.log(1.5)
    assert least_eigenvalue(fit.covariance) > 0.01


def test_a_late_listing_in_calm_times_is_as_risky_as_its_like(rng):
    level = np.repeat([3.0, 1.0], 126)[:, None]
    f = level * rng.standard_normal((252, 1)) / 100
    y = f + level * rng.standard_normal((252, 120)) / 100
    y[:-100, :30] = y[:-40, 30:60] = np.nan
    fit = rc.portfolio_covariance(y, f, nan_policy="pairwise")
    late, latest, *old = np.diag(fit.residual_cov).reshape(4, 30).mean(axis=1)
    assert_allclose([late, latest], np.mean(old), rtol=0.3)


def test_an_index_fund_keeps_its_beta_in_a_crash(sp500, rng):
    y, f = (table[:"2008-11-20"][-756:] for table in sp500)
    y = y.iloc[:, ::8].assign(fund=f["Mkt-RF"] + rng.normal(0, 0.01 / 252**0.5, 756))
    fit = rc.portfolio_covariance(y, f)
    assert fit.loadings.loc["fund", "Mkt-RF"] == pytest.approx(1, abs=0.02)
    assert np.sqrt(252 * fit.residual_cov.loc["fund", "fund"]) == pytest.approx(0.01, rel=0.3)


def test_the_default_half_lives_of_daily_rows_are_those_of_the_manual(rng):
    y = rng.standard_normal((300, 6)) / 100
    stated = rc.portfolio_covariance(y, halflife=20, memory=120)
    np.testing.assert_array_equal(rc.portfolio_covariance(y).covariance, stated.covariance)
