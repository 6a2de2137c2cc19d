"""Each function of the R package against Python's result. One R session computes them all."""

import os
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.interop.r import from_r, save_rds
from tests.helpers import dated_market
from validation.r_setup import require_r

PACKAGE = Path(__file__).parents[2] / "r-package"

Y, F = dated_market(200, 6)
Y.columns = list("ABCDEF")
GAPS = Y.assign(B=Y["B"].where(np.arange(200) > 170), C=Y["C"].where(np.arange(200) > 20))
HELD, INDEX = {"E": 0.7, "A": 0.3}, {"B": 1.0}
BOOKS = pd.DataFrame({"C": [1.0, 0.5], "A": [0.0, 0.5]}, ["one", "two"])
BATCH = pd.DataFrame({"batch": list("xyz") * 66 + ["x", "y"], "year": 1950 + np.arange(200) % 7})
GROUPS = pd.Categorical(["treated", "control"] * 100, ["treated", "control"])
FRENCH = "A preamble\n\n,Mkt-RF,RF\n202401,1.50,0.40\n202402,-2.10,0.40\n202403,0.70,0.41\n"
FILES = {
    "french.csv": FRENCH,
    "prices.csv": "Date,KO,PEP\n2024-01-29,60,9\n2024-01-30,61,10\n2024-01-31,61.5,\n",
    "trial.csv": "id,arm,dose,age\np1,A,1.5,-99\np2,B,-99,40\n",
    "genes.csv": "gene,s1,s2,s3\ng1,1.5,2,3\ng2,4,5.5,7\n",
    "long.csv": "date,id,v,u\n2024-01-29,A,.01,1\n2024-01-29,B,.02,1\n2024-01-30,A,.03,1\n",
}

SET_UP = """
library(robcovstat); x <- readRDS("in.rds"); y <- x$y; f <- x$f; gaps <- x$gaps; books <- x$books
s <- cov(y); held <- c(E = 0.7, A = 0.3); fit <- factor_covariance(y, f, tau = 0.05)
capped <- function(estimate, past) min_variance_weights(estimate, bounds = c(0, 0.3))
bt <- backtest(y, f, list(
    ours = factor_covariance, sample = function(y) cov.wt(y),
    kendall = function(y, f) factor_covariance(y, f, pilot = "kendall")
  ), window = 40, step = "month", cost = 0.001, drift = TRUE, weights = books,
  strategies = list(capped = capped, last = function(e, past) c(B = past[40, "A"]), table = y[1, ]))
save_fit(fit, "from_r.npz"); saveRDS(list(fit = fit, bt = bt), "kept.rds")
"""


def capped(estimate, past):
    return rc.min_variance_weights(estimate, bounds=(0, 0.3))


class Given:
    """The Python twins of the objects in SET_UP."""

    def __init__(self, folder):
        self.folder, self.s, self.fit = folder, Y.cov(), rc.factor_covariance(Y, F, tau=0.05)
        estimators = {
            "ours": rc.factor_covariance,
            "sample": lambda y, f: y.cov(),
            "kendall": partial(rc.factor_covariance, pilot="kendall"),
        }
        strategies = {"capped": capped, "last": lambda e, y: {"B": y["A"].iloc[-1]}, "table": Y[:1]}
        options = {"window": 40, "step": "month", "cost": 0.001, "drift": True, "weights": BOOKS}
        self.bt = rc.backtest(Y, F, estimators, strategies=strategies, **options)


def with_gaps(estimator):
    options = {"window": 80, "step": 60, "nan_policy": "pairwise"}
    return rc.backtest(GAPS, None, {"e": estimator}, **options).summary()


ON_TABLES = [
    "huber_mean", "catoni_mean", "median_of_means", "kendall_cov", "sample_cov", "catoni_cov",
    "median_of_means_cov", "wrapped_cov", "kendall_tau", "kendall_corr", "nonlinear_shrinkage",
    "spatial_kendall",
]  # fmt: skip
ON_MATRICES = ["nearest_psd", "max_norm", "operator_norm", "sparsity"]
R_STUDY = (
    "compare_on_data(y, list(ours = factor_covariance, sample = function(y, f) sample_cov(y)), "
    "n_splits = 3, rng = 1)"
)


