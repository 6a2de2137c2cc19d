"""The detector of leads and lags: what it finds, and where it stays silent."""

import numpy as np
import pytest
from linearmodels.datasets import french
from scipy.signal import lfilter

import robcovstat as rc
from robcovstat.forecast._lags import lagging
from validation import data


def found(y, f=None):
    y = np.asarray(y)
    return lagging(y, np.empty((len(y), 0)) if f is None else np.asarray(f)).tolist()


def stocks(rng, market, p, correlation=0.7):
    noise = rng.standard_t(5, (len(market), p)) * np.sqrt(3 / 5)
    return correlation * market[:, None] + np.sqrt(1 - correlation**2) * noise


def markets(rng, n, sizes, hours=(0, 20), correlation=0.7):
    """Each market closes so many hours early, and so gets that much of the news a row late."""
    news = rng.standard_normal(24 * (n + 1)) / np.sqrt(24)
    days = [news[24 - h : len(news) - h].reshape(n, 24).sum(axis=1) for h in hours]
    return np.hstack([stocks(rng, d, p, correlation) for d, p in zip(days, sizes, strict=True)])


def weekly_fund(rng, n, filler):
    y = stocks(rng, rng.standard_normal(n), 20)
    weeks = y[:, 0].reshape(-1, 5).sum(axis=1)
    y[:, 0] = filler
    y[4::5, 0] = weeks
    return y


@pytest.mark.parametrize(("early", "late"), [(1, 1), (50, 50), (3, 100), (100, 3)])
def test_finds_the_market_that_closes_early(rng, early, late):
    assert found(markets(rng, 756, (late, early), correlation=0.8)) == [*range(late, late + early)]


def test_a_year_of_noisy_stocks_is_enough(rng):
    columns = found(markets(rng, 252, (50, 50), correlation=0.55))
    assert len(columns) >= 25
    assert min(columns) >= 50


def test_three_markets(rng):
    columns = set(found(markets(rng, 756, (20, 20, 20), hours=(0, 5, 15))))
    assert set(range(40, 60)) <= columns <= set(range(20, 60))


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_finds_a_fund_priced_weekly(rng, filler):
    assert found(weekly_fund(rng, 1500, filler)) == [0]


def test_finds_smoothed_prices(rng):
    y = stocks(rng, rng.standard_normal(1000), 20)
    y[:, 3] = lfilter([0.4], [1, -0.6], y[:, 3])
    assert found(y) == [3]


def test_finds_stocks_that_all_lag_the_factor(rng):
    y = markets(rng, 504, (1, 30), correlation=0.8)
    assert found(y[:, 1:], y[:, :1]) == [*range(30)]
    assert found(y[:, 1:]) == []


def test_a_certain_but_small_lag_is_ignored(rng):
    assert found(markets(rng, 5000, (20, 20), hours=(0, 4))) == []


def test_order_units_gaps_and_false_prices_do_not_matter(rng):
    y = markets(rng, 756, (10, 10))
    y[rng.random(y.shape) < 0.05] = np.nan
    y[rng.random(y.shape) < 0.005] = 1e4
    order = rng.permutation(20)
    changed = y[:, order] * np.logspace(-100, 100, 20) * rng.choice([-1, 1], 20)
    assert found(y) == sorted(order[found(changed)]) == [*range(10, 20)]


@pytest.mark.parametrize(("n", "p"), [(10, 5), (30, 20_000), (252, 1), (252, 442), (20_000, 3)])
def test_silent_on_heavy_tails(rng, n, p):
    market = rc.simulate_factor_model(n, p, df=3, rng=rng)
    assert found(market.returns, market.factors) == found(market.returns) == []


@pytest.mark.parametrize("persistence", [-0.5, 0.5, 0.95, 1.0])
def test_silent_on_autocorrelation(rng, persistence):
    assert found(lfilter([1], [1, -persistence], markets(rng, 500, (50,), (0,)), axis=0)) == []


def test_silent_on_sorted_groups(rng):
    means = np.repeat(rng.normal(8, 2, (5, 2000)), 40, axis=0)
    assert found(means + rng.standard_normal(means.shape)) == []


def test_silent_on_empty_constant_and_repeated_columns(rng):
    column = rng.standard_normal(100)
    y = np.column_stack([np.full(100, np.nan), np.zeros(100), np.full(100, 0.1), column, column])
    assert found(y) == found(y, y) == found(y[:, :3]) == []


@pytest.mark.parametrize("window", [252, 756])
def test_silent_on_real_panels_of_one_market(sp500, data_folder, window):
    funds = data.funds(data_folder)
    for y, f in sp500, data.ftse(data_folder), (funds, funds.iloc[:, :0]):
        for start in range(0, len(y) - window, 126):
            assert found(y[start : start + window], f[start : start + window]) == []


def test_silent_on_small_stocks_that_trail_large_ones_a_little():
    table = french.load().set_index("dates")
    y = table.drop(columns=["MktRF", "SMB", "HML", "Mom", "RF"]).sub(table["RF"], axis=0)
    assert found(y) == found(y, table[["MktRF", "SMB", "HML"]]) == []
