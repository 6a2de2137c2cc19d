"""Mistakes of this field, met in the library call."""

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from tests.helpers import assert_same_cov, dated_market

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
Y, F = dated_market()
MONTHS = pd.date_range("2000-01-01", periods=150, freq="ME")


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (Y.index.tz_localize("Asia/Tokyo"), Y.index),
        (Y.index.tz_localize("Asia/Tokyo"), Y.index.tz_localize("America/New_York")),
        (Y.index.tz_localize("Asia/Tokyo"), Y.index.tz_localize("Asia/Tokyo").tz_convert("UTC")),
        (Y.index + pd.Timedelta(hours=16), Y.index.date),
        (Y.index.astype(str), Y.index.strftime("%Y%m%d").astype(int)),
        (MONTHS, MONTHS.strftime("%Y%m").astype(int)),
        (MONTHS - pd.offsets.MonthBegin(), MONTHS),
        (MONTHS - pd.offsets.BDay(), MONTHS.to_period("M")),
    ],
)
def test_the_same_day_or_month_however_stamped(left, right):
    fit = rc.factor_covariance(Y.set_axis(left)[10:], F.set_axis(right)[::-1])
    assert_same_cov(fit.covariance, rc.factor_covariance(Y[10:], F[10:]).covariance)


@pytest.mark.parametrize(
    ("returns", "factors", "message"),
    [
        (50 * (1 + Y).cumprod(), F, "looks like prices"),
        (Y, F.resample("ME").sum(), "data are daily but factors are monthly"),
        (Y.tz_localize("Asia/Tokyo").tz_convert("UTC"), F, "time zone"),
    ],
)
def test_refused(returns, factors, message):
    with pytest.raises(ValueError, match=message):
        rc.factor_covariance(returns, factors)


@pytest.mark.parametrize(
    ("returns", "factors", "message"),
    [
        (Y, 100 * F, r"factors vary \d+ times as much as data, as percent"),
        (100 * Y, F, r"data vary \d+ times as much as factors, as percent"),
        (Y, F[:120], "30 of the 150 rows.*factors end on 2020-06-16"),
        (Y, F[:120].reindex(F.index), "30 rows of data are left out"),
        (np.exp(Y.cumsum()).to_numpy(), F.to_numpy(), "looks like prices"),
        (Y.asfreq("D").assign(A0=np.sin(np.arange(210)) / 50), F, "60 of the 210 rows"),
    ],
)
def test_warned(returns, factors, message):
    with pytest.warns(UserWarning, match=message) as caught:
        rc.factor_covariance(returns, factors)
    assert caught[0].filename == __file__


def test_one_column_of_prices_is_a_mistake_only_in_a_portfolio():
    y = Y.assign(A0=(1 + Y["A0"]).cumprod())
    rc.factor_covariance(y, F)
    with pytest.warns(UserWarning, match="prices in columns 'A0'"):
        rc.portfolio_covariance(y, F, calibrate=False)


def test_first_row_of_pct_change_is_dropped_quietly():
    y, f = ((1 + frame).cumprod().pct_change() for frame in (Y, F))
    assert rc.factor_covariance(y, f).n_obs == 149
