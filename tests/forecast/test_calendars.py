"""Ragged panels: assets on other calendars, late listings and delistings, against known truths."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skfolio.datasets import load_sp500_dataset

import robcovstat as rc
from robcovstat.forecast._calendar import on_one_calendar
from tests.helpers import assert_same_cov, least_eigenvalue

DAYS = pd.date_range("2019-01-01", periods=800)
TRADING = {
    "every day": np.ones(len(DAYS), dtype=bool),
    "weekdays": DAYS.day_of_week < 5,
    "Sunday to Thursday": ~DAYS.day_of_week.isin([4, 5]),
}
GAPS = [*TRADING, "holidays", "late", "ended", "early only", "late only"]


def market(rng, p):
    """Returns on every calendar day, with each asset's yearly volatility and the factor."""
    factor, betas = rng.standard_normal((len(DAYS), 1)), rng.uniform(0.5, 1.5, p)
    own = rng.uniform(1, 2, p)
    noise = own * rng.standard_t(8, (len(DAYS), p)) / np.sqrt(8 / 6)
    table = pd.DataFrame((factor * betas + noise) / 100, DAYS, [f"A{i}" for i in range(p)])
    return table, np.sqrt(365 * (betas**2 + own**2)) / 100, pd.Series(factor[:, 0] / 100, DAYS)


def as_traded(series, gap, rng):
    """What moves while the market is shut shows in the next return."""
    days, place = TRADING.get(gap, TRADING["weekdays"]), np.arange(len(DAYS))
    if gap == "holidays":
        days = days & (rng.random(len(DAYS)) > 0.04)
    listed = {"late": place > 600, "ended": place < 300, "early only": place < 400}
    listed["late only"] = place >= 400
    return series.cumsum()[days].diff().reindex(DAYS).where(listed.get(gap, place >= 0))


def traded(table, gaps, rng):
    columns = {
        name: as_traded(table[name], gap, rng) for name, gap in zip(table, gaps, strict=True)
    }
    return pd.DataFrame(columns).dropna(how="all")


def yearly(fit):
    return np.asarray(fit.volatility(np.eye(len(fit.assets))))


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    usual=st.sampled_from(GAPS),
    others=st.lists(st.sampled_from(GAPS), max_size=20),
    observed=st.sampled_from([None, "weekdays", "every day"]),
)
def test_any_pattern_of_gaps_gives_true_volatilities(seed, usual, others, observed):
    rng, gaps = np.random.default_rng(seed), [usual] * 12 + others
    table, truth, factor = market(rng, len(gaps))
    factor = None if observed is None else as_traded(factor, observed, rng).dropna()
    fit = rc.portfolio_covariance(traded(table, gaps, rng), factor, min_obs=60)
    assert least_eigenvalue(fit.covariance) > 0.01
    assert np.abs(np.log(yearly(fit) / truth)).max() < np.log(1.35)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    usual=st.sampled_from(["weekdays", "every day", "holidays", "late only"]),
    added=st.sampled_from(GAPS),
    p=st.integers(10, 40),
)
def test_an_asset_with_gaps_leaves_the_others_alone(seed, usual, added, p):
    rng = np.random.default_rng(seed)
    y = traded(market(rng, p + 1)[0], [usual] * p + [added], rng)
    beside, alone = (
        rc.portfolio_covariance(z, min_obs=60) for z in (y, y.iloc[:, :p].dropna(how="all"))
    )
    assert np.abs(yearly(beside)[:p] / yearly(alone) - 1).max() < 0.05


@pytest.mark.parametrize("options", [{}, {"pilot": "huber"}, {"pilot": "kendall"}])
def test_weekends_of_a_few_coins_are_added_to_monday(rng, options):
    table = market(rng, 32)[0]["2019-01-07":]
    on_weekdays = table.cumsum()[table.index.day_of_week < 5].diff()[1:]
    ragged = on_weekdays.iloc[:, :30].join(table.iloc[1:, 30:], how="outer")
    fit = rc.portfolio_covariance(ragged, min_obs=60, **options)
    assert_same_cov(
        fit.covariance, rc.portfolio_covariance(on_weekdays, **options).covariance, 1e-6
    )
    assert fit.volatility({"A0": 1}) == pytest.approx(np.sqrt(252 * fit.risk({"A0": 1})))


def test_a_return_that_is_spread_back_keeps_its_sum(rng):
    table = market(rng, 12)[0]["2019-01-07":"2021-03-05"]
    y = table.assign(A0=table["A0"].cumsum()[table.index.day_of_week < 5].diff())[1:]
    spread = on_one_calendar(y, None, "pairwise", None)[0].returns.values[:, 0]
    on_trading_days = np.cumsum(spread)[y["A0"].notna()]
    np.testing.assert_allclose(on_trading_days, y["A0"].dropna().cumsum(), atol=1e-12)


def test_a_sample_of_stocks_beside_coins_is_annualised_by_the_stocks_days(rng):
    y = traded(market(rng, 12)[0], ["weekdays"] * 10 + ["every day"] * 2, rng)
    fit = rc.factor_covariance(y, min_obs=60)
    assert fit.volatility({"A0": 1}) == pytest.approx(np.sqrt(252 * fit.risk({"A0": 1})))


def test_factors_without_weekends_lose_no_return(rng):
    table, _, factor = market(rng, 5)
    factor = as_traded(factor, "weekdays", rng).dropna()
    expected = rc.portfolio_covariance(traded(table, ["weekdays"] * 5, rng), factor)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = rc.portfolio_covariance(table[1:], factor)
    assert_same_cov(fit.covariance, expected.covariance, 1e-6)


def test_a_stock_among_coins_keeps_its_beta(rng):
    betas = []
    for _ in range(5):
        table, _, factor = market(rng, 20)
        table["A0"] = factor + rng.normal(0, 0.005, len(DAYS))
        y = traded(table, ["weekdays"] + ["every day"] * 19, rng)
        betas.append(rc.portfolio_covariance(y, factor, min_obs=60).loadings.iloc[0, 0])
    assert np.mean(betas) == pytest.approx(1, abs=0.1)  # zeros at weekends would give 5/7


@pytest.mark.parametrize("options", [{}, {"tau": "cv"}, {"pilot": "wrapped"}])
def test_a_stock_that_was_delisted_long_ago(options):
    y = load_sp500_dataset().pct_change().dropna()
    y.iloc[300:, 0] = np.nan
    fit, rest = (rc.portfolio_covariance(z, min_obs=60, **options) for z in (y, y.iloc[:, 1:]))
    assert 0.5 < yearly(fit)[0] / (y.iloc[:, 0].std() * np.sqrt(252)) < 2
    if not options:
        assert np.abs(yearly(fit)[1:] / yearly(rest) - 1).max() < 0.05


def test_the_last_date_is_shown_and_stored(rng, tmp_path):
    y = traded(market(rng, 6)[0], ["weekdays"] * 5 + ["every day"], rng)[:"2021-03-07"]  # a Sunday
    rc.portfolio_covariance(y, min_obs=60).save(tmp_path / "fit.npz")
    fit = rc.load_fit(tmp_path / "fit.npz")
    assert fit.last_date == "2021-03-05"
    assert "Last date            2021-03-05" in fit.summary()
    assert rc.portfolio_covariance(y.dropna().to_numpy()).last_date is None
