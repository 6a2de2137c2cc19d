"""Section 5."""

from functools import partial

import numpy as np
import pandas as pd

import robcovstat as rc
from robcovstat import plots
from validation.paper.run import Run, grid

EXPOSURES = (1, 1.4, 1.8, 2.2)
PAPERS = partial(rc.factor_covariance, repairs=False)
ESTIMATORS = {
    "robust": PAPERS,
    "robust, with repairs": rc.factor_covariance,
    "sample": lambda y, f: rc.sample_cov(y),
    "0.6 × sample": lambda y, f: 0.6 * rc.sample_cov(y),
}


def tails(run: Run, returns: pd.DataFrame, factors: pd.DataFrame) -> None:
    figure, axes = grid(2, 4, sharey="row")
    rows = []
    for line, (name, data) in zip(
        axes, {"Returns": returns, "Factors": factors}.items(), strict=True
    ):
        rows.append({"Misfit": name})
        for ax, df in zip(line, (np.inf, 2, 4, 6), strict=True):
            plots.qq(data - data.mean(), df, ax=ax).set_title(name)
            points = rc.qq_points(data - data.mean(), df)
            misfit = (points["sample"] - points["line"]).abs().mean() / points[
                "sample"
            ].abs().mean()
            rows[-1][f"t({df})" if np.isfinite(df) else "Normal"] = f"{misfit:.2f}"
    run.save("qq", figure)
    run.table("tails", rows)


def spikes(run: Run, returns: pd.DataFrame, factors: pd.DataFrame) -> None:
    cov, (figure, axes) = rc.sample_cov(returns), grid(1, 3)
    plots.eigenvalue_histogram(cov, ax=axes[0])
    plots.residual_share(cov, ax=axes[1])
    plots.residual_heatmap(PAPERS(returns, factors), ax=axes[2])
    run.save("spectrum", figure)
    left = rc.spectrum(cov)["residual_share"]
    row = {f"Top {k}": f"{1 - left[k]:.1%}" for k in (1, 3, 10)}
    run.table("spectrum", [{"Eigenvalues": "Share of the variance"} | row])


def portfolio_risk(run: Run, returns: pd.DataFrame, factors: pd.DataFrame) -> None:
    p, rng = returns.shape[1], np.random.default_rng(0)
    groups = {c: rc.random_weights(p, c, size=100, rng=rng) for c in EXPOSURES}
    groups[1][0] = 1 / p
    weights = pd.concat({c: pd.DataFrame(w, columns=returns.columns) for c, w in groups.items()})
    options = {"weights": weights, "step": 1 if run.full else 250, "n_jobs": run.n_jobs}
    result = run.resumed("backtest", lambda: rc.backtest(returns, factors, ESTIMATORS, **options))

    figure, axes = grid(2, 4)
    wins, overall = [], []
    for line, loss in zip(axes, ("paper_loss", "qlike"), strict=True):
        losses = result.portfolio_losses(loss)
        wins.append({"Portfolios of 100 where robust beats sample": f"`{loss}`"})
        for ax, c in zip(line, EXPOSURES, strict=True):
            plots.risk_error_scatter(result, "robust", "sample", loss=loss, portfolios=c, ax=ax)
            ax.set_title(f"Gross exposure {c}")
            wins[-1][f"c = {c}"] = (losses.loc[c, "robust"] < losses.loc[c, "sample"]).sum()
        line[0].plot(*losses.iloc[0][["robust", "sample"]], "D", color="C3")
    for name, row in result.summary().iterrows():
        overall.append({"Estimator": name, "Windows": int(row["windows"])})
        for loss, label, unit in [("paper_loss", "Paper's loss × 10⁴", 1e4), ("qlike", "QLIKE", 1)]:
            test = result.diebold_mariano(name, "sample", loss=loss)
            against = "" if name == "sample" else f" (p = {test.pvalue:.2g})"
            overall[-1][label] = f"{unit * row[loss]:.3f}{against}"
    run.save("risk-errors", figure)
    run.table("risk-wins", wins)
    run.table("risk", overall)
