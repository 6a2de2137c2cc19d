"""Dates and zones across the bridge. R's own formatting says what R holds."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import robcovstat as rc
from robcovstat.interop.r import from_r, to_r
from tests.files.test_r_data import CLASSES, DATED, TIMES, VALUES


def shown_by_r(r, times):
    return list(r("function(x) format(x, '%Y-%m-%d %H:%M')")(to_r(pd.Series(times))))


@pytest.mark.parametrize("maker", ["xts::xts", "zoo::zoo"])
def test_series_a_day_apart_are_matched_by_date(r, rng, maker):
    market = rng.standard_normal(301)
    dated = r(f"function(x, first) {maker}(x, as.Date('2020-01-01') + first + seq_along(x))")
    y, f = from_r(dated(to_r(market[1:] / 2), 1)), from_r(dated(to_r(market[:-1]), 0))
    assert y.index[0] == pd.Timestamp("2020-01-03")
    with pytest.warns(UserWarning, match="1 of the 300 rows"):
        assert rc.factor_covariance(y, f).loadings.iloc[0, 0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("in_r", "first"),
    [
        ("xts::xts(1:3, zoo::as.yearmon(2021 + 1:3 / 12))", "2021-02-28"),
        ("zoo::zoo(cbind(a = 1:3, b = 1), zoo::as.yearqtr(2021 + 0:2 / 4))", "2021-03-31"),
        ("ts(1:3, start = c(2021, 2), frequency = 12)", "2021-02-28"),
        ("ts(cbind(a = 1:3, b = 1), start = 2021)", "2021-12-31"),
        ("xts::xts(1, as.POSIXct('2024-01-02', 'Asia/Tokyo'))", "2024-01-02 00:00+09:00"),
        ("zoo::zoo(1, as.Date('2024-01-02'))", "2024-01-02"),
    ],
)
def test_any_kind_of_time_becomes_the_index(r, in_r, first):
    assert str(from_r(r(in_r)).index[0]) == str(pd.Timestamp(first))


@pytest.mark.parametrize(
    "zone", ["+09:00", "-03:30", "+05:45", "-08:00", "UTC", "Asia/Tokyo", "dateutil/Europe/Berlin"]
)
def test_wall_clock_and_instant_survive(r, zone):
    times = pd.to_datetime(["2024-01-02", "2024-07-02"]).tz_localize(zone)
    assert shown_by_r(r, times) == ["2024-01-02 00:00", "2024-07-02 00:00"]
    back = from_r(to_r(pd.Series(times)))
    assert list(back) == list(times)
    assert list(back.tz_localize(None)) == list(times.tz_localize(None))


def test_midnight_in_the_zone_of_the_session_keeps_its_day(r):
    before = r("Sys.getenv('TZ')")[0]
    try:
        back = from_r(r("Sys.setenv(TZ = 'Asia/Tokyo'); as.POSIXct('2024-01-02')"))
    finally:
        r("function(zone) if (nzchar(zone)) Sys.setenv(TZ = zone) else Sys.unsetenv('TZ')")(before)
    assert str(back[0]) == "2024-01-02 00:00:00+09:00"


def test_row_names_keep_their_offset(r):
    frame = pd.DataFrame({"a": [1.0, 2.0]}, pd.date_range("2024-01-02", periods=2, tz="Asia/Tokyo"))
    assert list(map(str, from_r(to_r(frame)).index)) == list(map(str, frame.index))


@pytest.mark.parametrize("dtype", [object, pd.ArrowDtype(pa.date32()), "timestamp[s][pyarrow]"])
def test_dates_of_python_and_arrow(r, dtype):
    days = pd.Series([datetime.datetime(2024, 1, 2).date(), None], dtype=object)
    days = pd.to_datetime(days).astype(dtype) if isinstance(dtype, str) else days.astype(dtype)
    assert r("function(x) identical(x, as.Date(c('2024-01-02', NA)))")(to_r(days))[0]


def test_arrow_times_keep_their_zone(r):
    times = pd.Series(pd.to_datetime(["2024-01-02"]).tz_localize("Asia/Tokyo"))
    assert shown_by_r(r, times.astype(pd.ArrowDtype(pa.timestamp("s", "Asia/Tokyo")))) == [
        "2024-01-02 00:00"
    ]


def test_missing_times(r):
    back = from_r(r("as.POSIXct(c(NA, '2024-01-02'), 'Asia/Tokyo')"))
    assert np.array_equal(back.isna(), [True, False])
    assert back[1].day == 2


@pytest.mark.parametrize("path", DATED, ids=lambda path: path.stem)
def test_times_of_other_packages(r, path):
    frame = from_r(r["readRDS"](str(path)))
    times = pd.DatetimeIndex(
        frame["when"] + frame.get("at", pd.Timedelta(0)) if "when" in frame else frame.index
    )
    times = times.tz_localize(None) if path.stem.startswith("days") else times
    assert list(times) == list(TIMES[path.stem.split("_")[0]])
    np.testing.assert_allclose(frame[VALUES.columns], VALUES)


@pytest.mark.parametrize(
    ("name", "numbers"),
    [("unknown", [0.1, 0.2, 0.3]), ("integer64", [-7, np.nan, 2**40]), ("labelled", [1, 2, 1])],
)
def test_a_class_is_not_lost_silently(r, name, numbers):
    with pytest.warns(UserWarning, match="'odd' has R's class"):
        frame = from_r(r["readRDS"](str(CLASSES / f"other_{name}.rds")))
    np.testing.assert_array_equal(frame["odd"], numbers)


def test_lengths_of_time_are_no_asset(r):
    frame = from_r(r("data.frame(a = sin(1:30), odd = as.difftime(1:30, units = 'hours'))"))
    assert frame["odd"][1] == pd.Timedelta(hours=2)
    with pytest.raises((TypeError, ValueError), match="odd"):
        rc.sample_cov(frame)
