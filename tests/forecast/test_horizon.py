"""Markets that close hours apart, and stale prices."""

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from tests.helpers import assert_same_cov, correlation, dated_market


def two_markets(rng, n, each=20):
    """The first market closes when a fifth of the day's news is out. With the true covariance."""
    news = rng.standard_normal((n + 1, 2)) * np.sqrt([0.2, 0.8])
    seen = np.c_[news[1:, 0] + news[:-1, 1], news[1:].sum(axis=1)].repeat(each, axis=1)
    shared = 1 - 0.8 / 5  # of five days' news, all but one afternoon
    betas = rng.normal(1, 0.3, 2 * each)
    common = np.kron([[1, shared], [shared, 1]], np.ones((each, each))) * np.outer(betas, betas)
    returns = seen * betas + 0.5**0.5 * rng.standard_normal((n, 2 * each))
    return returns / 100, (common + 0.5 * np.eye(2 * each)) / 1e4


@pytest.mark.parametrize("estimator", [rc.factor_covariance, rc.portfolio_covariance])
def test_five_day_correlations_come_true(rng, estimator):
    errors = []
    for _ in range(6):
        y, truth = two_markets(rng, 756)
        fit = estimator(y, horizon=5)
        errors.append(np.abs(fit.correlation - correlation(truth))[:20, 20:].mean())
        assert fit.n_latent <= 2  # the news, and the afternoon that one market has not seen
    assert np.mean(errors) < 0.07


def test_overlapping_sums_make_no_factors_and_keep_no_noise(rng):
    market = rc.simulate_factor_model(504, 100, df=5, rng=rng)
    fit = rc.factor_covariance(market.returns, market.factors, n_latent="auto", horizon=5)
    assert fit.n_latent == 0
    assert fit.tau == pytest.approx(2 * np.sqrt(np.log(100) / (500 / 3.4)))
    assert np.count_nonzero(fit.residual_cov) < 110


def test_it_is_the_covariance_of_the_sums_over_the_horizon():
    y, f = dated_market()
    fit = rc.factor_covariance(y, f, pilot="sample", tau=0, horizon=3)
    sums = y.rolling(3).sum().dropna()
    assert_same_cov(fit.covariance, sums.cov(ddof=0) / 3)
    pd.testing.assert_series_equal(fit.location, sums.mean() / 3)
    assert "3 rows" in fit.summary()


@pytest.mark.parametrize("idle", [0.0, np.nan])
def test_a_fund_priced_weekly(rng, idle):
    market = rng.standard_normal((5000, 1))
    y = (market + rng.standard_normal((5000, 6))) / 100
    weekly = np.full(5000, idle)
    weekly[4::5] = y[:, 0].reshape(-1, 5).sum(axis=1)
    y[:, 0] = weekly
    fit = rc.factor_covariance(y, horizon=20, tau=0, n_latent=0, nan_policy="pairwise")
    # The fund is two days late on average, so 18 of 20 days are shared.
    assert fit.correlation[0, 1:].mean() == pytest.approx(0.5 * 18 / 20, abs=0.1)


def test_the_warning_names_the_option_once(rng):
    y = two_markets(rng, 504)[0]
    with pytest.warns(UserWarning, match="with a lag.*horizon=5"):
        rc.portfolio_covariance(y)
    with pytest.warns(UserWarning, match="horizon=5") as caught:
        rc.backtest(y, None, {"ours": rc.portfolio_covariance}, step=63)
    assert len(caught) == 1


def test_a_history_that_is_too_short_is_named():
    y, f = dated_market()
    y.iloc[:-30, 2] = np.nan
    with pytest.raises(ValueError, match=r"horizon=5 needs 35 rows.*'A2'"):
        rc.factor_covariance(y, f, horizon=5, nan_policy="pairwise")
