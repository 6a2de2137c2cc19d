"""Our pilots beside their peers on simulated designs: `make designs`."""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.covariance import LedoitWolf
from statsmodels.robust.covariance import cov_ogk

import robcovstat as rc
from robcovstat import plots
from robcovstat.interop.r import r_pilot
from validation.tables import publish

# OGK and MRCD take nearly all the time, and it grows fourfold when the assets double.
SIZES = {"full": {"n": 252, "p": 50, "runs": 25}, "quick": {"n": 60, "p": 10, "runs": 2}}
PILOTS = ("huber", "wrapped", "kendall", "catoni", "median_of_means", "sample")
BASELINE = "huber"
DESIGNS = {
    "Gaussian": {},
    "t(3)": {"df": 3},
    "t(3), independent": {"df": 3, "elliptical": False},
    "skewed": {"skewness": 4},
    "volatility clustering": {"volatility_clustering": 0.5},
    "t(5), banded": {"df": 5, "residuals": "banded"},
    "t(5), blocks": {"df": 5, "residuals": "block"},
    "t(5), AR(1)": {"df": 5, "residuals": "ar1"},
    "t(5), weak factors": {"df": 5, "factor_strength": 0.5},
    "2% bad cells": {"bad_cells": 0.02},
    "5% bad rows": {"bad_rows": 0.05},
    "t(5), 2% bad cells": {"df": 5, "bad_cells": 0.02},
}
# Each norm's multiplier and decimals in the page.
NORMS = {"relative_frobenius": (1, 2), "precision": (1, 3), "min_variance": (100, 1)}
PLOTTED = ("huber", "wrapped", "kendall", "sample", "Ledoit-Wolf", "nonlinear", "OGK", "MRCD")


def market(rng, **options):
    return rc.simulate_factor_model(**options, rng=rng)


def designs(n, p):
    settings = DESIGNS | {"t(5), n < p": {"df": 5, "n": p * 4 // 5}}
    return {name: partial(market, **{"n": n, "p": p} | own) for name, own in settings.items()}


def estimators():
    mrcd = r_pilot("rrcov::CovMrcd")
    return {pilot: partial(rc.factor_covariance, pilot=pilot) for pilot in PILOTS} | {
        "huber, latent": lambda y, f: rc.factor_covariance(y, n_latent="auto"),
        "wrapped, latent": lambda y, f: rc.factor_covariance(y, n_latent="auto", pilot="wrapped"),
        "Ledoit-Wolf": lambda y, f: LedoitWolf().fit(y),
        "nonlinear": lambda y, f: rc.nonlinear_shrinkage(y),
        "OGK": lambda y, f: cov_ogk(y),
        "MRCD": lambda y, f: mrcd(y),
    }


def geometric_mean(errors):
    return np.exp(np.log(errors).mean())


def table(errors, norm):
    """In bold, the best of each design and those that a paired test cannot tell from it."""
    multiplier, decimals = NORMS[norm]
    rows = []
    for design, study in errors[errors["norm"] == norm].groupby("design", sort=False):
        groups = study.groupby("estimator", sort=False)["error"]
        means, failures = groups.agg(geometric_mean), groups.size() - groups.count()
        best = means[failures == 0].idxmin()
        pvalues = rc.paired_comparison(study, best).set_index("estimator")["pvalue"]
        row = {"Design": design}
        for name, value in (multiplier * means).items():
            text = f"{value:.{decimals if value < 100 else 0}f}"
            if failures[name]:
                text = "fails" if np.isnan(value) else f"{text} ({failures[name]} failed)"
            elif name == best or pvalues[name] > 0.05:
                text = f"**{text}**"
            row[name] = text
        rows.append(row)
    return rows


def monte_carlo_errors(errors):
    """The standard error of a logarithm's mean is the relative error of a geometric mean."""
    logs = np.log(errors["error"]).groupby([errors[key] for key in ("norm", "design", "estimator")])
    relative = logs.sem()
    return [
        {
            "Norm": f"`{norm}`",
            "Median cell": f"{relative[norm].median():.1%}",
            "Worst cell": f"{relative[norm].max():.1%}",
        }
        for norm in NORMS
    ]


def write(errors, folder):
    page = folder / "designs.md"
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for norm in NORMS:
        publish(page, norm, table(errors, norm))
    publish(page, "monte-carlo", monte_carlo_errors(errors))
    seconds = errors.groupby("estimator", sort=False)["seconds"].median()
    publish(page, "milliseconds", [{name: f"{1000 * s:.1f}" for name, s in seconds.items()}])
    figure = Figure(figsize=(8.5, 8), layout="constrained")
    plots.paired_ratios(errors[errors["estimator"].isin(PLOTTED)], BASELINE, ax=figure.subplots())
    figure.savefig(folder / "figures" / "comparisons.png", dpi=100)


def run(size, folder, n_jobs=None):
    n, p, runs = SIZES[size].values()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ fits failed")  # the tables report them
        errors = rc.compare_estimators(
            designs(n, p), estimators(), n_replications=runs, rng=0, n_jobs=n_jobs
        )
    write(errors, folder)
    return errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="the size that the docs report")
    parser.add_argument("--out", type=Path, default=Path("build/designs"), help="for the page")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    run("full" if options.full else "quick", options.out, options.jobs)
    print(f"Wrote {options.out / 'designs.md'} and its figure.")


if __name__ == "__main__":
    main()
