"""Dates mean the same through every door, and other labels are no dates."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat._input import date_labels
from robcovstat.interop import skfolio, sklearn
from robcovstat.interop.r import from_r, to_r
from tests.helpers import dated_market

DAYS = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y",
    "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%a, %d %b %Y", "%Y年%m月%d日", "%m/%d/%Y 4:00 PM",
    "%Y-%m-%dT16:00:00-05:00",
]  # fmt: skip
MONTHS = ["%Y-%m", "%Y%m", "%Ym%m", "%m/%Y", "%b %Y", "%b-%y", "%B %Y", "%Y %b"]
RETURNS = dated_market(40, 4)[0]


def figures(returns):
    """Each depends on the order of the rows, or on their frequency."""
    fit = rc.factor_covariance(returns, pilot="sample", halflife=10, repairs=False)
    equal = {"equal": lambda fit, past: np.full(4, 0.25)}
    sample = {"sample": lambda y, f: np.cov(np.asarray(y).T)}
    test = rc.backtest(returns, None, sample, window=20, step=10, strategies=equal)
    volatilities = fit.volatility(np.ones(4)), test.strategy_summary()["volatility"].iloc[0]
    return [*np.ravel(fit.covariance), *volatilities]


@pytest.mark.parametrize("spelling", DAYS + MONTHS)
def test_every_door_gives_the_same_fit_and_backtest(r, tmp_path, spelling):
    rng = np.random.default_rng(list(spelling.encode()))
    freq = rng.choice(["ME", "MS", "B", "W-FRI"]) if spelling in DAYS else "ME"
    start = pd.Timestamp("1975") + pd.Timedelta(days=rng.integers(15_000))
    y = RETURNS.set_axis(pd.date_range(start, periods=40, freq=freq))
    expected = figures(y)
    for order in slice(None), slice(None, None, -1), rng.permutation(40):
        text = y.set_axis(y.index.strftime(spelling).rename("Date")).iloc[order]
        text.to_csv(path := tmp_path / "returns.csv")
        in_r = r("`rownames<-`")(to_r(text.reset_index(drop=True)), to_r(text.index.to_numpy(str)))
        doors = rc.read_returns(path), pd.read_csv(path, index_col=0), pl.read_csv(path)
        for table in *doors, from_r(in_r):
            assert_allclose(figures(table), expected, rtol=1e-8)


@pytest.mark.parametrize("spelling", ["%d.%m.%y", "%m/%d/%y", "%y-%m-%d"])
@pytest.mark.parametrize(("freq", "rows"), [("MS", 40), ("ME", 240), ("QE", 80), ("B", 100)])
def test_years_of_two_digits_are_told_from_days(spelling, freq, rows):
    dates = pd.date_range("2001", periods=rows, freq=freq)
    if spelling[1] == "y" and freq != "B":  # a short span is what shows that the year is first
        dates = pd.date_range("2013", periods=rows, freq="D")
    assert date_labels.clock_of(dates.strftime(spelling), "y").local.equals(dates)


def per_year(returns):
    fit = rc.factor_covariance(returns, pilot="sample")
    return round(fit.volatility(np.ones(4)) ** 2 / fit.risk(np.ones(4)))


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ([f"{k:02}/01/2005" for k in range(1, 13)], "day-first or month-first.*to_datetime"),
        (["13/01/2005", *(f"01/{k}/2005" for k in range(14, 25))], "neither day-first"),
        ([f"2005-02-{k}" for k in range(19, 31)], "no valid one: '2005-02-29'"),
        ([*(f"Jan {k}, 2005" for k in range(1, 12)), "Average"], "no valid one: 'Average'"),
        ([f"{d}-{m}-05" for m in ("Mai", "Jun", "Okt") for d in range(1, 5)], "'1-Mai-05'"),
        ([f"Jan-{k}" for k in range(10, 22)], "lack a day or a year"),
    ],
)
def test_unclear_dates_are_refused_with_the_cause(labels, cause):
    y = RETURNS[:12].set_axis(pd.Index(labels, name="Date"))
    for table in y, pl.from_pandas(y.reset_index()):
        with pytest.raises(ValueError, match=cause):
            rc.factor_covariance(table)


@pytest.mark.parametrize(
    "label",
    ["S{}", "Marker {}", "Decoy-{}", "MAR-{}", "GSM2005{}", "{}", "20{}", "2005{}", "1-{}-45"],
)
def test_other_labels_leave_the_rows_undated_and_in_their_order(label):
    y = RETURNS[:30].set_axis([label.format(k) for k in range(39, 9, -1)])
    found, expected = (rc.factor_covariance(x, halflife=10) for x in (y, y.to_numpy()))
    assert_allclose(found.covariance, expected.covariance)
    assert per_year(y) == 252


def test_whole_numbers_are_dates_under_a_name_that_says_so():
    months = pd.date_range("2005", periods=40, freq="ME")
    for name, numbers, expected in [
        ("year", range(1970, 2010), 1),
        ("Date", (months - pd.Timestamp("1899-12-30")).days, 12),
        ("timestamp", months.as_unit("ms").asi8, 12),
    ]:
        y = RETURNS.set_axis(pd.Index(numbers, name=name))
        assert per_year(y) == per_year(pl.from_pandas(y.reset_index())) == expected
        assert per_year(y.rename_axis("sample")) == 252


def test_an_empty_footer_is_dropped():
    y = RETURNS.set_axis(pd.date_range("2005", periods=40, freq="ME").strftime("%b %Y"))
    assert_allclose(figures(y.reindex([*y.index, None, "Source: a vendor"])), figures(y))


def test_text_is_read_once_a_backtest(monkeypatch):
    calls, parse = [], date_labels.parse_dates
    monkeypatch.setattr(date_labels, "parse_dates", lambda x: calls.append(x) or parse(x))
    y, f = (x.set_axis(x.index.strftime("%d.%m.%Y"))[::-1] for x in dated_market(80, 4))
    rc.backtest(y, f, {"ours": rc.factor_covariance}, window=60, step=10)
    assert len(calls) == 1


@pytest.mark.parametrize("assets", [{"permno": [10107, 14593, 11850, 12060]}, {}])
@pytest.mark.parametrize("time", ["trade_date", "caldt"])
def test_xarray_finds_time_by_its_values(assets, time):
    array = xr.DataArray(
        RETURNS.to_numpy().T, {time: RETURNS.index.values} | assets, ["permno", time]
    )
    for table in array, array.T:
        assert_allclose(rc.sample_cov(table), RETURNS.cov(ddof=0))


@pytest.mark.parametrize("library", [sklearn, skfolio])
@pytest.mark.parametrize("labels", [[10107, 14593, 11850, 12060], range(4)])
def test_scores_match_integer_labels(library, labels):
    y = RETURNS.set_axis(labels, axis=1) * [1, 2, 3, 4]
    model = library.RobustFactorCovariance().fit(y)
    expected = model.score(y.to_numpy())
    for table in y.iloc[:, ::-1], xr.DataArray(y.iloc[:, ::-1]), pd.DataFrame(y.to_numpy()):
        assert model.score(table) == pytest.approx(expected)
    assert_allclose(model.mahalanobis(y.iloc[:, ::-1]), model.mahalanobis(y.to_numpy()))
    if 10107 in labels:
        with pytest.raises(ValueError, match="Missing: 10107; unknown: 7"):
            model.score(y.rename(columns={10107: 7}))


def test_a_fit_of_polars_knows_its_names(tmp_path):
    y, f = (pl.from_pandas(x.reset_index()) for x in dated_market(60, 3))
    rc.factor_covariance(y, f).save(tmp_path / "fit.npz")
    fit = rc.load_fit(tmp_path / "fit.npz")
    assert list(fit.assets) == ["A0", "A1", "A2"]
    assert list(fit.factor_names) == ["MKT", "SMB", "HML"]
    assert list(rc.factor_covariance(RETURNS.to_numpy()).assets) == [0, 1, 2, 3]
