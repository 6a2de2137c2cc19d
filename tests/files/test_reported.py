"""Layouts that users have reported, each with made-up numbers whose reading is known."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FOLDER = Path(__file__).with_name("reported")
TRUTH = pd.read_csv(FOLDER / "truth_prices.csv", index_col=0, parse_dates=True).pct_change()[1:]
TICKERS = list(TRUTH)
DAYS = list(TRUTH.index)


def read(name, **options):
    return rc.read_returns(FOLDER / name, **options)


@pytest.mark.parametrize(
    ("name", "assets"),
    [
        ("quantmod_getsymbols", TICKERS),
        ("long_traded_value", TICKERS),
        ("alphavantage_numbered", ["alphavantage_numbered"]),
        ("investing_chinese", ["investing_chinese"]),
        ("akshare_bars", ["akshare_bars"]),
        ("tushare_exrights", ["600001.SH"]),
        ("crsp_prc_cfacpr", ["10001"]),
        ("yf_two_stamps", TICKERS),
        ("bloomberg_builder", [f"{ticker} US Equity" for ticker in TICKERS]),
        ("datastream_codes", [f"{name} - TOT RETURN IND" for name in ("ALPHA", "BETA", "GAMMA")]),
    ],
)
def test_daily_prices(name, assets):
    returns = read(f"{name}.csv", prices=True)
    assert (list(returns), list(returns.index)) == (assets, DAYS)
    assert_allclose(returns, TRUTH.iloc[:, : len(assets)], atol=1e-12)


@pytest.mark.parametrize(
    "name", ["yf_monthly_dividend_rows", "monthly_last_trading_day", "fredmd_transform"]
)
def test_monthly_prices(name):
    returns = read(f"{name}.csv", prices=True)
    assert list(returns) == TICKERS
    assert (
        returns.index.to_period("M").asi8[1:] - returns.index.to_period("M").asi8[:-1] == 1
    ).all()
    assert_allclose(returns, TRUTH, atol=1e-12)


def test_failed_series_are_left_out():
    with pytest.warns(UserWarning, match="columns 3, 6 hold only errors"):
        returns = read("datastream_errors.csv", prices=True)
    assert list(returns) == TICKERS
    assert_allclose(returns, TRUTH, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "first", "tenth"),
    [
        ("finam_date_time", "2024-01-15 10:05", "2024-01-16 10:00"),
        ("binance_epoch", "2024-01-09", "2024-01-18"),
    ],
)
def test_times_in_a_column_of_their_own_or_since_1970(name, first, tenth):
    returns = read(f"{name}.csv")
    assert list(returns.index[[0, 9]]) == [pd.Timestamp(first), pd.Timestamp(tenth)]
    assert_allclose(returns, TRUTH[["AAA"]], atol=1e-12)


@pytest.mark.parametrize(("name", "skip"), [("bloomberg_pairs", 1), ("bloomberg_pairs_named", 0)])
def test_each_asset_on_its_own_dates(name, skip):
    raw = pd.read_csv(FOLDER / f"{name}.csv", skiprows=skip).dropna(axis=1, how="all")
    returns = read(f"{name}.csv", prices=True)
    assert list(returns) == ["AAA US Equity", "BBB LN Equity"]
    for k, asset in enumerate(returns):
        own = raw.iloc[:, 2 * k + 1].set_axis(pd.to_datetime(raw.iloc[:, 2 * k])).pct_change()[1:]
        found = returns[asset].dropna()
        assert len(found) >= len(own) - 1  # one spans a day that only the other has
        assert_allclose(found, own[found.index], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "percent", "first"),
    [
        ("q5_monthly.csv", True, 0.003459),
        ("ciz_monthly.csv", None, -0.0518238),
        ("zoo_yearmon.txt", None, -0.051824),
    ],
)
def test_months(name, percent, first):
    returns = read(name, percent=percent)
    assert list(returns.index) == list(pd.date_range("2021-01-31", periods=29, freq="ME"))
    assert returns.iloc[0, 0] == pytest.approx(first)


def test_dates_in_the_delta_encoding():
    assert_allclose(read("duckdb_v2.parquet"), TRUTH, atol=1e-6)


def test_cells_beside_the_table():
    with pytest.warns(UserWarning, match="left out 2 cells beside the table: 'check'"):
        returns = read("stray_cell.xlsx")
    assert (list(returns), list(returns.index)) == (TICKERS, DAYS)
    assert_allclose(returns, TRUTH, atol=1e-6)


def test_genes_in_rows():
    expected = pd.read_csv(FOLDER / "genes_in_rows.tsv", sep="\t", index_col=0).T
    samples = read("genes_in_rows.tsv", date=False, transpose=True)
    pd.testing.assert_frame_equal(samples, expected, check_names=False)
    with pytest.warns(UserWarning, match="transpose=True"):
        read("genes_in_rows.tsv", date=False)


def test_a_bill_is_no_price():
    expected = pd.read_csv(FOLDER / "tbill_returns.csv", index_col=0)
    assert_allclose(read("tbill_returns.csv"), expected)
