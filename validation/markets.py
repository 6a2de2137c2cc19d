"""Our estimator beside scikit-learn's and skfolio's on real stocks: `make compare`."""

import warnings
from functools import partial
from pathlib import Path

from skfolio import datasets, moments
from sklearn.covariance import OAS, LedoitWolf

import robcovstat as rc
from validation import data
from validation.tables import markdown, publish

BEST = {"n_latent": "auto", "tau": "cv", "halflife": 20}
RECOMMENDED = "+ `halflife=20` (recommended)"


def peer(make):
    def fit(returns, factors):
        with warnings.catch_warnings(action="ignore"):  # skfolio reports each repair that it makes
            return make().fit(returns)

    return fit


ESTIMATORS = {
    "sample covariance": lambda y, f: rc.sample_cov(y),
    "0.6 × sample covariance": lambda y, f: 0.6 * rc.sample_cov(y),
    "scikit-learn `LedoitWolf`": peer(LedoitWolf),
    "scikit-learn `OAS`": peer(OAS),
    "skfolio `DenoiseCovariance`": peer(moments.DenoiseCovariance),
    "skfolio `EWCovariance`": peer(moments.EWCovariance),
    "the paper's estimator": rc.factor_covariance,
    '+ `n_latent="auto"`': partial(rc.factor_covariance, n_latent="auto"),
    '+ `tau="cv"`': partial(rc.factor_covariance, n_latent="auto", tau="cv"),
    RECOMMENDED: partial(rc.factor_covariance, **BEST),
    'recommended, `pilot="sample"`': partial(rc.factor_covariance, pilot="sample", **BEST),
    "recommended, no observed factors": lambda y, f: rc.factor_covariance(y, **BEST),
}


def comparison(returns, factors):
    result, rows = rc.backtest(returns, factors, ESTIMATORS, step=21, n_jobs=-1), []
    for name, row in result.summary().iterrows():
        solvable = not row["singular"]
        rows.append(
            {
                "Estimator": name,
                "Volatility %": f"{100 * row['volatility']:.2f}" if solvable else "singular",
                "QLIKE": f"{row['qlike']:.3f}",
                "Paper's loss × 10⁴": f"{1e4 * row['paper_loss']:.2f}",
                "Realised / predicted": f"{row['realised_over_predicted']:.2f}" if solvable else "",
            }
        )
    assert result.failures.empty
    return rows


def main():
    small = datasets.load_sp500_dataset(), datasets.load_sp500_index()
    panels = {"twenty-stocks": [prices.pct_change().dropna() for prices in small]}
    if folder := data.folder():
        panels["sp500"] = data.sp500(folder)
    else:
        print(f"Skipped the 442 stocks: {data.UNSET}.")
    for name, panel in panels.items():
        rows = comparison(*panel)
        publish(Path("docs/portfolios.md"), name, rows)
        print(markdown(rows), end="\n\n")


if __name__ == "__main__":
    main()
