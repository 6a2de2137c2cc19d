"""Every ordinary way to save a table reads like the clean one."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import dated_market

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CLEAN = dated_market(30, 3)[0].round(4).set_axis(["BRK.B", "NA", "Société"], axis=1)
CSV = CLEAN.to_csv()
LONG = CLEAN.reset_index().melt("Date", var_name="TICKER", value_name="RET")
PRICES = 900 * (1 + CLEAN).cumprod()


@pytest.fixture
def read(tmp_path):
    def read(content, reader=rc.read_returns, **options):
        path = tmp_path / "KO.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(path, **options)

    return read


def assert_reads_as(actual, expected=CLEAN):
    assert list(actual.index) == list(expected.index)
    assert list(actual.columns) == list(expected.columns)
    assert_allclose(actual, expected, rtol=1e-9, atol=1e-13)


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("data.CSV", text)
        archive.writestr("__MACOSX/._data.CSV", "")
    return buffer.getvalue()


def workbook(frame, **options):
    buffer = io.BytesIO()
    frame.to_excel(buffer, **options)
    return buffer.getvalue()


def numbered(frame):
    return frame.reset_index().set_axis(range(1, len(frame) + 1))


def with_line(position, line, text=CSV):
    lines = text.splitlines()
    return "\n".join([*lines[:position], line, *lines[position:]])


SAVED = {
    "plain": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "old Mac lines": CSV.replace("\n", "\r"),
    "tabs": CLEAN.to_csv(sep="\t"),
    "semicolons": "sep=;\n" + CLEAN.to_csv(sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(decimal=",", quoting=1),
    "percent signs": CLEAN.map("{:.2%}".format).to_csv(),
    "percent in the names": (100 * CLEAN).add_suffix(" (%)").to_csv(),
    "row of units": with_line(1, ",%,%,%", (100 * CLEAN).to_csv()),
    "accountants' negatives": CLEAN.map(lambda x: f"({-x})" if x < 0 else str(x)).to_csv(),
    "typographic signs": CSV.replace(",-", ",−").replace(",0.", ",０．"),
    "titles": "Daily returns\nExported,2024-05-06\n\n" + CSV + "\nSource: our own, 2024\n",
    "blank and comment rows": with_line(9, ",,,\n# checked"),
    "repeated header": with_line(9, CSV.splitlines()[0]),
    "padded": CSV.replace(",", " , "),
    "trailing commas": CSV.replace("\n", ",,\n"),
    "newest first": CLEAN[::-1].to_csv(),
    "dates last": CLEAN.assign(day=CLEAN.index).to_csv(index=False),
    "R write.csv": numbered(CLEAN).to_csv(quoting=2),
    "R write.csv2": numbered(CLEAN).to_csv(sep=";", decimal=","),
    "R write.table": CLEAN.to_csv(sep=" ", index_label=False),
    "time zone": CLEAN.tz_localize("Asia/Tokyo").to_csv(),
    "day numbers": CLEAN.set_axis((CLEAN.index - pd.Timestamp("1899-12-30")).days).to_csv(),
    "gzip": gzip.compress(CSV.encode()),
    "zip": zipped(CSV),
    "xlsx": workbook(CLEAN, startrow=2, startcol=1),
    "parquet": CLEAN.to_parquet(),
    "long": LONG.to_csv(index=False),
    "long, shuffled": LONG.sample(frac=1, random_state=0).to_csv(),
    "long, other names": LONG.set_axis(["day", "firm", "r"], axis=1).to_csv(index=False),
    "long parquet": LONG.to_parquet(),
}


@pytest.mark.parametrize("how", SAVED)
def test_as_saved(read, how):
    assert_reads_as(read(SAVED[how]))


@pytest.mark.parametrize(
    "form",
    ["%Y%m%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%y/%m/%d", "%d%b%Y", "%d-%b-%y",
     "%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%dT16:00:00Z", "%m/%d/%Y 04:00 PM"],
)  # fmt: skip
def test_date_spellings(read, form):
    assert_reads_as(read(CLEAN.to_csv(date_format=form)))


@pytest.mark.parametrize("form", ["%Y%m", "%Y-%m", "%b-%y", "%B %Y", "%m/%Y"])
def test_a_month_is_dated_by_its_last_day(read, form):
    monthly = CLEAN.set_axis(pd.date_range("1999-01-01", periods=30, freq="ME"))
    assert_reads_as(read(monthly.to_csv(date_format=form)), monthly)


ANNOUNCED = {
    "Windows-1252": CSV.encode("cp1252"),
    "'Remarks' hold only text": CLEAN.assign(Remarks="checked").to_csv(),
    "'Total'.*footer": CSV + "Total,0.1,0.2,0.3\n",
    "'brk.b.' were read as one": LONG.to_csv(index=False).replace("BRK.B", "brk.b.", 1),
    "one asset": LONG.to_csv(index=False).replace("Société", "Socie\u0301te\u0301", 1),
    "1 duplicate rows": pd.concat([LONG, LONG[:1]]).to_csv(index=False),
}


@pytest.mark.parametrize("message", ANNOUNCED)
def test_judgements_are_announced(read, message):
    with pytest.warns(UserWarning, match=message):
        assert_reads_as(read(ANNOUNCED[message]))


AMBIGUOUS = {
    "day-first or month": (CLEAN[:8].to_csv(date_format="%d/%m/%Y"), {"dayfirst": True}, CLEAN[:8]),
    "look like prices": (PRICES.to_csv(), {"prices": True}, CLEAN[1:]),
    "like prices": (PRICES[:6].to_csv(), {"prices": True}, CLEAN[1:6]),
    "long table": (
        LONG.rename(columns={"RET": "r"}).assign(size=1).to_csv(),
        {"columns": ("TICKER", "r")},
        CLEAN,
    ),
}


@pytest.mark.parametrize("message", AMBIGUOUS)
def test_an_option_settles_what_is_ambiguous(read, message):
    content, option, expected = AMBIGUOUS[message]
    with pytest.raises(ValueError, match=f"{message}.*{next(iter(option))}="):
        read(content)
    assert_reads_as(read(content, **option), expected)


def test_percent_and_code_pages_by_option(read):
    with pytest.warns(UserWarning, match="percent=True"):
        read((100 * CLEAN).to_csv())
    assert_reads_as(read((100 * CLEAN).to_csv(), percent=True))
    cyrillic = CLEAN.rename(columns={"Société": "Газпром"})
    assert_reads_as(read(cyrillic.to_csv().encode("cp1251"), encoding="cp1251"), cyrillic)


def test_thousands(read):
    assert_reads_as(read(PRICES.map("${:,.12f}".format).to_csv(), prices=True), CLEAN[1:])
    unclear = "Date;A\n2020-01-01;1,000\n2020-01-02;1,100\n"
    with pytest.raises(ValueError, match="two ways"):
        read(unclear, prices=True)
    assert read(unclear, prices=True, decimal=",").iloc[0, 0] == pytest.approx(0.1)


def test_two_decimal_marks(read):
    with pytest.raises(ValueError, match=r"'0\.01' .* decimal mark of the other cells"):
        read("Date;A;B;C\n2020-01-01;0.01;0,02;0,03\n2020-01-02;0.02;0,01;-0,01\n")


FAULTS = {
    "is empty": "",
    "no column of dates": CLEAN.T.to_csv(),
    "no header row": CLEAN.to_csv(header=False),
    "line 2: '2O19-12-31' is not a date": with_line(1, "2O19-12-31,0.1,0.1,0.1"),
    "line 6: '' is not a date": with_line(5, ",0.1,0.1,0.1"),
    "line 6.*not a valid date": with_line(5, "2020-02-30,0.1,0.1,0.1"),
    "line 6, column 'NA': 'about 1'": with_line(5, "2019-01-01,0.1,about 1,0.1"),
    "'inf' is not a finite number": with_line(5, "2019-01-01,0.1,inf,0.1"),
    "line 6 has 5 fields": with_line(5, "2019-01-01,0,1,0.1,0.1"),
    "duplicate dates: '2020-01-01'": with_line(5, "2020-01-01,0.1,0.1,0.1"),
    "cut short": CSV[:-15],
    "damaged": gzip.compress(CSV.encode())[:-20],
    "duplicate column names: 'BRK.B'": CSV.replace("NA", "BRK.B"),
    "'NA' has two values on 2020-01-01": LONG.to_csv(index=False) + "2020-01-01,NA,0.5\n",
    "time zone": CLEAN.tz_localize("Asia/Tokyo").tz_convert("UTC").to_csv(),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(read, message):
    with pytest.raises(ValueError, match=f"KO.dat: .*{message}"):
        read(FAULTS[message])


def test_assets_named_like_the_columns_of_a_long_table(read):
    wide = CLEAN.set_axis(["Stock", "Value", "ID"], axis=1)
    assert_reads_as(read(wide.to_csv()), wide)


def test_crsp(read):
    text = "PERMNO,date,TICKER,PRC,RET\n" + "".join(
        f"{permno},2020010{day},X,12.5,{value}\n"
        for permno, values in {10001: ["C", 0.01, -66.0], 25002: [0.02, "B", 0.03]}.items()
        for day, value in zip((2, 3, 6), values, strict=True)
    )
    assert_allclose(
        read(text)[["10001", "25002"]].T, [[np.nan, 0.01, np.nan], [0.02, np.nan, 0.03]]
    )


BARS = pd.concat({"Adj Close": PRICES, "Close": PRICES + 7, "High": PRICES + 9}, axis=1)
YFINANCE = {
    "old": BARS.to_csv(),
    "new": BARS.rename_axis(columns=["Price", "Ticker"]).to_csv(),
    "by ticker": BARS.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "adjusted already": pd.concat({"Close": PRICES, "Open": PRICES + 1}, axis=1).to_csv(),
    "merged cells": workbook(BARS),
    "parquet": BARS.to_parquet(),
    "remarks": BARS.to_csv().replace("\n", ",checked\n"),
    "stacked": BARS.stack(future_stack=True).rename_axis(["Date", "Ticker"]).to_csv(),
}


@pytest.mark.parametrize("how", YFINANCE)
def test_yfinance(read, how):
    assert_reads_as(read(YFINANCE[how]), CLEAN[1:])


def test_one_ticker_is_named_after_its_file(read):
    bars = BARS.xs("NA", axis=1, level=1).assign(Volume=10**6)
    assert_reads_as(read(bars.to_csv()), CLEAN[["NA"]][1:].set_axis(["KO"], axis=1))


def test_mixed_calendars(read):
    days = pd.date_range("2020-01-01", periods=21)
    prices = pd.DataFrame({name: 1.01 ** np.arange(21) for name in ("A", "B", "coin")}, days)
    prices.loc[(days.day_of_week >= 5) | (days == "2020-01-20"), ["A", "B"]] = np.nan
    prices.loc["2020-01-08", "A"] = np.nan  # a halt
    returns = read(prices.to_csv(), prices=True)
    assert_allclose(returns.loc["2020-01-06"], [1.01**3 - 1, 1.01**3 - 1, 0.01])
    assert_allclose(returns.loc["2020-01-21"], [1.01**4 - 1, 1.01**4 - 1, 0.01])
    assert_allclose(returns.loc["2020-01-09"], [1.01**2 - 1, 0.01, 0.01])
    assert returns.loc["2020-01-05"].isna().tolist() == [True, True, False]


FRENCH = """This file was created for a test, in the layout of the data library.

  Monthly
