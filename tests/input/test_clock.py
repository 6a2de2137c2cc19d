"""Rows are paired by the period that they cover. The true beta is always 1."""

import warnings

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from robcovstat._input.dates import periods_per_year, with_clock
from robcovstat._input.table import Table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N = 200
# Each spans at least one change of clocks.
HOURS = pd.date_range("2023-11-01", periods=N, freq="h", tz="America/New_York")
DAYS = pd.bdate_range("2023-01-02", periods=N)
FRIDAYS = pd.date_range("2020-01-03", periods=N, freq="W-FRI")
MONTHS = pd.date_range("2000-01-31", periods=N, freq="ME")
QUARTERS = pd.date_range("1970-03-31", periods=N, freq="QE")
DAY = pd.Timedelta(days=1)


def market(left, right, seed=0, lagged=0.0):
    rng = np.random.default_rng(seed)
    f = 0.01 * rng.standard_t(5, len(left) + 1)
    y = ((1 - lagged) * f[1:] + lagged * f[:-1])[:, None] + rng.normal(0, 0.005, (len(left), 5))
    return pd.DataFrame(y, left), pd.DataFrame({"MKT": f[1:]}, right)


def beta(y, f):
    return rc.factor_covariance(y, f).loadings["MKT"].mean()


def arrow(index):
    import pyarrow as pa

    return pd.Index(index, dtype=pd.ArrowDtype(pa.timestamp("us", index.tz and str(index.tz))))


def utc(dates, zone):
    return dates.tz_localize(zone).tz_convert("UTC")


