"""Our estimators beside their peers on samples that are not returns: `make samples`."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn import covariance, datasets
from statsmodels.datasets import macrodata
from statsmodels.robust.covariance import cov_ogk, cov_tyler_regularized

import robcovstat as rc
from robcovstat.interop.r import r_function, r_pilot
from robcovstat.interop.r.session import has_package
from validation import data, tuned
from validation.tables import publish

OURS = "`tuned_covariance`"


def samples():
    """Standardised, since several peers assume that the columns share a unit."""
    digits = datasets.load_digits().data[:300]
    found = {
        "Wine": datasets.load_wine().data,
        "Tumours": datasets.load_breast_cancer().data,
        "Digits": digits[:, (digits > 0).mean(axis=0) > 0.5],
        "Economy": macrodata.load().data.iloc[:, 2:].diff().to_numpy()[1:],
    }
    if folder := data.folder():
        found["Genes"] = data.genes(folder).to_numpy()[:, ::25]
        found["Spectra"] = data.spectra(folder).to_numpy()[:, ::5]
    else:
        print(f"Skipped the genes and the spectra: {data.UNSET}.")
    return {name: (z - z.mean(axis=0)) / z.std(axis=0) for name, z in found.items()}


def glasso_by_ebic(z):
    """As huge's vignette does: a path of penalties, and the extended BIC. It fits correlations."""
    from rpy2.robjects import r

    from robcovstat.interop.r import from_r, to_r

    chosen = r("""function(z) huge::huge.select(huge::huge(z, method = "glasso", verbose = FALSE),
                                                criterion = "ebic", verbose = FALSE)$opt.icov""")
    precision = np.asarray(from_r(r["as.matrix"](chosen(to_r(z)))))
    return np.linalg.inv((precision + precision.T) / 2) * np.outer(z.std(axis=0), z.std(axis=0))


def ogk_in_r(z):
    return r_pilot("robustbase::covOGK", "wcov", sigmamu=r_function("robustbase::scaleTau2"))(z)


def poet(z):
    """With the number of factors that its own POETKhat gives."""
    from rpy2.robjects import r

    from robcovstat.interop.r import from_r, to_r

    call = r('function(z) POET::POET(t(z), POET::POETKhat(t(z))$K1HL, matrix = "vad")$SigmaY')
    return np.asarray(from_r(call(to_r(z))))


def estimators():
    """Each with the package that it needs from R, if any."""
    every = {
        OURS: (rc.tuned_covariance, None),
        "`factor_covariance`": (rc.factor_covariance, None),
        "`nonlinear_shrinkage`": (rc.nonlinear_shrinkage, None),
        "`LedoitWolf`": (covariance.LedoitWolf(), None),
        "`OAS`": (covariance.OAS(), None),
        "`MinCovDet`": (covariance.MinCovDet(random_state=0), None),
        "`GraphicalLassoCV`": (covariance.GraphicalLassoCV(), None),
        "`cov_ogk`": (cov_ogk, None),
        "`cov_tyler_regularized`": (
            lambda z: cov_tyler_regularized(z - np.median(z, axis=0)),
            None,
        ),
        "`corpcor::cov.shrink`": (
            lambda z: r_pilot("corpcor::cov.shrink", verbose=False)(z),
            "corpcor",
        ),
        "`covMcd`": ("robustbase::covMcd", "robustbase"),
        "`covOGK`": (ogk_in_r, "robustbase"),
        "`CovMrcd`": ("rrcov::CovMrcd", "rrcov"),
        "`huge`, glasso": (glasso_by_ebic, "huge"),
        "`POET`": (poet, "POET"),
        "`adaHuber.cov`": ("adaHuber::adaHuber.cov", "adaHuber"),
    }
    return {
        name: each
        for name, (each, package) in every.items()
        if package is None or has_package(package)
    }


def rows(errors, norm):
    """A row for each estimator. The best mean of those that never failed is in bold."""
    own = errors[errors["norm"] == norm]
    table = rc.error_table(own, digits=2).droplevel("loss").T
    means = own.groupby(["design", "estimator"])["error"].agg(lambda x: x.mean(skipna=False))
    for design in table:
        best = means[design].idxmin()
        table.loc[best, design] = f"**{table.loc[best, design]}**"
    seconds = own.groupby("estimator")["seconds"].median()
    return [
        {"Estimator": name, **cells, "Seconds": f"{seconds[name]:.2g}"}
        for name, cells in table.iterrows()
    ]


def _whole(z, rng):
    """Its columns are standardised, and only the variances of this truth are read."""
    return z, None, np.eye(z.shape[1])


def _worst_ratio(estimate, truth):
    ratios = np.diag(estimate) / np.diag(truth)
    return ratios[np.abs(np.log(ratios)).argmax()]


def variance_rows(tables, n_jobs):
    """Of each estimator on all rows, the ratio to a sample variance that is furthest from 1."""
    designs = {name: partial(_whole, z / z.std(axis=0)) for name, z in tables.items()}
    options = {"n_replications": 1, "norms": False, "losses": {"ratio": _worst_ratio}, "rng": 0}
    found = rc.compare_estimators(designs, estimators(), n_jobs=n_jobs, **options)
    ratios = found.set_index(["estimator", "design"])["error"]
    cells = ratios.map(lambda ratio: "failed" if np.isnan(ratio) else f"{ratio:.2g}")
    return [{"Estimator": name, **cells[name]} for name in estimators()]


def _simulated(truth, n, df, rng):
    return tuned.draw(truth, n, df, rng), None, truth


def main(page=Path("docs/samples.md"), n_splits=8, tables=None):
    options = {"rng": 0, "n_jobs": -1 if tables is None else 1}
    tables = tables or samples()
    errors = pd.concat(
        rc.compare_on_data(z, estimators(), n_splits=n_splits, name=name, **options)
        for name, z in tables.items()
    )
    for norm in "angular", "gaussian":
        publish(page, norm, rows(errors, norm))
    publish(page, "variances", variance_rows(tables, options["n_jobs"]))
    plain = {OURS: rc.tuned_covariance, **tuned.PEERS}
    for name, df in {"normal": np.inf, "student": 3}.items():
        designs = {k: partial(_simulated, truth(100), 200, df) for k, truth in tuned.TRUTHS.items()}
        errors = rc.compare_estimators(designs, plain, n_replications=n_splits, **options)
        publish(page, name, rows(errors, "relative_frobenius"))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
