"""Moves that are easily lost: across a holiday, at a delisting, and through a change of ticker."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FOLDER = Path(__file__).with_name("reported")
PRICES = pd.read_csv(FOLDER / "truth_prices.csv", index_col=0, parse_dates=True)
TRUTH = PRICES.pct_change()[1:].round(8)  # as the files of returns are


@pytest.fixture
def read(tmp_path):
    def read(frame, **options):
        frame.to_csv(tmp_path / "file.csv", index=frame.index.name is not None)
        return rc.read_returns(tmp_path / "file.csv", **options)

    return read


def test_holidays_lose_no_move():
    returns = rc.read_returns(FOLDER / "holiday_prices.csv", prices=True)
    assert returns.isna().sum().tolist() == [4, 0, 0]
    assert_allclose((1 + returns).prod(), PRICES.iloc[-1] / PRICES.iloc[0])


@pytest.mark.parametrize("start", range(3, 8))
def test_ten_closed_days_are_short_and_a_month_is_not(read, start):
    prices = PRICES.copy()
    prices.iloc[start : start + 10, 0] = np.nan
    expected = prices["AAA"].dropna().pct_change()[1:]
    assert_allclose(read(prices, prices=True)["AAA"].dropna(), expected)
    prices.iloc[start : start + 20, 0] = np.nan
    with pytest.warns(UserWarning, match="'AAA' have gaps of over two weeks.* 1 in all"):
        assert read(prices, prices=True)["AAA"].isna().sum() == 21


def test_a_listing_or_a_delisting_is_no_gap(read):
    prices = PRICES.copy()
    prices.iloc[:20, 0] = prices.iloc[5:, 1] = np.nan
    assert_allclose(read(prices, prices=True), (prices / prices.shift() - 1)[1:])


def test_a_delisting_return_is_compounded():
    last = rc.read_returns(FOLDER / "crsp_dlret.csv")["10003"].dropna().iloc[-1]
    assert last == pytest.approx((1 - 0.00984769) * 0.45 - 1)


@pytest.mark.parametrize(
    ("ret", "dlret", "expected"),
    [("", -1, -1), ("C", -0.3, -0.3), (-66.0, -0.3, -0.3), (0.1, "S", 0.1), (0.1, -55.0, 0.1)],
)
def test_crsps_codes_beside_a_delisting(read, ret, dlret, expected):
    rows = {"PERMNO": [1, 1, 2, 2], "date": [20200102, 20200103] * 2}
    table = pd.DataFrame(rows | {"RET": [0.01, ret, 0.02, 0.03], "DLRET": ["", dlret, "", ""]})
    assert_allclose(read(table, percent=False), [[0.01, 0.02], [expected, 0.03]])


def test_identifiers_as_floats_and_a_minus_that_trails(tmp_path):
    (path := tmp_path / "crsp.csv").write_text(
        "PERMNO,date,RET,DLRET\n10107.0,2024-01-09,0.01,\n10107.0,2024-01-10,0.02,0.5-\n"
    )
    assert rc.read_returns(path, percent=False)["10107"].tolist() == pytest.approx([0.01, -0.49])


def test_a_changed_ticker_is_one_security_under_its_last_name(read):
    assert_allclose(rc.read_returns(FOLDER / "renamed_ticker.csv")[["AAX", "BBB", "CCC"]], TRUTH)
    table = pd.read_csv(FOLDER / "renamed_ticker.csv")
    for layout in table[::-1], table.rename(columns={"SecurityID": "ISIN"}):
        assert_allclose(read(layout)[["AAX", "BBB", "CCC"]], TRUTH)


def test_a_ticker_that_is_used_again_is_two_securities(read):
    table = pd.read_csv(FOLDER / "renamed_ticker.csv")
    table = table.assign(SecurityID=table["SecurityID"].mask(table["Ticker"] == "AAX", 504))
    table = table.replace({"Ticker": {"AAX": "AAA"}})
    assert list(read(table)) == ["AAA (501)", "AAA (504)", "BBB", "CCC"]
    assert_allclose(read(table.rename(columns={"SecurityID": "CUSIP"})), TRUTH)


@pytest.mark.parametrize("ids", [range(87), [7] * 87])
def test_row_numbers_and_firms_identify_no_security(read, ids):
    table = pd.read_csv(FOLDER / "renamed_ticker.csv").replace({"Ticker": {"AAX": "AAA"}})
    assert_allclose(read(table.drop(columns="SecurityID").assign(id=ids)), TRUTH)
