"""Tables as people lay them out in a spreadsheet: with notes beside them, or on their side."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CLEAN = pd.DataFrame(
    np.random.default_rng(0).normal(0, 0.01, (30, 3)).round(6),
    pd.bdate_range("2024-01-08", periods=30, name="Date"),
    ["AAA", "Société", "日本"],
)


def assert_clean(actual):
    assert (list(actual), list(actual.index)) == (list(CLEAN), list(CLEAN.index))
    assert_allclose(actual, CLEAN)


@pytest.mark.parametrize(
    "cells",
    [
        {"F4": "check"},
        {"H1": "Source: a vendor"},
        {"H1": "mean", "H2": 0.01},
        {"A7": "crash"},
        {"G4": "sum", "H4": 0.5, "I4": 0.25, "J4": 0.125},
        {f"G{line}": 0.5 for line in range(2, 32)},
    ],
)
def test_stray_cells(tmp_path, cells):
    CLEAN.to_excel(path := tmp_path / "data.xlsx", startcol=1)
    book = openpyxl.load_workbook(path)
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)
    with pytest.warns(UserWarning, match=f"{len(cells)} cells? beside the table"):
        assert_clean(rc.read_returns(path))


def test_a_shifted_row_is_no_stray_cell(tmp_path):
    lines = CLEAN.to_csv(lineterminator=",\n").splitlines()
    lines[9] = lines[9].replace(".", ",", 1)
    (path := tmp_path / "data.csv").write_text("\n".join(lines), "utf-8")
    with pytest.raises(ValueError, match=r"line 10 .* stray delimiter"):
        rc.read_returns(path)


def test_a_sheet_of_notes_may_hold_a_date(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        pd.DataFrame({"Notes": ["Exported on 2024-03-01"]}).to_excel(
            book, sheet_name="Read me", index=False
        )
        CLEAN.to_excel(book)
    assert_clean(rc.read_returns(path))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "gbk"])
def test_a_workbook_knows_its_encoding(tmp_path, encoding):
    CLEAN.to_excel(path := tmp_path / "data.xlsx")
    assert_clean(rc.read_returns(path, encoding=encoding))


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d.%m.%Y", "%Y%m%d", "%d-%b-%y"])
@pytest.mark.parametrize("form", ["csv", "excel", "parquet"])
def test_dates_across(tmp_path, spelling, form):
    path = tmp_path / f"data.{form.replace('excel', 'xlsx')}"
    getattr(CLEAN.set_axis(CLEAN.index.strftime(spelling))[::-1].T, f"to_{form}")(path)
    assert_clean(rc.read_returns(path, transpose=True))
    with pytest.raises(ValueError, match="transpose=True"):
        rc.read_returns(path)


def test_numbered_genes_with_a_description(tmp_path):
    path = tmp_path / "counts.tsv"
    path.write_text("# counts\nEntrez\tRole\ts1\ts2\n7157\tguard\t5\t6\n60\tactin\t7\t8\n")
    with pytest.warns(UserWarning, match="'Role' hold only text"):
        table = rc.read_returns(path, date=False, transpose=True)
    assert table.to_dict() == {"7157": {"s1": 5, "s2": 6}, "60": {"s1": 7, "s2": 8}}


@pytest.mark.parametrize("numbered", [False, True])
def test_genes_named_in_the_last_column(tmp_path, numbered):
    counts = pd.DataFrame({"s1": [5, 7], "s2": [6, 8], "Role": ["guard", "actin"]})
    counts.assign(gene_symbol=["TP53", "ACTB"]).to_csv(path := tmp_path / "a.csv", index=numbered)
    with pytest.warns(UserWarning, match="columns 'Role' hold only text"):
        table = rc.read_returns(path, date=False, transpose=True)
    assert table.to_dict() == {"TP53": {"s1": 5, "s2": 6}, "ACTB": {"s1": 7, "s2": 8}}


def test_assets_named_after_their_whole_prices(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "2024-01-02,2024-01-03,2024-01-04,Ticker\n100,150,75,KO\n40,50,100,PEP\n"
    )
    table = rc.read_returns(path, prices=True, transpose=True)
    assert table.to_dict("list") == {"KO": [0.5, -0.5], "PEP": [0.25, 1]}


def test_units_and_totals_are_no_genes(tmp_path):
    (path := tmp_path / "counts.csv").write_text(
        "gene,s1,s2\n,-,-\nMYC,5,6\nJUN,7,8\nTotal,12,14\n"
    )
    with pytest.warns(UserWarning, match="line 5 holds totals"):
        assert list(rc.read_returns(path, date=False, transpose=True)) == ["MYC", "JUN"]


def test_the_command_transposes(tmp_path):
    CLEAN.reset_index(drop=True).rename(index="s{}".format).T.to_csv(tmp_path / "in.csv")
    out = tmp_path / "out.csv"
    assert main(["estimate", str(tmp_path / "in.csv"), "--transpose", "--out", str(out)]) == 0
    assert list(pd.read_csv(out, index_col=0)) == list(CLEAN)
