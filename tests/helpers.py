"""Data and comparisons that several test modules use."""

import numpy as np
import pandas as pd

import robcovstat as rc

PILOTS = {
    "huber": rc.huber_cov,
    "kendall": rc.kendall_cov,
    "sample": rc.sample_cov,
    "catoni": rc.catoni_cov,
    "median_of_means": rc.median_of_means_cov,
}
RULES = ["soft", "hard", "scad", "adaptive_lasso"]


def correlation(cov):
    sd = np.sqrt(np.diag(cov))
    return np.asarray(cov) / np.outer(sd, sd)


def least_eigenvalue(cov):
    return np.linalg.eigvalsh(correlation(cov))[0]


def assert_same_cov(actual, expected, tol=1e-10):
    """Each entry is judged on the scale of its own two variables."""
    sd = np.sqrt(np.diag(expected))
    assert np.abs((np.asarray(actual) - np.asarray(expected)) / np.outer(sd, sd)).max() < tol


def block_correlation(p, size, rho):
    group = np.arange(p) // size
    return rho * (group[:, None] == group) + (1 - rho) * np.eye(p)


def dated_market(n=150, p=12, df=5, seed=0, **options):
    """Returns and factors of the size of daily data, with dates and names."""
    market = rc.simulate_factor_model(n, p, df=df, rng=seed, **options)
    dates = pd.bdate_range("2020-01-01", periods=n, name="Date")
    returns = pd.DataFrame(market.returns / 200, dates, [f"A{i}" for i in range(p)])
    return returns, pd.DataFrame(market.factors / 200, dates, ["MKT", "SMB", "HML"])
