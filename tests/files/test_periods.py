"""Files that spread one period over several rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
VALUES = 50 * np.exp(np.random.default_rng(0).normal(0, 0.02, (40, 2)).cumsum(axis=0))
TRUTH = VALUES[1:] / VALUES[:-1] - 1
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


def dates(freq, **options):
    return pd.date_range("2023-10-16", periods=40, freq=freq, **options)


def prices(first, second=None):
    stamps = first, first if second is None else second
    columns = {name: pd.Series(VALUES[:, k], stamps[k]) for k, name in enumerate("AB")}
    return pd.concat(columns, axis=1, sort=True).rename_axis("Date")


def with_fillers(frame, stamps):
    return frame.reindex(frame.index.union(stamps))


def sometimes_earlier(stamps):
    return stamps - DAY * (np.arange(40) % 7 // 6)


SPREAD = {
    "two stamps a day": prices(dates("B"), dates("B") + 5 * HOUR),
    "last trading days of months": prices(dates("BME"), sometimes_earlier(dates("BME"))),
    "last trading days of weeks": prices(dates("W-FRI"), sometimes_earlier(dates("W-FRI"))),
    "dividend rows in months": with_fillers(prices(dates("MS")), dates("MS")[::3] + 6 * DAY),
    "dividend rows in weeks": with_fillers(prices(dates("W-MON")), dates("W-THU")[:30:4]),
    "quarters on a daily calendar": prices(dates("QE")).asfreq("D"),
    "fortnights on a daily calendar": prices(dates("2W-FRI")).asfreq("B"),
    "rows between hours": with_fillers(prices(dates("h")), dates("h")[::9] + HOUR / 2),
}


@pytest.fixture
def read(tmp_path):
    def read(frame, **options):
        frame.rename_axis("Date").to_csv(tmp_path / "table.csv")
        return rc.read_returns(tmp_path / "table.csv", **options)

    return read


@pytest.mark.parametrize("case", SPREAD)
def test_one_row_a_period(read, case):
    assert_allclose(read(SPREAD[case], prices=True), TRUTH)


def test_a_month_without_prices_stays_a_gap(read):
    frame = prices(dates("ME"))
    frame.iloc[10] = np.nan
    with pytest.warns(UserWarning, match="gaps of over two weeks"):
        assert read(frame, prices=True).isna().all(axis=1).sum() == 2


def test_columns_on_other_weekdays_are_refused(read):
    with pytest.raises(ValueError, match="different days of the week"):
        read(prices(dates("W-WED"), dates("W-FRI")), prices=True)


def test_a_column_that_slipped_into_sundays_is_refused(read):
    with pytest.raises(ValueError, match="time zone"):
        read(prices(dates("B") + 5 * HOUR, dates("B") - 9 * HOUR), prices=True)


def test_hours_keep_their_instant_across_a_change_of_clocks(read):
    hours = pd.date_range("2023-11-04", periods=40, freq="h", tz="America/New_York")
    found = read(prices(hours), prices=True)
    assert_allclose(found, TRUTH)
    assert (found.index == hours[1:]).all()


def test_advice_to_pass_prices_works_beside_a_column_of_changes(read):
    frame = prices(dates("B")).assign(change=np.r_[0, TRUTH[:, 0]])
    with pytest.raises(ValueError, match="prices=True"):
        read(frame)
    with pytest.warns(UserWarning, match="'change', so they are not prices, and were left out"):
        assert_allclose(read(frame, prices=True), TRUTH)


def test_assets_on_their_own_dates_keep_the_return_after_a_holiday(tmp_path):
    days = dates("B"), pd.bdate_range("2023-10-16", periods=41).delete(7)
    blocks = [pd.DataFrame({"Date": days[k], name: VALUES[:, k]}) for k, name in enumerate("AB")]
    pd.concat(blocks, axis=1).to_csv(tmp_path / "pairs.csv", index=False)
    found = rc.read_returns(tmp_path / "pairs.csv", prices=True)
    assert_allclose(found["B"].dropna(), TRUTH[:, 1])