,Food ,Steel
199901,   1.50, -99.99
199902,  -0.02,   0.03

  Annual
,Food ,Steel
  1999,  12.00,  -999
  2000,  -7.00,   3.00

Copyright notice
"""


@pytest.mark.parametrize("reader", [rc.read_french, rc.read_returns])
def test_french(read, reader):
    tables = [
        ([[0.015, np.nan], [-2e-4, 3e-4]], ["1999-01-31", "1999-02-28"]),
        ([[0.12, np.nan], [-0.07, 0.03]], ["1999-12-31", "2000-12-31"]),
    ]
    for k, (values, dates) in enumerate(tables):
        expected = pd.DataFrame(values, pd.to_datetime(dates), ["Food", "Steel"])
        assert_reads_as(read(zipped(FRENCH), reader, table=k), expected)
    with pytest.raises(ValueError, match="table must be between 0 and 1"):
        read(FRENCH, reader, table=2)
    with pytest.raises(ValueError, match="not returns"):
        read(FRENCH.replace("Annual", "Number of Firms in Portfolios"), reader, table=1)


@pytest.mark.parametrize("unit", [1, 100])
def test_factors_saved_again_are_not_divided_twice(read, unit):
    factors = CLEAN.set_axis(["Mkt-RF", "SMB", "HML"], axis=1)
    for reader in (rc.read_french, rc.read_returns):
        assert_reads_as(read((unit * factors).to_csv(), reader), factors)