def study():
    estimators = {"ours": rc.factor_covariance, "sample": rc.sample_cov}
    return rc.compare_on_data(Y, estimators, n_splits=3, rng=1)


CASES = {
    **{f"{name}(y)": lambda g, name=name: getattr(rc, name)(Y) for name in ON_TABLES},
    **{f"{name}(s)": lambda g, name=name: getattr(rc, name)(g.s) for name in ON_MATRICES},
    "huber_cov(y, center = FALSE)": lambda g: rc.huber_cov(Y, center=False),
    "tuned_covariance(y, f)$covariance": lambda g: rc.tuned_covariance(Y, F).covariance,
    "tuned_covariance(y, candidates = list(s = cov, d = function(z) diag(diag(cov(z)))))$cov": (
        lambda g: (
            rc.tuned_covariance(
                Y, candidates={"s": lambda z: z.cov(), "d": lambda z: np.diag(z.var())}
            ).covariance
        )
    ),
    "tuned_covariance(gaps, nan_policy = 'em')$cov": (
        lambda g: rc.tuned_covariance(GAPS, nan_policy="em").covariance
    ),
    "tuned_covariance(y, groups = rep(1:4, 50), row_weights = 1:200)$cov": lambda g: (
        rc.tuned_covariance(Y, groups=[1, 2, 3, 4] * 50, row_weights=np.arange(1, 201)).covariance
    ),
    "scores(factor_analysis(gaps, 1, nan_policy = 'em'), gaps)": lambda g: rc.factor_analysis(
        GAPS, 1, nan_policy="em"
    ).scores(GAPS),
    "correlation_intervals(y, partial = TRUE)$low": lambda g: rc.correlation_intervals(
        Y, partial=True
    )["low"].to_numpy(),
    "mahalanobis(fit, gaps)": lambda g: g.fit.mahalanobis(GAPS),
    "impute(fit, gaps)": lambda g: g.fit.impute(GAPS),
    "mahalanobis(as.matrix(y), fit$center, fit$cov)": lambda g: g.fit.mahalanobis(Y),
    "log_likelihood(fit, y[6:1])": lambda g: g.fit.log_likelihood(Y),
    "scores(fit, y, 3)": lambda g: g.fit.scores(Y, 3),
    "predict(fit, y)": lambda g: g.fit.scores(Y, 2),
    "components(fit, 2)$vectors": lambda g: g.fit.components(2).vectors,
    "partial_correlation(fit)": lambda g: g.fit.partial_correlation,
    "correlation_test(gaps, f)$p.value": lambda g: rc.correlation_test(GAPS, F).pvalue,
    "correlation_test(y)$pairs$correlation": lambda g: (
        rc.correlation_test(Y).pairs["correlation"].to_numpy()
    ),
    "equal_covariance_test(y[1:80, ], y[81:200, 6:1], rng = 2)$p.value": (
        lambda g: rc.equal_covariance_test(Y[:80], Y[80:], rng=2).pvalue
    ),
    "find_outliers(gaps, cutoff = 2)$cleaned": lambda g: rc.find_outliers(GAPS, cutoff=2).cleaned,
    "variance_interval(y, held)$high": lambda g: rc.variance_interval(Y, HELD).high,
    "loading_intervals(y, f)$low": lambda g: rc.loading_intervals(Y, F).low,
    "huber_alpha(100, 2, 0.05)": lambda g: rc.huber_alpha(100, 2, 0.05),
    "huber_mean_test(y)$pvalue": lambda g: rc.huber_mean_test(Y).pvalue,
    "confidence_interval(huber_mean_test(y), 0.9)[, 'high']": (
        lambda g: rc.huber_mean_test(Y).confidence_interval(0.9)[1]
    ),
    "regression_residuals(y, f)$residuals": lambda g: rc.regression_residuals(Y, F).residuals,
    "schur_residual(s, 2)$loadings": lambda g: rc.schur_residual(g.s, 2).loadings,
    "latent_residual(s, 1)$residual": lambda g: rc.latent_residual(g.s, 1).residual,
    "adaptive_threshold(s, 0.2)": lambda g: rc.adaptive_threshold(g.s, 0.2),
    "definite_threshold(s, 0.2)$matrix": lambda g: rc.definite_threshold(g.s, 0.2).matrix,
    "psd_projection(matrix(c(1, 2, 2, 1), 2))$distance": (
        lambda g: rc.psd_projection([[1, 2], [2, 1]]).distance
    ),
    "relative_frobenius_norm(s^2, s)": lambda g: rc.relative_frobenius_norm(g.s**2, g.s),
    "random_weights(5, 1.5, size = 2, rng = 3)": lambda g: rc.random_weights(5, 1.5, size=2, rng=3),
    "simulate_factor_model(9, 4, df = 3, bad_cells = 0.1, rng = 1)$returns": (
        lambda g: rc.simulate_factor_model(9, 4, df=3, bad_cells=0.1, rng=1).returns
    ),
    "simulate_factor_model(9, 4, 1, residual_cov = diag(4), rng = 1)$covariance": (
        lambda g: rc.simulate_factor_model(9, 4, 1, residual_cov=np.eye(4), rng=1).covariance
    ),
    "read_table('trial.csv', missing = list(dose = c(-99, -98)))[c('dose', 'age')]": (
        lambda g: pd.DataFrame({"dose": [1.5, np.nan], "age": [-99, 40]}, ["p1", "p2"])
    ),
    "read_french('french.csv')": lambda g: rc.read_french(g.folder / "french.csv"),
    "read_returns('prices.csv', prices = TRUE)": (
        lambda g: rc.read_returns(g.folder / "prices.csv", prices=True)
    ),
    "read_returns('genes.csv', date = FALSE, transpose = TRUE)": (
        lambda g: rc.read_returns(g.folder / "genes.csv", date=False, transpose=True)
    ),
    "read_returns('long.csv', columns = c('id', 'v'))": (
        lambda g: rc.read_returns(g.folder / "long.csv", columns=("id", "v"))
    ),
    "excess_returns(y, cbind(f, RF = 1e-4))$returns": lambda g: Y - 1e-4,
    "simulate_errors(20, n_replications = 2, rng = 1)$error": (
        lambda g: rc.simulate_errors(20, n_replications=2, rng=1)["error"].to_numpy()
    ),
    "compare_estimators(list(a = list(n = 40, p = 6)), list(ours = factor_covariance), "
    "n_replications = 2, rng = 1)$error": lambda g: rc.compare_estimators(
        {"a": {"n": 40, "p": 6}}, {"ours": rc.factor_covariance}, n_replications=2, rng=1
    )["error"].to_numpy(),
    f"error_ratios({R_STUDY})$median": lambda g: rc.error_ratios(study())["median"].to_numpy(),
    f"paired_comparison({R_STUDY}, 'sample')$difference": (
        lambda g: rc.paired_comparison(study(), "sample")["difference"].to_numpy()
    ),
    f"as.numeric(sub(' .*', '', error_table({R_STUDY})[, 'sample']))": (
        lambda g: [float(cell.split()[0]) for cell in rc.error_table(study())["sample"]]
    ),
    "vcov(fit)": lambda g: g.fit.covariance,
    "coef(fit)": lambda g: g.fit.loadings,
    "nobs(fit)": lambda g: 200,
    "solve(fit, colMeans(y)[6:1])": lambda g: g.fit.solve(Y.mean()),
    "vcov(portfolio_covariance(y, f))": lambda g: rc.portfolio_covariance(Y, F).covariance,
    "vcov(factor_covariance(gaps, f, min_obs = 60, horizon = 2, memory = 90, repairs = FALSE))": (
        lambda g: rc.factor_covariance(GAPS, F, min_obs=60, horizon=2, memory=90, repairs=False)
    ),
    "vcov(factor_covariance(y, f, calibrate = capped))": (
        lambda g: rc.factor_covariance(Y, F, calibrate=capped)
    ),
    "risk(fit, held)": lambda g: g.fit.risk(HELD),
    "risk(fit, c(D = 2))": lambda g: g.fit.risk({"D": 2}),
    "risk(fit, 1:6)": lambda g: g.fit.risk(np.arange(1, 7)),
    "risk(fit, data.frame(name = names(held), held))": lambda g: g.fit.risk(HELD),
    "risk(fit, books, benchmark = list(B = 1))": lambda g: g.fit.risk(BOOKS, benchmark=INDEX),
    "volatility(fit, held, c(B = 1))": lambda g: g.fit.volatility(HELD, benchmark=INDEX),
    "risk_contributions(fit, held)$by_factor": lambda g: g.fit.risk_contributions(HELD).by_factor,
    "risk_contributions(fit, books)$by_asset": lambda g: g.fit.risk_contributions(BOOKS).by_asset,
    "min_variance_weights(s)": lambda g: rc.min_variance_weights(g.s),
    "min_variance_weights(fit, c(0, 0.2), held)": (
        lambda g: rc.min_variance_weights(g.fit, bounds=(0, 0.2), benchmark=HELD)
    ),
    "min_variance_weights(fit, list(upper = c(B = 0.01), lower = 0))": (
        lambda g: rc.min_variance_weights(g.fit, bounds=(0, {"B": 0.01}))
    ),
    "min_variance_weights(fit, list(C = c(0.5, 1)))": (
        lambda g: rc.min_variance_weights(g.fit, bounds={"C": (0.5, 1)})
    ),
    "summary(bt)": lambda g: g.bt.summary(),
    "strategy_summary(bt)[-(1:2)]": lambda g: g.bt.strategy_summary().to_numpy(),
    "strategy_returns(bt, 'last')": lambda g: g.bt.strategy_returns("last"),
    "bt$min_variance_returns": lambda g: g.bt.min_variance_returns,
    "weights(bt, 'ours', 'capped')": lambda g: g.bt.weights("ours", "capped"),
    "predicted_risk(bt)": lambda g: g.bt.predicted_risk(),
    "compare_on_data(gaps[-2], list(s = sample_cov), n_splits = 2, rng = 1)$error": lambda g: (
        rc.compare_on_data(GAPS.drop(columns="B"), {"s": rc.sample_cov}, n_splits=2, rng=1)[
            "error"
        ].to_numpy()
    ),
    "losses(bt)": lambda g: g.bt.losses(),
    "portfolio_losses(bt)": lambda g: g.bt.portfolio_losses(),
    "bias(bt, 'capped')": lambda g: g.bt.bias("capped"),
    "rolling_bias(bt, span = 20)": lambda g: g.bt.rolling_bias(span=20),
    "diebold_mariano(bt, 'ours', 'sample')$pvalue": (
        lambda g: g.bt.diebold_mariano("ours", "sample").pvalue
    ),
    """summary(backtest(unname(as.matrix(gaps)), NULL, window = 80, step = 60, n_jobs = 2,
        list(e = function(y) factor_covariance(y, nan_policy = 'pairwise')),
        nan_policy = 'pairwise'))""": lambda g: with_gaps(rc.factor_covariance),
    "as.data.frame(factor_adjusted_test(y, f))": lambda g: rc.factor_adjusted_test(Y, F).to_frame(),
    """factor_adjusted_test(y, groups = factor(rep(c('t', 'c'), 100), c('t', 'unused', 'c')),
        covariates = x$batch)$statistic""": (
        lambda g: rc.factor_adjusted_test(Y, groups=GROUPS, covariates=BATCH).statistic
    ),
    "factor_adjusted_test(y, groups = setNames(1:200 %% 2 == 0, rownames(y))[200:1])$estimate": (
        lambda g: rc.factor_adjusted_test(Y, groups=GROUPS).estimate
    ),
    "vcov(load_fit('named.npz'))": lambda g: g.fit.covariance,
    "risk(load_fit('numbered.npz'), c('10104' = 0.7, '10100' = 0.3))": lambda g: g.fit.risk(HELD),
    "min_variance_weights(load_fit('array.npz'))": (
        lambda g: rc.min_variance_weights(g.fit).to_numpy()
    ),
}


