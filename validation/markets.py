"""Our estimator beside its peers on real markets: `make compare`."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from linearmodels.datasets import french
from scipy.optimize import nnls
from skfolio import datasets, moments
from sklearn.covariance import OAS, LedoitWolf

import robcovstat as rc
from validation import data
from validation.tables import markdown, publish

RECOMMENDED = "**`portfolio_covariance`**"
# Lets Cholesky's method through a singular matrix, as a share of the mean variance.
RIDGE = 1e-9


def peer(make, **options):
    def fit(returns, factors):
        with warnings.catch_warnings(action="ignore"):  # skfolio reports each repair that it makes
            return make(**options).fit(returns)

    return fit


def estimators(window, half_life):
    """skfolio's `half_life` is in rows; correlations get a longer one where it offers that."""
    return {
        "sample covariance": lambda y, f: rc.sample_cov(y),
        "0.6 × sample covariance": lambda y, f: 0.6 * rc.sample_cov(y),
        "scikit-learn `LedoitWolf`": peer(LedoitWolf),
        "scikit-learn `OAS`": peer(OAS),
        "skfolio `DenoiseCovariance`": peer(moments.DenoiseCovariance),
        "skfolio `EWCovariance`": peer(moments.EWCovariance, half_life=half_life),
        "skfolio `RegimeAdjustedEWCovariance`": peer(
            moments.RegimeAdjustedEWCovariance, half_life=half_life, corr_half_life=window / 2
        ),
        "`nonlinear_shrinkage`": lambda y, f: rc.nonlinear_shrinkage(y),
        "the paper's estimator": partial(rc.factor_covariance, repairs=False),
        "+ repairs: `factor_covariance`": rc.factor_covariance,
        '+ `n_latent="auto"`': partial(rc.factor_covariance, n_latent="auto"),
        RECOMMENDED: rc.portfolio_covariance,
        'the same, `pilot="sample"`': partial(rc.portfolio_covariance, pilot="sample"),
        "the same, no observed factors": lambda y, f: rc.portfolio_covariance(y),
    }


DAILY = {"window": 252, "step": 21, "half_life": 40}
MONTHLY = {"window": 120, "step": 6, "half_life": 24}
ESTIMATORS = estimators(DAILY["window"], DAILY["half_life"])


def scaled_matrix(estimate):
    matrix = np.asarray(getattr(estimate, "covariance", estimate))
    return matrix / np.diag(matrix).mean() + RIDGE * np.eye(len(matrix))


def long_only(estimate, past):
    """The least of wᵀΣw + (1ᵀw − 1)² over w ≥ 0 is a multiple of the long-only minimum variance."""
    root = np.linalg.cholesky(scaled_matrix(estimate)).T
    weights = nnls(np.vstack([root, np.ones(len(root))]), np.r_[np.zeros(len(root)), 1])[0]
    return weights / weights.sum()


def chasing(estimate, past):
    rank = past.mean().rank()
    weights = np.linalg.solve(scaled_matrix(estimate), rank - rank.mean())
    return weights / np.abs(weights).sum()


def comparison(returns, factors, window, step, half_life, n_jobs):
    result = rc.backtest(
        returns,
        factors,
        estimators(window, half_life),
        window=window,
        step=step,
        strategies={"long only": long_only, "chasing": chasing},
        n_jobs=n_jobs,
    )
    assert result.failures.empty
    # A singular matrix gives the chasing portfolio no risk at all, so that cell stays empty.
    singular = result.summary().query("singular > 0").index
    failed = result.strategy_failures
    assert (failed["estimator"].isin(singular) & (failed["strategy"] == "chasing")).all()
    least, long, random, chase = map(
        result.bias, ["min_variance", "long only", "weights", "chasing"]
    )
    rows = []
    for name, row in result.summary().iterrows():
        solvable = not row["singular"]
        interval = "{:.2f} ({:.2f} to {:.2f})".format(*least.loc[name])
        rows.append(
            {
                "Estimator": name,
                "Volatility %": f"{100 * row['volatility']:.2f}" if solvable else "singular",
                "QLIKE": f"{row['qlike']:.3f}",
                "Paper's loss × 10⁴": f"{1e4 * row['paper_loss']:.2f}",
                "Bias: minimum variance": interval if solvable else "",
                "long only": f"{long['bias'][name]:.2f}",
                "random": f"{random['bias'][name]:.2f}",
                "chasing": f"{chase['bias'][name]:.2f}" if solvable else "",
            }
        )
    return rows


def french_portfolios():
    """Monthly excess returns of 30 portfolios, and the three factors."""
    table = french.load().set_index("dates")
    factors = ["MktRF", "SMB", "HML"]
    return table.drop(columns=[*factors, "Mom", "RF"]).sub(table["RF"], axis=0), table[factors]


def main(n_jobs=-1):
    small = datasets.load_sp500_dataset(), datasets.load_sp500_index()
    panels = {
        "monthly": (french_portfolios(), MONTHLY),
        "twenty-stocks": ([prices.pct_change().dropna() for prices in small], DAILY),
    }
    if folder := data.folder():
        panels["sp500"] = data.sp500(folder), DAILY
    else:
        print(f"Skipped the 442 stocks: {data.UNSET}.")
    for name, (panel, setting) in panels.items():
        rows = comparison(*panel, **setting, n_jobs=n_jobs)
        publish(Path("docs/portfolios.md"), name, rows)
        print(markdown(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
