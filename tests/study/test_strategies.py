"""Strategies in a backtest, and the bias statistic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat import plots
from robcovstat.study._bias import bias_interval

DATES = pd.bdate_range("2020-01-01", periods=120)
Y = pd.DataFrame(0.02 * np.random.default_rng(0).normal(size=(120, 5)), DATES, list("abcde"))
GAPPY = Y.copy()
GAPPY.iloc[:47, 0] = GAPPY.iloc[84:, 1] = GAPPY.iloc[63, 2] = np.nan


def sample(y, f):
    return y.fillna(0).cov()


def tilted(estimate, past):
    return (past.mean() / np.diag(estimate) / 10).iloc[::-1]


def run(strategies=None, returns=Y, estimator=sample, **options):
    options |= {"window": 40, "step": 10, "strategies": strategies}
    return rc.backtest(returns, None, {"s": estimator}, **options)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_forecasts_with_listings_and_delistings_match_a_plain_loop(n_jobs):
    rows, gross = [], []
    for end in range(40, 120, 10):
        past = GAPPY.iloc[end - 40 : end]
        past = past.loc[:, (past.count() >= 20) & past.iloc[-11:].notna().any()]
        cov = sample(past, None)
        w, least = tilted(cov, past), pd.Series(np.linalg.inv(cov).sum(axis=1), cov.index)
        books = w, least / least.sum(), pd.Series(1 / len(cov), cov.index)
        gross.append(w.abs().sum())
        for _, day in GAPPY.iloc[end : end + 10].iterrows():
            day = day[cov.index].dropna()
            held = [book[day.index] for book in books]
            rows.append([(v @ day, v @ cov.loc[day.index, day.index] @ v) for v in held])
    r, h = np.transpose(rows, (2, 1, 0))
    bias = (r / h**0.5).std(axis=1, ddof=1)

    options = {"nan_policy": "pairwise", "min_obs": 20, "weights": [0.2] * 5, "n_jobs": n_jobs}
    result = run({"t": tilted}, GAPPY, **options)
    assert_allclose(result.losses()["s"], np.log(h[2]) + r[2] ** 2 / h[2])
    assert_allclose([result.bias(k)["bias"]["s"] for k in ("t", "min_variance", "weights")], bias)
    assert_allclose(result.strategy_summary()["gross_exposure"], np.mean(gross))


def test_a_failing_strategy_costs_nothing_else():
    def vandal(estimate, past):
        estimate.iloc[:] = past.iloc[:] = 0.0
        raise RuntimeError("no solution")

    with pytest.warns(UserWarning, match="8 calls of strategies failed"):
        result = run({"v": vandal, "t": tilted})
    assert set(result.strategy_failures["cause"]) == {"RuntimeError: no solution"}
    assert result.strategy_summary()["failed"].tolist() == [8, 0]
    assert result.summary().equals(run().summary())
    assert result.strategy_returns("t").equals(run({"t": tilted}).strategy_returns("t"))


@pytest.mark.parametrize("weights", [{"z": 1.0}, [1.0], [np.nan] * 5, np.ones((2, 5)), None])
def test_bad_weights_are_recorded(weights):
    with pytest.warns(UserWarning, match="the strategy's weights"):
        assert len(run({"t": lambda e, past: weights}).strategy_failures) == 8


def test_assets_left_out_are_not_held_and_cash_earns_nothing():
    result = run({"c": lambda e, past: {"c": 1}, "cash": lambda e, past: np.zeros(5)})
    assert_allclose(result.strategy_returns("c")["s"], Y["c"].iloc[40:])
    assert_allclose(result.strategy_summary()["turnover"], 0, atol=1e-12)
    assert (result.strategy_returns("cash")["s"] == 0).all()


def test_a_strategy_gets_the_fit_and_the_past_only():
    seen = []

    def least(fit, past):
        seen.append((type(fit), past.index[-1]))
        return rc.min_variance_weights(fit)

    result = run({"m": least}, GAPPY, rc.portfolio_covariance, nan_policy="pairwise", min_obs=30)
    assert seen == [(rc.FactorCovariance, date) for date in DATES[39:119:10]]
    assert_allclose(result.strategy_returns("m"), result.min_variance_returns)


def test_a_pickle_without_strategies_opens():
    old = run()
    del old.__dict__["_records"], old.__dict__["_strategy_failures"]
    result = pickle.loads(pickle.dumps(old))
    assert repr(result) == repr(run())
    assert result.bias().equals(run().bias())


def coverage(dates, window, df, runs):
    """Of the 95% interval, where log risk is wrong by a moving average over the window."""
    rng, hits, spread = np.random.default_rng(0), 0, 0.2
    for _ in range(runs):
        walk = rng.normal(size=dates + window).cumsum()
        error = spread * (walk[window:] - walk[:-window]) / window**0.5
        z = np.exp(error - spread**2) * rng.standard_t(df, dates) * (1 - 2 / df) ** 0.5
        _, low, high = bias_interval(pd.DataFrame(z), window, 0.95)
        hits += low < 1 < high
    return hits / runs


@pytest.mark.parametrize("df", [4, 1000])
def test_the_interval_covers(df):
    assert 0.9 < coverage(2016, 252, df, 500) < 0.99


def test_the_plot_shows_the_rolling_statistic():
    result = run(estimator=lambda y, f: 0.01**2 * np.eye(5), weights=[1, 0, 0, 0, 0])
    ax = plots.bias_over_time(result, "weights", span=30, ax=Figure().subplots())
    assert_allclose(ax.lines[0].get_ydata(), (Y["a"].iloc[40:] / 0.01).rolling(30).std())
    with pytest.raises(ValueError, match="Lower span"):
        plots.bias_over_time(result)
