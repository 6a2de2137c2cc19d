"""Holdings as people keep them, a year's volatility, and ragged panels in one call."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import assert_same_cov, dated_market

Y, F = dated_market()
FIT = rc.factor_covariance(Y, F)
HELD = {"A7": 0.6, "A2": -0.1}
FULL = pd.Series(HELD).reindex(Y.columns, fill_value=0)


@pytest.mark.parametrize(
    "weights",
    [
        HELD,
        HELD | {"sold": 0},
        pd.Series(HELD),
        pd.Series(HELD).to_frame("weight"),
        pd.Series(HELD).to_frame(),
        pd.DataFrame({"ticker": list(HELD), "weight": HELD.values()}),
        FULL.to_numpy()[:, None],
    ],
)
def test_any_form_of_holdings(weights):
    assert FIT.risk(weights) == pytest.approx(FULL @ FIT.covariance @ FULL)
    by_asset = FIT.risk_contributions(weights).by_asset
    pd.testing.assert_series_equal(by_asset, FULL * (FIT.covariance @ FULL))


def test_a_table_of_portfolios_may_list_only_what_is_held():
    variances = FIT.risk(pd.DataFrame({"A3": [1.0, 2.0]}, ["one", "two"]))
    assert_allclose(variances[["one", "two"]], FIT.covariance.loc["A3", "A3"] * np.array([1, 4]))


def test_positions_serve_as_names_for_an_array():
    fit = rc.factor_covariance(Y.to_numpy(), F.to_numpy())
    assert fit.risk({7: 0.6, 2: -0.1}) == pytest.approx(FIT.risk(HELD))
    assert fit.risk_contributions({7: 1}).by_asset[7] == pytest.approx(fit.covariance[7, 7])


@pytest.mark.parametrize("call", [FIT.risk, FIT.volatility, FIT.risk_contributions])
def test_an_unknown_asset_is_named(call):
    with pytest.raises(ValueError, match=r"weights.*'IBM'"):
        call({"A1": 0.5, "IBM": 0.5})
    with pytest.raises(ValueError, match=r"benchmark.*'IBM'"):
        call(HELD, benchmark={"IBM": 1})


@pytest.mark.parametrize(("freq", "rows"), [("B", 252), ("W-FRI", 52), ("ME", 12)])
def test_volatility_and_tracking_error_are_a_years(freq, rows):
    fit = rc.factor_covariance(Y.set_axis(pd.date_range("2000-01-07", periods=150, freq=freq)))
    active = FULL - (Y.columns == "A0")
    variance = active @ fit.covariance @ active
    assert fit.volatility(HELD, benchmark={"A0": 1}) == pytest.approx(np.sqrt(rows * variance))
    assert fit.volatility(active, periods_per_year=4) == pytest.approx(2 * np.sqrt(variance))
    parts = fit.risk_contributions(HELD, benchmark={"A0": 1})
    assert_allclose(parts.by_asset, active * (fit.covariance @ active), atol=1e-20)


def test_a_fit_stored_without_dates_asks_for_them():
    old = rc.load_fit(Path(__file__).parent / "fit-format-2.npz")
    weights = np.ones(len(old.location))
    assert old.dropped.empty
    assert old.volatility(weights, periods_per_year=1) ** 2 == pytest.approx(old.risk(weights))
    with pytest.raises(ValueError, match="periods_per_year=252"):
        old.volatility(weights)


def ragged():
    y = Y.assign(empty=np.nan, flat=0.0)
    y.iloc[:-40, 0] = y.iloc[:30, 1] = np.nan
    return y


@pytest.mark.filterwarnings("error")
def test_min_obs_fits_a_ragged_panel_in_one_call(tmp_path):
    fit = rc.factor_covariance(ragged(), F, min_obs=60, memory=99, horizon=2)
    rest = rc.factor_covariance(
        ragged().iloc[:, 1:12], F, nan_policy="pairwise", memory=99, horizon=2
    )
    assert_same_cov(fit.covariance, rest.covariance)
    fit.save(tmp_path / "fit.npz")
    for again in fit, rc.load_fit(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit)):
        assert again.dropped.to_dict() == {
            "A0": "under 60 returns", "empty": "under 60 returns", "flat": "constant returns",
        }  # fmt: skip
        assert again.volatility(HELD) == pytest.approx(np.sqrt(252 * rest.risk(HELD)))
        assert again.summary() == fit.summary()
    with pytest.raises(ValueError, match=r"left out 'A0' \(under 60 returns\)"):
        fit.risk({"A0": 1})


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({}, r'nan_policy="pairwise".*min_obs=60'),
        ({"nan_policy": "pairwise"}, r"'empty'.*min_obs=23"),
        ({"min_obs": 999}, "lower min_obs"),
    ],
)
def test_errors_name_the_option_that_mends_them(options, remedy):
    with pytest.raises(ValueError, match=remedy):
        rc.factor_covariance(ragged().drop(columns="flat"), F, **options)


def test_excess_returns():
    french = F.assign(RF=np.linspace(1e-4, 2e-4, 150))
    y, f = rc.excess_returns(ragged()[10:], french)
    pd.testing.assert_frame_equal(
        y.iloc[:, :13], ragged().iloc[:, :13].sub(french["RF"], axis=0)[10:]
    )
    pd.testing.assert_frame_equal(f, F[10:])
    assert "flat" in rc.factor_covariance(y, f, min_obs=60).dropped
    assert rc.excess_returns(Y, french["RF"])[1] is None
    with pytest.warns(UserWarning, match=r"excess_returns\(returns, factors\)"):
        rc.factor_covariance(Y, french)
    with pytest.raises(ValueError, match="no risk-free rate"):
        rc.excess_returns(Y, F)
    with pytest.raises(ValueError, match="Divide by 100"):
        rc.excess_returns(Y, 100 * french)
