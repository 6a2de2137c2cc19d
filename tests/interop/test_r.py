import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import robcovstat as rc
from robcovstat.interop.r import compare_with_r, from_r, r_function, r_pilot, save_rds, to_r
from tests.helpers import assert_same_cov, dated_market
from validation.r_setup import PEERS, require_r

ODD_NAMES = ["BRK-B", 'x"); stop("run', "Société", "NA"]


def test_matrix_keeps_orientation_and_gaps(r):
    array = np.array([[1, 2, np.nan], [4, 5, 6]])
    assert r("function(x) identical(x, rbind(c(1, 2, NA), c(4, 5, 6)))")(to_r(array))[0]
    assert_array_equal(from_r(r("rbind(c(1L, 2L, NA), 4:6)")), array)


def test_frame_round_trip(r):
    frame = dated_market(3, 4)[0].set_axis(ODD_NAMES, axis=1).rename_axis(None)
    frame.iloc[1, 2] = np.nan
    frame["text"], frame["count"], frame["flag"] = ["NA", None, "b"], [1, 2, 3], True
    frame["kind"], frame["day"] = pd.Categorical(["u", None, "d"]), frame.index
    frame["time"] = frame.index.tz_localize("Asia/Tokyo")
    converted = to_r(frame)
    assert r["is.data.frame"](converted)[0]
    assert r("function(x) sum(is.na(x))")(converted)[0] == 3
    back = from_r(converted)
    assert list(back.index) == list(frame.index)
    pd.testing.assert_frame_equal(
        back.reset_index(drop=True), frame.reset_index(drop=True), check_dtype=False
    )


def test_fit_is_saved_with_dimnames(r, tmp_path):
    y, f = dated_market(p=4)
    fit = rc.factor_covariance(y.set_axis(ODD_NAMES, axis=1), f)
    path = tmp_path / 'a "fit".rds'
    save_rds(fit, path)
    stored = r["readRDS"](str(path))
    assert r("function(x) is.matrix(x$covariance) && is.matrix(x$loadings)")(stored)[0]
    back = from_r(stored)
    pd.testing.assert_frame_equal(back["covariance"], fit.covariance)
    pd.testing.assert_frame_equal(back["loadings"], fit.loadings)
    assert back["tau"] == fit.tau


@pytest.mark.parametrize(
    ("name", "options", "in_r"),
    [
        ("stats::cov", {}, "cov(z)"),
        ("corpcor::cov.shrink", {"verbose": False}, "corpcor::cov.shrink(z, verbose = FALSE)[, ]"),
        ("stats::cov.wt", {"extract": "cor", "cor": True}, "cor(z)"),
        ("stats::cov.wt", {"extract": lambda result: result.rx2("cov")}, "cov(z)"),
        ("rrcov::CovClassic", {}, "cov(z)"),
    ],
)
def test_pilot_from_any_kind_of_result(r, rng, name, options, in_r):
    z = rng.standard_normal((50, 4))
    assert_same_cov(r_pilot(name, **options)(z), from_r(r(f"function(z) {in_r}")(to_r(z))))


def test_columns_that_are_matrices_or_lists(r):
    frame = from_r(r("x <- data.frame(a = 1:3); x$z <- scale(x$a); x$l <- list(1, 1:2, 'c'); x"))
    assert frame["z"].tolist() == [-1, 0, 1]
    assert frame["l"][2] == "c"


def test_s4_fit_becomes_a_dict(r):
    fit = from_r(r("rrcov::CovClassic(cbind(a = c(1, 2, 6), b = c(1, 0, 2)))"))
    assert fit["center"].to_dict() == {"a": 3, "b": 1}


