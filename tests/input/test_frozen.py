"""Prices that stop moving, and the honest data that resembles them."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from robcovstat.cli import main
from tests.helpers import assert_same_cov

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DATES = pd.bdate_range("2007-01-01", periods=251)
DAYS = np.arange(251)
forecast = partial(rc.portfolio_covariance, calibrate=False)
RATES = {
    "none": 0 * DAYS,
    "monthly steps": 2e-4 - 1e-5 * (DAYS // 21),
    "daily noise": 2e-4 + 1e-5 * np.sin(DAYS**2),
    "weekend accrual": np.where(DAYS % 5, 1e-4, 3e-4),
}


@pytest.fixture
def y(rng):
    return pd.DataFrame(0.015 * rng.standard_t(4, (251, 6)), DATES, list("ABCDEF"))


def freeze(y, first, last):
    """Column C stands still on these rows, between two days on which it clearly moves."""
    y.iloc[max(first - 1, 0) : last + 2, 2] = 0.01
    y.iloc[first : last + 1, 2] = 0.0
    return f"'C', from {DATES[first]:%Y-%m-%d} to {DATES[last]:%Y-%m-%d}"


def frozen(caught):
    return [warning for warning in caught if "frozen price" in str(warning.message)]


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("rows", [(51, 250), (20, 250), (6, 250), (0, 199), (100, 129)])
def test_named_with_its_dates(y, rows, rate):
    named = freeze(y, *rows)
    # A column that moves on six rows alone also has its variance in a few jumps.
    with pytest.warns(UserWarning, match="frozen price|a few jumps") as caught:
        forecast(y.sub(RATES[rate], axis=0))
    (warning,) = frozen(caught)
    assert f"frozen price in column {named}." in str(warning.message)
    assert warning.filename == __file__


def test_excess_return_frozen_throughout(y):
    named = freeze(y, 0, 250)
    with pytest.warns(UserWarning, match=named):
        forecast(y.sub(RATES["monthly steps"], axis=0))


def test_two_stretches_with_gaps_and_a_wrong_price(y):
    named = f"{freeze(y, 10, 70)}; column {freeze(y, 151, 250)}"
    y.iloc[2::3, 2] = np.nan
    y.iloc[99:101, 2] = 99, -0.99
    with pytest.warns(UserWarning, match="wrong prices"), pytest.warns(UserWarning, match=named):
        forecast(y.sub(RATES["daily noise"], axis=0), nan_policy="pairwise")


def test_undated_rows_are_counted_as_passed(y):
    freeze(y, 51, 250)
    y.iloc[0] = np.nan
    with pytest.warns(UserWarning, match="column 2, rows 51 to 250"):
        forecast(y.to_numpy())


def test_the_remedy_restores_the_variance(y):
    truth = y["C"][:101].var()
    y.iloc[101:, 2] = np.nan
    fit = forecast(y, nan_policy="pairwise")
    assert fit.covariance.loc["C", "C"] == pytest.approx(truth, rel=0.3)


def thinly_traded(rng, idle, rate):
    traded = rng.permuted(np.tile(251 * idle <= DAYS, (200, 1)), axis=1).T
    return 0.02 * rng.normal(size=traded.shape) * traded - RATES[rate][:, None]


@pytest.mark.parametrize(
    ("idle", "rate"),
    [(0.5, "none"), (0.5, "daily noise"), (0.8, "none"), (0.8, "daily noise"), (0.9, "none")],
)
def test_thin_trading_is_silent(rng, idle, rate):
    y = thinly_traded(rng, idle, rate)
    assert np.median(np.diag(forecast(y).covariance) / y.var(axis=0)) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("idle", "rate"), [(0.9, "daily noise"), (0.98, "none"), (0.98, "daily noise")]
)
def test_trades_too_rare_to_tell_from_errors_get_a_warning_but_are_not_frozen(rng, idle, rate):
    with pytest.warns(UserWarning, match="a few jumps|wrong prices") as caught:
        assert (np.diag(forecast(thinly_traded(rng, idle, rate)).covariance) > 0).all()
    assert not frozen(caught)


def test_bills_ties_and_crises_are_silent(y, rng):
    y["A"] = np.maximum(RATES["weekend accrual"] * (1 - DAYS / 100), 0)
    y["B"] = 0.01 * rng.integers(-1, 2, 251)
    y["C"] *= np.where(DAYS > 200, 10, 1)
    forecast(y)


def test_a_wild_last_week_does_not_make_the_rest_frozen(y):
    y.iloc[-5:, 3] *= 1000
    with pytest.warns(UserWarning, match="a few jumps .* of 'D',"):
        forecast(y)


def test_backtest_warns_once(y):
    named = freeze(y, 200, 250)
    estimators = {"wrapped": lambda y, f: forecast(y, f)}
    with pytest.warns(UserWarning, match=named) as caught:
        rc.backtest(y, None, estimators, window=100, step=5)
    assert len(caught) == 1


@pytest.mark.parametrize("factors", [[], ["--factors", "f.csv"]])
def test_commands_list_it_and_take_it_as_missing(y, rng, factors, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    named = freeze(y, 151, 250)
    y.iloc[20:, 4] = 0
    y.to_csv("y.csv")
    f = pd.DataFrame({"MKT": rng.normal(0, 0.01, 251), "RF": RATES["daily noise"]}, DATES)
    f.to_csv("f.csv")
    for command in (
        "backtest --window 60 --step 10",
        "estimate --portfolio --no-calibrate --out cov.csv",
    ):
        assert main([*command.split(), "y.csv", *factors]) == 0
        said = capsys.readouterr().err
        assert said.count(named) == 1
        assert "warning" not in said
    assert "under 60 returns: E." in said
    y.iloc[151:, 2] = np.nan
    panel = (y.sub(f["RF"], axis=0), f[["MKT"]]) if factors else (y, None)
    fit = forecast(panel[0].drop(columns="E"), panel[1], nan_policy="pairwise")
    assert_same_cov(pd.read_csv("cov.csv", index_col=0), fit.covariance)
