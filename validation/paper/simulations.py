"""Section 4."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import robcovstat as rc
from robcovstat import plots
from validation.paper.run import Run, grid

NORMS = ("residual", "precision", "relative_frobenius")


def bias_and_variance(run: Run) -> None:
    # The paper's variance of 1.909 is that of 4.2 degrees of freedom, where Var(X²) is finite.
    df, n, runs, rng = 4.2, 100, 1000 if run.full else 100, np.random.default_rng(0)
    x, y = rng.standard_normal((2, n, runs)) * np.sqrt(df / rng.chisquare(df, (n, runs)))
    variance, fourth = stats.t(df).var(), stats.t(df).moment(4)
    targets = {
        "Variance": (x * x, variance, fourth - variance**2, (0.8, 3.8)),
        "Covariance": (x * y, 0.0, fourth / 3, (-1.5, 1.5)),
    }
    figure, axes = grid(2, 4, sharey="row")
    rows = []
    for line, (name, (products, truth, spread, span)) in zip(axes, targets.items(), strict=True):
        rows.append({"Bias (standard deviation)": name})
        for ax, beta in zip(line, (0.2, 1, 5, np.inf), strict=True):
            estimates = rc.huber_mean(products, beta * np.sqrt(n * spread / 2))
            title = f"β = {beta:g}" if np.isfinite(beta) else "Sample"
            ax.hist(np.clip(estimates, *span), 40, range=span)
            ax.axvline(truth, color="C3")
            ax.set(title=title, xlabel=f"{name} estimate")
            rows[-1][title] = f"{estimates.mean() - truth:+.3f} ({estimates.std():.3f})"
    run.save("bias-variance", figure)
    run.table("bias-variance", rows)


def _errors(run: Run, p: int, df: float, elliptical: bool, repairs: bool = False) -> pd.DataFrame:
    elliptical |= bool(np.isinf(df))  # the two settings are one for Gaussian data
    seed = np.random.SeedSequence([p, int(min(df, 99)), elliptical])
    options = {"n_replications": 100 if run.full else 4, "rng": seed, "n_jobs": run.n_jobs}
    options |= {"repairs": repairs} | ({"pilots": ["huber"]} if repairs else {})
    compute = partial(rc.simulate_errors, p, df=df, elliptical=elliptical, **options)
    return run.resumed(f"errors-{p}-{df}-{elliptical}-{repairs}", compute)


def with_repairs(run: Run) -> None:
    """The default's error over that of the paper's estimator, on the same markets."""
    rows, keys = [], ["p", "replication", "norm"]
    for df, elliptical in (3, True), (3, False), (5, True), (5, False), (np.inf, True):
        plain, default = (
            pd.concat(_errors(run, p, df, elliptical, repairs) for p in _sizes(run)[:3])
            .query("pilot == 'huber'")
            .set_index(keys)["error"]
            for repairs in (False, True)
        )
        ratios = (default / plain).unstack("norm")
        setting = "elliptical" if elliptical else "independent"
        row = {
            "Data": f"{setting} t({df:g})" if np.isfinite(df) else "Gaussian",
            "Markets repaired": f"{(np.abs(ratios - 1) > 1e-10).any(axis=1).mean():.0%}",
        }
        rows.append(
            row | {n: "{:.3f} to {:.3f}".format(*ratios[n].agg(["min", "max"])) for n in NORMS}
        )
    run.table("with-repairs", rows)


def _sizes(run: Run) -> list[int]:
    return list(range(200, 901, 100)) if run.full else [40, 80]


def error_curves(run: Run) -> None:
    sizes, rows = _sizes(run), []
    for setting in ("elliptical", "independent"):
        cells = [(p, df) for df in (3, 5, np.inf) for p in sizes]
        errors = pd.concat([_errors(run, p, df, setting == "elliptical") for p, df in cells])
        figure, axes = grid(1, 3)
        for ax, norm in zip(axes, NORMS, strict=True):
            plots.error_ratio_curves(errors, norm, ax=ax).get_legend().remove()
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
        run.save(f"errors-{setting}", figure)
        for (df, pilot), part in rc.error_ratios(errors).groupby(["df", "pilot"]):
            if np.isfinite(df) or setting == "independent":
                row = {
                    "Data": f"{setting} t({df:g})" if np.isfinite(df) else "Gaussian",
                    "Pilot": pilot,
                }
                for norm in NORMS:
                    curve = part[part["norm"] == norm]
                    low, high = curve["median"].agg(["min", "max"])
                    row[norm] = (
                        f"{low:.2f} to {high:.2f} ({(curve['q75'] - curve['q25']).mean():.2f})"
                    )
                rows.append(row)
    run.table("error-ratios", rows)
