"""robcovstat called from R by the one-file script."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import robcovstat as rc
from robcovstat.interop.r import from_r, save_rds
from tests.helpers import assert_same_cov, dated_market
from validation.r_setup import require_r

ROOT = Path(__file__).parents[2]
ENVIRONMENT = os.environ | {"RETICULATE_PYTHON": sys.executable}
IN_R = """
    paths <- commandArgs(TRUE); options(warn = 2); source(paths[1]); x <- readRDS(paths[2])
    saveRDS(local({ %s }), paths[3])
"""


@pytest.fixture
def rscript(r, tmp_path):
    """Runs code in an R of its own, with the tables as the list `x`."""
    require_r("reticulate")

    def run(code, **tables):
        save_rds(tables, tmp_path / "in.rds")
        (tmp_path / "code.R").write_text(IN_R % code)
        paths = ROOT / "examples/from_r.R", tmp_path / "in.rds", tmp_path / "out.rds"
        subprocess.run(["Rscript", tmp_path / "code.R", *paths], env=ENVIRONMENT, check=True)
        return from_r(r["readRDS"](str(paths[2])))

    return run


def test_script_keeps_names_and_matches_dates(rscript):
    y, f = dated_market(p=4)
    y.columns = ["BRK-B", 'x"); stop("run', "Société", "NA"]
    found = rscript("robust_covariance(x$y, x$f, pilot = 'kendall')", y=y[1:], f=f)
    expected = rc.factor_covariance(y[1:], f, pilot="kendall").covariance
    pd.testing.assert_frame_equal(found, expected)


def test_script_takes_subsets_and_counts_as_r_writes_them(rscript):
    table = dated_market(400, 6)[0].reset_index(drop=True)
    code = """r <- x$r; list(
        robust_covariance(r[1:300, -1], r[1:300, 1]),
        robust_covariance(r[101:400, -1], r[101:400, 1]),
        robust_covariance(r[101:400, -1], r[2:400, 1, drop = FALSE]),
        robust_covariance(r[101:400, ], n_latent = 1))"""
    first, last, by_number, latent = rscript(code, r=table)
    for found, rows in (first, table[:300]), (last, table[100:]), (by_number, table[100:]):
        assert_same_cov(found, rc.factor_covariance(rows.iloc[:, 1:], rows.iloc[:, 0]).covariance)
    assert_same_cov(latent, rc.factor_covariance(table[100:], n_latent=1).covariance)


def test_script_matches_years_and_reordered_rows(rscript):
    y, f = (table.reset_index(drop=True) for table in dated_market(100, 4))
    code = """y <- x$y; f <- x$f; turned <- robust_covariance(y[1:100, ], f[100:1, ])
        row.names(y) <- row.names(f) <- 1921:2020
        list(turned, suppressWarnings(robust_covariance(y[1:90, ], f[11:100, ])))"""
    turned, years = rscript(code, y=y, f=f)
    assert_same_cov(turned, rc.factor_covariance(y, f).covariance)
    assert_same_cov(years, rc.factor_covariance(y[10:90], f[10:90]).covariance)
