"""Data and comparisons that several test modules use."""

import numpy as np
import pandas as pd
from scipy import stats

import robcovstat as rc

PILOTS = {
    "huber": rc.huber_cov,
    "kendall": rc.kendall_cov,
    "sample": rc.sample_cov,
    "catoni": rc.catoni_cov,
    "median_of_means": rc.median_of_means_cov,
    "wrapped": rc.wrapped_cov,
}
# The forecast around the three steps, with all their tuning. `portfolio_covariance` is not this.
TIMED_THREE_STEPS = {"n_latent": "auto", "tau": "cv", "halflife": 20}
RULES = ["soft", "hard", "scad", "adaptive_lasso"]


def correlation(cov):
    sd = np.sqrt(np.diag(cov))
    return np.asarray(cov) / np.outer(sd, sd)


def least_eigenvalue(cov):
    return np.linalg.eigvalsh(correlation(cov))[0]


def least_eigenvalue_but_for_twins(cov):
    """Twins' true correlation is near 1, so the margin holds for the first of each group only."""
    later_twin = (np.tril(np.abs(correlation(cov)), -1) > 0.85).any(axis=1)
    return least_eigenvalue(np.asarray(cov)[np.ix_(~later_twin, ~later_twin)])


def assert_same_cov(actual, expected, tol=1e-10):
    """Each entry is judged on the scale of its own two variables."""
    sd = np.sqrt(np.diag(expected))
    assert np.abs((np.asarray(actual) - np.asarray(expected)) / np.outer(sd, sd)).max() < tol


def block_correlation(p, size, rho):
    group = np.arange(p) // size
    return rho * (group[:, None] == group) + (1 - rho) * np.eye(p)


def equicorrelated(rng, n, p, r):
    """Normal rows with variances 1 and all correlations r."""
    return np.sqrt(r) * rng.standard_normal((n, 1)) + np.sqrt(1 - r) * rng.standard_normal((n, p))


def stein_loss(estimate, truth):
    ratio = np.linalg.solve(truth, estimate)
    return np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(truth)


def dated_market(n=150, p=12, df=5, seed=0, **options):
    """Returns and factors of the size of daily data, with dates and names."""
    market = rc.simulate_factor_model(n, p, df=df, rng=seed, **options)
    dates = pd.bdate_range("2020-01-01", periods=n, name="Date")
    returns = pd.DataFrame(market.returns / 200, dates, [f"A{i}" for i in range(p)])
    return returns, pd.DataFrame(market.factors / 200, dates, ["MKT", "SMB", "HML"])


AWKWARD = {
    "wide": lambda y, f: (y[:10], f[:10]),
    "one asset": lambda y, f: (y["A0"], f),
    "one factor": lambda y, f: (y, f["MKT"]),
    "twins": lambda y, f: (y.assign(twin=y["A0"], short=-2 * y["A0"]), f),
    "asset is a factor": lambda y, f: (y.join(f), f),
    "only the factor": lambda y, f: (f["MKT"], f["MKT"]),
    "index fund": lambda y, f: (y.assign(fund=f.sum(axis=1) + 1e-3 * y["A0"].to_numpy()[::-1]), f),
    "close factors": lambda y, f: (y, f.add(30 * f["MKT"], axis=0)),
    "thin": lambda y, f: (y.assign(thin=np.where(np.arange(len(y)) % 50, 0, y["A0"])), f),
}


def holds_its_size(pvalues):
    """A test that rejected 20%, or never gave a small p-value, would fail."""
    pvalues = np.asarray(pvalues)
    most = stats.binom(len(pvalues), 0.05).ppf(0.995)
    return (pvalues <= 0.05).sum() <= most and (pvalues <= 0.5).mean() > 0.1
