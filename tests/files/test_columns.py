"""The right columns are read, by their structure; where it cannot tell, the advice works."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RNG = np.random.default_rng(0)
DAYS = pd.bdate_range("2021-01-04", periods=300, name="Date")
RETURNS = pd.DataFrame(RNG.normal(0, 0.01, (300, 3)), DAYS, ["AAA", "BBB", "CCC"])
PRICES = [50, 80, 120] * (1 + RETURNS).cumprod()
CLOSE, A = PRICES["AAA"], RETURNS[["AAA"]][1:]
SPLIT = pd.Series(np.where(np.arange(300) < 150, 2.0, 1.0), DAYS)
LONG = RETURNS.reset_index().melt("Date", var_name="Ticker", value_name="Ret")
VOLUME = pd.Series(RNG.integers(10**6, 10**7, 300), DAYS)


def bars(opening, names):
    high, low = 1.004 * np.maximum(opening, CLOSE), 0.996 * np.minimum(opening, CLOSE)
    return pd.concat([opening, high, low, CLOSE, VOLUME], axis=1, keys=names.split())


OPEN = CLOSE.shift().bfill() * RNG.normal(1, 0.002, 300)
BARS = bars(OPEN, "Open High Low Close Volume")
UNTOLD = bars(0.999 * CLOSE, "Avaus Ylin Alin Päätös Vaihto")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "AAA.csv"
        path.write_text(content if isinstance(content, str) else content.to_csv(), "utf-8")
        return rc.read_returns(path, **options)

    return read


def assert_reads_as(actual, expected):
    assert list(actual.index) == list(expected.index)
    assert list(actual.columns) == list(expected.columns)
    assert_allclose(actual, expected, atol=1e-12)


def under(*rows):
    return "\n".join([*rows, RETURNS.to_csv(header=False)])


def split(**fields):
    return pd.DataFrame({"Close": CLOSE * SPLIT, "Volume": VOLUME} | fields)


ONE_ASSET = {
    "bars in any language": bars(OPEN, "Avaus Ylin Alin Päätös Vaihto"),
    "bars with gaps": bars(OPEN, "o h l c v").assign(o=OPEN.mask(DAYS.day < 5)),
    "bars, newest first": bars(OPEN, "o h l c v")[::-1],
    "bars with a change": UNTOLD.assign(Muutos=(100 * RETURNS["AAA"]).round(2)),
    "close and volume": BARS[["Close", "Volume"]],
    "the asset after the field": BARS.add_suffix("_AAA"),
    "a closing time among the fields": BARS.assign(ends=DAYS + pd.Timedelta("16h"), trades=7),
    "a factor": split(adj_factor=1 / SPLIT),
    "an unknown factor": split(kerroin=SPLIT),
    "a ratio on its day": split(coefficient=(SPLIT.shift() / SPLIT).fillna(1)),
    "an unknown previous close": split(edellinen=CLOSE.shift() * SPLIT),
    "a split already applied": BARS.assign(splits=2.0 * (SPLIT.diff() < 0)),
}


@pytest.mark.parametrize("how", ONE_ASSET)
def test_one_asset(read, how):
    assert_reads_as(read(ONE_ASSET[how]), A)


def test_a_real_fall_is_kept(read):
    returns = read(split(factor=1.0, dividend=0.0))
    assert_allclose(returns["AAA"], (CLOSE * SPLIT).pct_change()[1:])


def test_assets_whose_prices_never_cross_are_no_bar(read):
    prices = PRICES.assign(DDD=3 * CLOSE + PRICES["BBB"]) * [1, 2, 4, 8]
    assert_reads_as(read(prices, prices=True), prices.pct_change()[1:])


@pytest.mark.parametrize("rows", [10, 30])
def test_rebased_prices_are_no_bar(read, rows):
    growth = (1 + np.random.default_rng(1).normal(0, 0.01, (rows, 20))).cumprod(axis=0)
    prices = pd.DataFrame(100 * (growth / growth[0]), DAYS[:rows]).add_prefix("S")
    assert_reads_as(read(prices, prices=True), prices.pct_change()[1:])


def parts(**columns):
    return pd.concat([pd.DataFrame(columns, DAYS), RETURNS], axis=1).to_csv(index=False)


SAME_PANEL = {
    "currencies": under("Name,AAA,BBB,CCC", ",USD,EUR,GBP"),
    "a repeated field": under(",AAA,BBB,CCC", "Dates,DAY_RET,DAY_RET,DAY_RET"),
    "transform codes": under("sasdate,AAA,BBB,CCC", "tcode,1,2,5"),
    "sectors above": under("Sector,Oil,Gas,Food", "Date,AAA,BBB,CCC"),
    "year, month, day": parts(year=DAYS.year, month=DAYS.month, day=DAYS.day),
    "day, month, year": parts(Day=DAYS.day, Month=DAYS.month, Year=DAYS.year),
    "year and month as floats": parts(year=DAYS.year / 1, month=DAYS.month / 1, day=DAYS.day / 1),
    "epoch seconds": parts(t=DAYS.as_unit("s").asi8),
    "epoch nanoseconds": parts(timestamp=DAYS.as_unit("ns").asi8),
    "a closing time": parts(Date=DAYS, Time="16:00:00"),
    "a constant date first": parts(exported="2024-05-06", day=DAYS),
    "the year and month again": parts(Date=DAYS, year=DAYS.year, month=DAYS.month),
    "a quoted line feed": LONG.assign(Note="two\nlines").to_csv(index=False),
    "a late comment": RETURNS.to_csv().replace("2022-01-04", "# checked\n\n2022-01-04"),
    "many blank lines": RETURNS.to_csv().replace("2022-01-04", "\n" * 10**5 + "2022-01-04"),
}


@pytest.mark.parametrize("how", SAME_PANEL)
def test_same_panel(read, how):
    assert_reads_as(read(SAME_PANEL[how]), RETURNS)


@pytest.mark.parametrize("step", [1, -1])
def test_blocks_of_unequal_length(read, step):
    blocks = RETURNS[["AAA"]][100:], RETURNS[["BBB", "CCC"]]
    table = pd.concat([block.reset_index() for block in blocks], axis=1).iloc[:, ::step]
    expected = pd.concat(blocks, axis=1, sort=True).iloc[:, ::step]
    assert_reads_as(read(table.to_csv(index=False)), expected)


def test_blocks_dated_by_day_numbers(read):
    blocks = RETURNS[["AAA"]][1:], RETURNS[["BBB"]][:-1]
    numbered = [each.set_axis((each.index - pd.Timestamp("1899-12-30")).days) for each in blocks]
    text = pd.concat([each.reset_index() for each in numbered], axis=1).to_csv(index=False)
    assert_reads_as(read(text), pd.concat(blocks, axis=1, sort=True))


def test_portfolios_named_like_fields(read):
    returns = RETURNS.set_axis(["BM_High", "BM_Low", "BM_Price"], axis=1)
    assert_reads_as(read(returns), returns)


def test_identifiers_with_thousands_separators(read):
    shown = {"AAA": "10,001", "BBB": "1,210,002", "CCC": "987"}
    long = LONG.assign(Ticker=LONG["Ticker"].map(shown)).rename(columns={"Ticker": "PERMNO"})
    table = read(long.to_csv(index=False))
    assert list(table) == ["10001", "1210002", "987"]
    assert_allclose(table, RETURNS)


def test_codes_keep_their_zeros(read):
    codes = {"AAA": "000001", "BBB": "000002", "CCC": "600000"}
    text = LONG.replace(codes).to_csv(index=False)
    assert_reads_as(read(text), RETURNS.rename(columns=codes))


ADVICE = {
    "date=NAME": (parts(bought=DAYS - pd.Timedelta(days=7), sold=DAYS), "date", "sold", RETURNS),
    "header=LINE": (under("Kurz,AAA,BBB,CCC", "Lang,Aa,Bb,Cc"), "header", 1, RETURNS),
    "columns=VALUE": (UNTOLD.to_csv(), "columns", "Päätös", A),
    "date=False": (RETURNS.to_csv(index=False), "date", False, RETURNS.reset_index(drop=True)),
}


@pytest.mark.parametrize("advice", ADVICE)
def test_advice_works(read, advice):
    text, option, value, expected = ADVICE[advice]
    with pytest.raises(ValueError, match=advice):
        read(text)
    assert_reads_as(read(text, **{option: value}), expected)


def test_bars_may_be_called_assets(read):
    assert_reads_as(read(UNTOLD, columns="*", prices=True), UNTOLD.pct_change()[1:])


def test_one_field_of_each_asset(read):
    table = pd.concat({"Close": PRICES + 5, "Open": PRICES}, axis=1)
    assert_reads_as(read(table, columns="Open"), RETURNS[1:])


def test_prices_beside_their_changes_get_advice_that_works(read):
    table = pd.DataFrame(
        {"AAA": CLOSE, "Moved": CLOSE.diff(), "Offer": CLOSE + 1, "Floor": CLOSE - 9}
    )
    with pytest.raises(ValueError, match="prices=True"):
        read(table)
    with pytest.warns(UserWarning, match="'Moved'.*left out"):
        assert_reads_as(read(table, prices=True)[["AAA"]], A)
    assert_reads_as(read(table, columns="AAA", prices=True), A)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2O22-06-01,0.1,0.1,0.1", "line 263: '2O22-06-01' is not a date"),
        ("2022-06-31,0.1,0.1,0.1", "line 263: '2022-06-31' is not a valid date"),
        ("2022-06-01,0.1,x1,0.1", "line 263, column 'BBB': 'x1'"),
        ("2022-06-01,0.1,0.1", "line 263 has only 3 of 4 fields"),
        ("2022-06-01,0.1,0,1,0.1", "line 263 has 5 fields"),
    ],
)
def test_faults_past_the_head_name_their_line(read, line, message):
    with pytest.raises(ValueError, match=message):
        read(RETURNS.to_csv().replace("2022-01-04", f"{line}\n2022-01-04"))


def test_thousands_of_columns_are_rounded_correctly(read):
    wide = pd.DataFrame(RNG.normal(0, 0.01, (20, 7000)), DAYS[:20]).add_prefix("S")
    wide.iloc[17, [0, 5, -1]] = np.nan
    np.testing.assert_array_equal(read(wide), wide)
    np.testing.assert_array_equal(read(wide.to_csv(na_rep="missing")), wide)


GENES = pd.DataFrame(RNG.normal(8, 0.3, (80, 6))).add_prefix("g").rename("GSM{}".format)
MATRICES = {
    "row names": GENES.to_csv(),
    "no row names": GENES.to_csv(index=False, sep="\t"),
    "row numbers": GENES.reset_index(drop=True).to_csv(),
    "R write.table": GENES.to_csv(sep=" ", index_label=False),
    "decimal commas": GENES.to_csv(sep=";", decimal=","),
}


@pytest.mark.parametrize("how", MATRICES)
def test_a_matrix_with_no_dates(read, how, tmp_path, capsys):
    np.testing.assert_array_equal(read(MATRICES[how], date=False)[list(GENES)], GENES)
    path, out = str(tmp_path / "AAA.csv"), str(tmp_path / "cov.csv")
    assert main(["estimate", path, "--out", out]) == 0
    expected = rc.factor_covariance(GENES, nan_policy="pairwise").covariance
    assert_allclose(pd.read_csv(out, index_col=0), expected, atol=1e-10)
    assert "warning" not in capsys.readouterr().err


def test_undated_prices_are_told_from_samples_sorted_by_group(read, tmp_path, capsys):
    assert_allclose(read(PRICES.to_csv(index=False), date=False, prices=True), RETURNS[1:])
    path = str(tmp_path / "AAA.csv")
    assert main(["estimate", path]) == 0
    assert "--prices" in capsys.readouterr().err
    assert main(["estimate", path, "--prices"]) == 0
    GENES.add(3 * (np.arange(80) > 40), axis=0).to_csv(path)
    assert main(["estimate", path]) == 0
    assert "warning" not in capsys.readouterr().err


def test_the_command_names_flags_that_work(tmp_path, capsys):
    path = tmp_path / "table.csv"
    for advice, flags in {
        "date=NAME": "--date sold",
        "header=LINE": "--header 1",
        "columns=VALUE": "--column Päätös",
    }.items():
        path.write_text(ADVICE[advice][0], "utf-8")
        assert main(["estimate", str(path)]) == 1
        assert flags.split()[0] in capsys.readouterr().err
        main(["estimate", str(path), *flags.split()])
        assert capsys.readouterr().err.startswith("Read ")
    GENES.to_csv(path)
    assert main(["backtest", str(path), "--no-date", "--window", "60", "--step", "10"]) == 0
