"""`robcovstat risk`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from robcovstat.cli import main
from tests.helpers import dated_market

Y, F = dated_market(p=4)
FIT = rc.factor_covariance(Y.set_axis(["KO", "NA", "10107", "BRK.B"], axis=1), F)
WEIGHTS = np.array([0.6, 0.4, 0, 0])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FIT.save("fit.npz")

    def run(text, *flags):
        if text is not None:
            (tmp_path / "held").write_text(text)
        status = main(["risk", "fit.npz", "held", *flags])
        return status, "".join(capsys.readouterr())

    return run


def volatility(weights):
    return f"{np.sqrt(252 * weights @ FIT.covariance @ weights):.2%} a year"


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("ticker,weight\nKO,0.6\nNA,0.4\n", []),
        ("NA,0.4\nKO,0.6", []),
        (",0\nKO,0.6\nNA,0.4\n", []),
        ("KO 0.6\nNA 0.4\n", []),
        ("KO,NA,10107\n0.6,0.4,0\n", []),
        ("date,KO,NA\n2024-01-31,0.6,0.4\n", []),
        ("My fund\n\nName;Ticker;Weight\nCoca-Cola;KO;60,0%\nNational;NA;40,0%\n\nAs of today", []),
        ('"","id","w"\n"1","KO",0.6\n"2","NA",0.4\n"3","10107",0\n', []),
        ("Ticker\tShares\tWeight (%)\nKO\t10\t60\nNA\t99\t40\n", []),
        ("KO,60\nNA,40\n", []),
        ("asset,old,new\nKO,1,0.6\nNA,0,0.4\n", ["--column", "new"]),
        ('asset,value\nKO,"$6,000.00"\nNA,"$4,000.00"\n', ["--amounts"]),
    ],
)
def test_layouts(run, text, flags):
    status, output = run(text, *flags)
    assert status == 0
    assert volatility(WEIGHTS) in output


def test_a_spreadsheet_with_a_benchmark(run, tmp_path):
    pd.Series({"KO": 0.6, "NA": 0.4}, name="weight").to_excel(tmp_path / "held.xlsx")
    (tmp_path / "held.xlsx").rename("held")
    (tmp_path / "index").write_text("permno,weight\n10107,1\n")
    output = run(None, "--benchmark", "index")[1]
    assert f"Tracking error  {volatility(WEIGHTS - [0, 0, 1, 0])}" in output
    assert f"{0.6 * FIT.covariance['KO'] @ WEIGHTS / FIT.risk(WEIGHTS):.2%}" in output


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("KO,0.6\nIBM,0.4\n", "no asset called 'IBM'"),
        ("KO,0.6\nKO,0.4\n", "duplicate assets: 'KO'"),
        ("KO,0.6\nNA,\n", "line 2 names an asset, but has no weight"),
        ("KO,0.6\nNA,lots\n", "line 2"),
        ("KO,6000\nNA,4000\n", "--amounts"),
        ("asset,old,new\nKO,0.9,0.6\nNA,0.1,0.4\n", "--column"),
        ("date,KO,NA\n2024-01-31,0.6,0.4\n2024-02-29,0.5,0.5\n", "held"),
        ("ticker,weight\n", "names none"),
    ],
)
def test_errors(run, text, message):
    status, output = run(text)
    assert status == 1
    assert message in output


@pytest.mark.parametrize(
    ("name", "flags", "weights", "said"),
    [
        ("fund_preamble", [], [0.5, 0.3, 0.19], "('USD') was taken for cash"),
        ("fund_preamble", ["--amounts"], [0.5, 0.3, 0.19], "cash"),
        ("broker_totals", [], [0.5, 0.3, 0.19], "Line 8 was taken for a total"),
        ("broker_totals", ["--nav", "200000"], [0.25, 0.15, 0.095], "total"),
        ("blank_ticker", [], [0.5, 0.3, 0], "'DELTA HOLDINGS') has no ticker"),
        ("long_short", ["--nav", "1000000"], [0.6, -0.55, 0.05], "sum to 10.0%"),
        ("long_short", ["--amounts"], None, "--nav"),
        ("two_accounts", ["--amounts"], [0.5, 0.3, 0.2], "The trades from line"),
    ],
)
def test_reported_holdings(run, name, flags, weights, said):
    folder = Path(__file__).parents[1] / "files" / "reported"
    fit = rc.factor_covariance(rc.read_returns(folder / "truth_prices.csv", prices=True))
    fit.save("fit.npz")
    status, shown = run((folder / f"holdings_{name}.csv").read_text("utf-8-sig"), *flags)
    assert said in shown
    assert status == 1 if weights is None else f"{fit.volatility(weights):.2%} a year" in shown


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("ticker,side,weight\nKO,long,0.6\nNA,Short,0.4\n", [0.6, -0.4]),
        ("ticker,position,weight\nKO,L,0.6\nNA,S,-0.4\n", [0.6, -0.4]),
        ("ticker,term,weight\nKO,long,0.6\nNA,short,0.4\n", [0.6, 0.4]),
        ("ticker,rating,weight\nKO,buy,0.6\nNA,sell,0.4\n", [0.6, 0.4]),
        ("Fund,7,\nticker,weight,\nKO,60,\nNA,30,\nCASH,10,\n,100,\n", [0.6, 0.3]),
        ("ticker,weight\nKO,0.6\nSubtotal,0.6\nNA,0.4\nGrand total,1\n", [0.6, 0.4]),
    ],
)
def test_sides_cash_and_totals(run, text, weights):
    assert volatility(np.r_[weights, 0, 0]) in run(text)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        (" \n\n", "it is empty"),
        ("ticker,weight\nKO,0.6\nTotal SA,0.4\n", "no asset called 'Total SA'"),
        ("ticker,weight\nXYZ,0.6\nKO,0.4\n", "no asset called 'XYZ'"),
        ("ticker,name,weight\nKO,Coke,0.6\nCSH,Cash America,0.4\n", "no asset called 'CSH'"),
        ("ticker,side,weight\nKO,long,-0.6\nNA,short,0.4\n", "line 2 is long"),
    ],
)
def test_no_holding_is_guessed_away(run, text, message):
    status, shown = run(text)
    assert (status, message in shown) == (1, True)