def test_empty_vectors_cross_both_ways(r, rng):
    assert from_r(r("numeric(0)")).shape == from_r(r("integer(0)")).shape == (0,)
    z = rng.standard_normal((40, 3))
    mrcd = r["getExportedValue"]("rrcov", "CovMrcd")(to_r(z))
    assert_array_equal(from_r(mrcd)["cov"], from_r(mrcd.slots["cov"]))
    for data in z, pd.DataFrame(z, columns=list("abc")):
        fit = rc.factor_covariance(data, n_latent=0)
        back = from_r(to_r(fit))
        assert (back["loadings"].shape, back["factor_cov"].shape) == ((3, 0), (0, 0))
        assert_array_equal(back["covariance"], fit.covariance)


@pytest.mark.parametrize(
    ("dtype", "kind"), [(float, "double"), (int, "integer"), (bool, "logical")]
)
def test_a_mask_becomes_na(r, dtype, kind):
    masked = np.ma.array([[1, 0], [1, 1]], mask=[[0, 0], [1, 0]], dtype=dtype)
    same = r("function(x, kind) identical(x, matrix(as.vector(c(1, NA, 0, 1), kind), 2))")
    assert same(to_r(masked), kind)[0]


def test_function_arguments_reach_step_one(r):
    y, f = dated_market()
    pilot = r_pilot("robustbase::covOGK", sigmamu=r_function("robustbase::scaleTau2"))
    joint = r("function(z) robustbase::covOGK(z, sigmamu = robustbase::scaleTau2)$cov")
    expected = rc.schur_residual(from_r(joint(to_r(y.join(f).to_numpy()))), 3).low_rank
    fit = rc.factor_covariance(y, f, pilot=pickle.loads(pickle.dumps(pilot)))
    assert_same_cov(fit.low_rank, expected)


def test_mistakes_are_named_and_text_is_never_run(r, rng):
    z = rng.standard_normal((9, 2))
    with pytest.raises(ImportError, match=r'install.packages\("absent"\)'):
        r_pilot("absent::cov")
    with pytest.raises(ValueError, match="no function stats::absent"):
        r_pilot("stats::absent")
    with pytest.raises(ValueError, match="name must be"):
        r_pilot("ran <- 1; stats::cov")
    with pytest.raises(ValueError, match="failed in R"):
        r_pilot("stats::cov", method="ran <<- 1")(z)
    with pytest.raises(ValueError, match="one of 'cov', 'center'"):
        r_pilot("stats::cov.wt", extract="absent")(z)
    assert not r("exists('ran')")[0]


def test_comparison_table():
    require_r(*PEERS)
    table = compare_with_r(*dated_market(p=6))
    assert (table.loc[["stats::cov.wt", "pcaPP::cor.fk"], "max_difference"] < 1e-12).all()
    assert set(table["note"]) <= {"", "not installed"}
    assert (table.loc[table["note"] == "", ["difference", "r_seconds"]] >= 0).all(axis=None)
    assert "more rows" in compare_with_r(*dated_market(10, 12)).loc["MASS::cov.trob", "note"]


def test_starting_r_leaves_the_library_path_of_workers_alone(r):
    code = (
        "import os; from robcovstat.interop.r import to_r; to_r(1.0);"
        "assert os.environ['LD_LIBRARY_PATH'] == 'ours'"
    )
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"LD_LIBRARY_PATH": "ours"}, check=True
    )


@pytest.mark.parametrize(
    ("r_home", "rpy2_source", "message"),
    [
        ("", "", "R was not found. Install it"),
        (".", "raise ModuleNotFoundError(name='rpy2')", "rpy2 is not installed"),
        (".", "raise OSError('undefined symbol: R_getVar')", "R_getVar.*rpy2==3.5.17"),
    ],
)
def test_broken_set_up_names_the_fix(tmp_path, r_home, rpy2_source, message):
    (tmp_path / "rpy2.py").write_text(rpy2_source)
    code = (
        "import pytest; from robcovstat.interop.r import to_r\n"
        f"with pytest.raises(ImportError, match={message!r}): to_r(1.0)"
    )
    environment = os.environ | {"PATH": "", "R_HOME": r_home, "PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