def run_in_r(folder, set_up, expressions):
    values = ",\n".join(f"tryCatch({code}, error = conditionMessage)" for code in expressions)
    (folder / "code.R").write_text(f"{set_up}\nsaveRDS(list({values}), 'out.rds')")
    libraries = os.pathsep.join([str(folder), os.environ.get("R_LIBS", "")])
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable, "R_LIBS": libraries}
    subprocess.run(["Rscript", "code.R"], cwd=folder, env=environment, check=True)
    import rpy2.robjects

    found = rpy2.robjects.r["readRDS"](str(folder / "out.rds"))
    return dict(zip(expressions, map(from_r, found), strict=True))


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    require_r("reticulate")
    folder = tmp_path_factory.mktemp("r")
    subprocess.run(["R", "CMD", "INSTALL", "-l", folder, PACKAGE], check=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    forms = {"named": Y, "numbered": Y.set_axis(range(10100, 10106), axis=1), "array": Y.to_numpy()}
    for name, returns in forms.items():
        rc.factor_covariance(returns, F, tau=0.05).save(folder / f"{name}.npz")
    save_rds({"y": Y, "f": F, "gaps": GAPS, "books": BOOKS, "batch": BATCH}, folder / "in.rds")
    return Given(folder)


@pytest.fixture(scope="module")
def in_r(given):
    return run_in_r(given.folder, SET_UP, list(CASES))


def assert_same(found, expected):
    assert not isinstance(found, str), found
    if isinstance(expected, rc.FactorCovariance):
        expected = expected.covariance
    labels = [[list(x.astype(str)) for x in getattr(t, "axes", [])] for t in (found, expected)]
    if labels[1]:
        assert labels[0] == labels[1]
    assert_allclose(np.asarray(found, float), np.asarray(expected, float), rtol=1e-8, atol=1e-15)


@pytest.mark.parametrize("code", CASES, ids=lambda code: " ".join(code.split())[:60])
def test_r_equals_python(given, in_r, code):
    assert_same(in_r[code], CASES[code](given))


def test_every_export_is_compared():
    exports = re.findall(r"export\((\w+)\)", (PACKAGE / "NAMESPACE").read_text())
    assert set(exports) <= set(re.findall(r"(\w+)\(", SET_UP + " ".join(CASES)))


def test_python_opens_a_fit_that_r_saved(given, in_r):
    assert_same(rc.load_fit(given.folder / "from_r.npz").covariance, given.fit.covariance)


def test_results_work_in_a_new_session(given, in_r):
    set_up = """library(robcovstat); kept <- readRDS("kept.rds"); fit <- kept$fit
        released <- structure(unclass(fit)[c("loadings", "factor_cov", "location", "tau",
          "n_latent", "n_obs", "calibration", "residual_entries")], class = class(fit))"""
    expected = {
        "volatility(fit, c(E = 0.7, A = 0.3))": given.fit.volatility(HELD),
        "min_variance_weights(fit)": rc.min_variance_weights(given.fit),
        "min_variance_weights(released)": rc.min_variance_weights(given.fit),
        "summary(kept$bt)": given.bt.summary(),
    }
    for code, found in run_in_r(given.folder, set_up, list(expected)).items():
        assert_same(found, expected[code])


def test_a_large_xts(given):
    require_r("xts")
    y, f = dated_market(252, 442)
    save_rds({"y": y, "f": f}, given.folder / "large.rds")
    set_up = "x <- lapply(readRDS('large.rds'), function(t) xts::xts(t, as.Date(row.names(t))))"
    code = "as.matrix(robcovstat::portfolio_covariance(x$y, x$f))"
    assert_same(run_in_r(given.folder, set_up, [code])[code], rc.portfolio_covariance(y, f))
