"""Bonds, bills, thin trading and pegs beside stocks."""

import warnings

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from validation import data

DAY = 252**-0.5


def stocks(rng, n=252, p=100):
    market = 0.16 * DAY * rng.standard_t(6, (n, 1)) / 1.5**0.5
    return market * rng.normal(1, 0.3, p) + 0.25 * DAY * rng.standard_t(
        6, (n, p)
    ) / 1.5**0.5, market


def volatility(fit, asset=-1):
    return np.sqrt(np.diag(fit.covariance)[asset]) / DAY


@pytest.mark.parametrize("rows", [252, 756])
@pytest.mark.parametrize("observed", [True, False])
def test_a_bond_and_a_currency_at_the_worst_of_2008(sp500, rng, rows, observed):
    y, f = (table[:"2008-11-20"][-rows:] for table in sp500)
    own = DAY * rng.standard_normal((rows, 2)) * [0.05, 0.1]
    y = y.iloc[:, ::3].assign(bond=own[:, 0], currency=own[:, 1])
    fit = rc.portfolio_covariance(y, f if observed else None)
    ratios = volatility(fit, slice(-2, None)) / [0.05, 0.1]
    assert (np.abs(np.log(ratios)) < np.log(1.5)).all()
    assert abs(fit.correlation.loc["bond", "currency"]) < 0.2


@pytest.mark.parametrize("observed", [True, False])
def test_a_steady_bond_ignores_the_stocks_turmoil(rng, observed):
    rises = []
    for _ in range(8):
        y, f = stocks(rng)
        y, level = np.c_[y, 0.05 * DAY * rng.standard_normal(252)], np.ones((252, 1))
        level[-40:] = 3
        wild = np.c_[y[:, :-1] * level, y[:, -1]], f * level
        fits = (rc.portfolio_covariance(a, b if observed else None) for a, b in [(y, f), wild])
        rises.append(np.divide(*map(volatility, fits)) ** -1)
    assert np.mean(rises) < 1.3


def test_a_bond_follows_its_own_turmoil(rng):
    found = []
    for _ in range(8):
        y, f = stocks(rng)
        bond = 0.05 * DAY * rng.standard_normal(252) * np.repeat([1, 3], [192, 60])
        found.append(volatility(rc.portfolio_covariance(np.c_[y, bond], f)))
    assert 0.75 < np.mean(found) / 0.15 < 1.1


@pytest.mark.parametrize("traded", [0.1, 0.3])
def test_a_thinly_traded_asset_is_no_safe_haven(rng, traded):
    """Its idle month is chance, so the weight that it gets must not follow that."""
    ratios = []
    for _ in range(8):
        y, f = stocks(rng, p=50)
        thin = 0.25 * DAY * rng.standard_normal((252, 5)) * (rng.random((252, 5)) < traded)
        fit = rc.portfolio_covariance(np.c_[y, thin / traded**0.5], f, calibrate=False)
        ratios += list(volatility(fit, slice(-5, None)) / 0.25)
    assert 0.8 < np.median(ratios) < 1.1
    assert min(ratios) > 0.4


@pytest.mark.filterwarnings("ignore:returns looks like a frozen price")
def test_a_peg_that_ends(rng):
    y, f = stocks(rng, p=50)
    currency = DAY * rng.standard_normal(252) * np.repeat([0.002, 0.1], [192, 60])
    assert volatility(rc.portfolio_covariance(np.c_[y, currency], f)) == pytest.approx(0.1, 0.3)


@pytest.mark.filterwarnings("ignore:returns looks like a frozen price")
def test_a_stock_that_goes_quiet_in_a_takeover_does_not_take_the_book(rng):
    y, f = stocks(rng, p=200)
    y[-60:, -1] *= 0.05
    fit = rc.portfolio_covariance(y, f)
    assert volatility(fit) < 0.75 * y[:-60, -1].std() / DAY
    assert rc.min_variance_weights(fit)[-1] < 0.1


@pytest.mark.filterwarnings("ignore:returns such as")
def test_bonds_and_bills_do_not_switch_calibration_off(data_folder, sp500):
    funds = data.funds(data_folder)[["AGG", "LQD", "TIP", "SHY", "IEF", "TLT", "BIL"]]
    y, names, scores = sp500[0].iloc[:, ::2].join(funds, how="inner"), sp500[0].columns[::2], []
    for end in range(252, len(y) - 42, 42):
        cov = rc.portfolio_covariance(y[end - 252 : end], sp500[1]).covariance.loc[names, names]
        w = rc.min_variance_weights(cov)
        scores.append(y[names][end : end + 21] @ w / np.sqrt(w @ cov @ w))
    assert 0.85 < pd.concat(scores).std() < 1.2


@pytest.mark.parametrize("structure", ["components", "three_steps"])
@pytest.mark.parametrize("jumps", [[0.1], [0.1, -0.1, 0.1]])
def test_the_jumps_of_a_peg_are_named(rng, structure, jumps):
    y, f = stocks(rng, p=30)
    peg = rng.normal(0, 1e-4, 252)
    peg[[40, 120, 200][: len(jumps)]] = jumps
    with pytest.warns(UserWarning, match="jumps hold nearly all of the variance of 30,"):
        rc.portfolio_covariance(np.c_[y, peg], f, structure=structure)


@pytest.mark.filterwarnings("error")
def test_real_stocks_have_no_such_jumps(sp500):
    for end in range(252, len(sp500[0]), 126):
        rc.portfolio_covariance(sp500[0][:end], sp500[1], calibrate=False)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("every", [10, 21])
def test_an_asset_that_is_seldom_priced_keeps_its_volatility(rng, dated, every):
    found = []
    for _ in range(8):
        y, f = stocks(rng, n=756, p=30)
        own = (f[:, 0] + 0.12 * DAY * rng.standard_normal(756)).cumsum()
        seldom = np.full(756, np.nan)
        seldom[every::every] = np.diff(own[::every])
        table = pd.DataFrame(y, pd.bdate_range("2020-01-01", periods=756)).assign(fund=seldom)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = rc.portfolio_covariance(table if dated else table.to_numpy(), f, min_obs=30)
        found.append(volatility(fit))
    assert np.mean(found) == pytest.approx(0.2, rel=0.2)
    is_on_one_weekday = dated and every == 10
    assert any("is priced less often" in str(w.message) for w in caught) != is_on_one_weekday


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("missing", [0.5, 0.7, 0.9])
def test_values_that_are_missing_at_random_span_one_row(rng, missing):
    y, f = stocks(rng, n=756, p=60)
    holed = y.copy()
    holed[:, :20][rng.random((756, 20)) < missing] = np.nan
    ratios = np.divide(
        *(volatility(rc.portfolio_covariance(z, f, min_obs=30), slice(20)) for z in (holed, y))
    )
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("missing", [0, 0.2])
def test_rare_events_are_no_twins(rng, missing):
    flags = (rng.standard_normal((60, 1)) + rng.standard_normal((60, 500)) > 1.8).astype(float)
    flags[rng.random(flags.shape) < missing] = np.nan
    fit = rc.portfolio_covariance(flags, min_obs=30, calibrate=False)
    assert "twins" not in set(fit.repairs["repair"])
    assert np.diag(fit.covariance).max() < 1