MATCHED = {
    "hours in two zones": (HOURS, HOURS.tz_convert("UTC")),
    "hours as text": (HOURS.astype(str), HOURS.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")),
    "hours with milliseconds": (HOURS.strftime("%Y-%m-%d %H:%M:%S.000%z"), HOURS),
    "hours in Arrow": (arrow(HOURS), arrow(HOURS.tz_convert("UTC"))),
    "hours as objects": (pd.Index(HOURS.to_pydatetime(), object), HOURS.tz_convert("Asia/Tokyo")),
    "hourly periods": (
        pd.period_range("2024-01-01", periods=N, freq="h"),
        pd.date_range("2024-01-01", periods=N, freq="h"),
    ),
    "London and UTC days": (DAYS.tz_localize("Europe/London"), DAYS.tz_localize("UTC")),
    "London as text": (DAYS.tz_localize("Europe/London").astype(str), utc(DAYS, "Europe/London")),
    "weeks named by Monday": (FRIDAYS - 4 * DAY, FRIDAYS),
    "weeks named by Sunday": (FRIDAYS + 2 * DAY, FRIDAYS.to_period("W-FRI")),
    "weeks with holidays": (FRIDAYS - DAY * (np.arange(N) % 9 // 8), FRIDAYS),
    "Berlin months": (
        (MONTHS - pd.offsets.MonthBegin()).tz_localize("Europe/Berlin"),
        utc(MONTHS - pd.offsets.MonthBegin(), "Europe/Berlin"),
    ),
    "quarters named by their start": (QUARTERS.to_period("Q").start_time, QUARTERS),
    "quarters named by their last month": (QUARTERS - pd.offsets.MonthBegin(), QUARTERS),
}  # fmt: skip


@pytest.mark.parametrize("case", MATCHED)
def test_matched(case):
    y, f = market(*MATCHED[case])
    fit = rc.factor_covariance(y[5:], f[::-1])
    assert fit.n_obs == N - 5
    assert fit.loadings["MKT"].mean() == pytest.approx(1, abs=0.06)


def minutes(step):
    return pd.date_range("2024-01-02", periods=N, freq=f"{step}min")


REFUSED = {
    "weeks to Wednesday but factors are weeks to Friday": (FRIDAYS - 2 * DAY, FRIDAYS),
    "5 minutes apart but factors are 1 minutes apart": (minutes(5), minutes(1)),
    "are fortnightly but factors": (pd.date_range("2020", periods=N, freq="2W-FRI"), FRIDAYS),
    "are half-yearly but factors": (pd.date_range("1970", periods=N, freq="2QE"), QUARTERS),
    "day 15 of the month but factors at the end": (MONTHS.map(lambda d: d.replace(day=15)), MONTHS),
    "no dates in common": (QUARTERS + pd.offsets.MonthEnd(), QUARTERS),
    "Only one of": (HOURS.astype(str), HOURS.tz_convert(None)),
    "different days of the week": (utc(DAYS, "Europe/London"), DAYS),
}  # fmt: skip


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(ValueError, match=message):
        beta(*market(*REFUSED[message]))


SHIFTED = {
    "weeks named by the Sunday before": (FRIDAYS - 5 * DAY, FRIDAYS, -1),
    "prices on the 1st": (MONTHS + DAY, MONTHS, 1),
    "Berlin month starts": (utc(MONTHS - pd.offsets.MonthBegin(), "Europe/Berlin"), MONTHS, -1),
    "a day late": (DAYS + pd.offsets.BDay(), DAYS, 1),
}


@pytest.mark.parametrize("case", SHIFTED)
def test_a_shift_is_named_and_the_advice_mends_it(case):
    left, right, lag = SHIFTED[case]
    y, f = market(left, right)
    warnings.filterwarnings("ignore", ".*(left out|on the eve)")
    with pytest.warns(UserWarning, match=rf"shifted by one period.*factors.shift\({lag}\)"):
        beta(y, f)
    assert beta(y, f.shift(lag)) == pytest.approx(1, abs=0.06)


def test_a_shift_is_found_without_dates_and_despite_a_wrong_price():
    y, f = (frame.to_numpy().copy() for frame in market(DAYS, DAYS))
    y[50, 2] = 99
    with pytest.warns(UserWarning, match="row before"):
        rc.factor_covariance(y[:-1], f[1:])


@pytest.mark.parametrize("lagged", [0, 0.3, 0.5, 0.75])
def test_lead_and_lag_between_markets_is_no_shift(lagged):
    warnings.filterwarnings("ignore", "returns such as.*with a lag")
    for seed in range(20):
        assert beta(*market(DAYS, DAYS, seed, lagged)) == pytest.approx(1 - lagged, abs=0.2)


def test_unrelated_factors_are_no_shift():
    for seed in range(100):
        y, f = market(DAYS, DAYS, seed)[0], market(DAYS, DAYS, 100 + seed)[1]
        assert abs(beta(y, f)) < 0.4


def test_real_stocks_are_aligned_until_shifted(sp500):
    y, f = sp500
    for start in range(0, 2000, 125):
        rc.factor_covariance(y.iloc[start : start + 125, ::9], f)
        with pytest.warns(UserWarning, match=r"factors.shift\(-1\)"):
            rc.factor_covariance(y.iloc[start + 1 : start + 125, ::9], f.shift())


def test_a_backtest_warns_once():
    y, f = market(DAYS, DAYS)
    with pytest.warns(UserWarning, match="shifted") as caught:
        rc.backtest(y[1:], f.shift(), {"ours": rc.factor_covariance}, window=100, step=20)
    assert len(caught) == 1


ALL_HOURS = pd.date_range("2024-01-01", periods=24 * 70, freq="h")
WEEKDAY_HOURS = ALL_HOURS[ALL_HOURS.day_of_week < 5]


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (DAYS, 252),
        (FRIDAYS, 52),
        (MONTHS.to_period("M"), 12),
        (ALL_HOURS, 8760),
        (ALL_HOURS.to_period("h"), 8760),
        (ALL_HOURS[:200], 8760),
        (WEEKDAY_HOURS, 24 * 252),
        (WEEKDAY_HOURS - pd.Timedelta(hours=7), 24 * 252),  # currencies open on Sunday
        (WEEKDAY_HOURS[(WEEKDAY_HOURS.hour > 9) & (WEEKDAY_HOURS.hour < 17)], 7 * 252),
        *[
            (pd.date_range("1990", periods=60, freq=freq), count)
            for freq, count in {
                "D": 365, "2W": 26, "SME": 24, "4W": 13, "LWOM-FRI": 12, "2ME": 6, "QE": 4,
                "2QE": 2, "YE": 1,
            }.items()
        ],
    ],
)  # fmt: skip
def test_periods_per_year(index, expected):
    assert periods_per_year(with_clock(Table(np.empty(0), "y", index=index))) == expected


def with_rate(name):
    y, f = market(MONTHS, MONTHS)
    rate = 0.002 + 0.001 * np.sin(np.arange(N) / 20)
    return 4 * y, (4 * f).assign(**{name: rate})


@pytest.mark.parametrize("name", ["RF", "R_F", "Risk-free rate", "TBILL"])
def test_a_risk_free_rate_is_no_factor(name):
    with pytest.warns(UserWarning, match=f"risk-free rate, '{name}'"):
        assert list(rc.factor_covariance(*with_rate(name)).loadings) == ["MKT"]


def test_a_rate_under_any_other_name_earns_a_warning():
    with pytest.warns(UserWarning, match="risk-free rate in columns 'Zins'"):
        beta(*with_rate("Zins"))


def test_a_stock_called_rf_is_a_factor():
    y, f = market(DAYS, DAYS)
    assert list(rc.factor_covariance(y, f.rename(columns={"MKT": "RF"})).loadings) == ["RF"]


def test_a_bills_return_is_no_price():
    y, f = with_rate("Zins")
    assert rc.factor_covariance(y.assign(bill=f.pop("Zins")), f).covariance.shape == (6, 6)
