"""`tuned_covariance` beside four plain estimators, on designs with a known truth."""

import numpy as np
from scipy.linalg import toeplitz
from sklearn.covariance import ledoit_wolf, oas

import robcovstat as rc

PEERS = {
    "Ledoit-Wolf": lambda z: ledoit_wolf(z)[0],
    "OAS": lambda z: oas(z)[0],
    "nonlinear shrinkage": rc.nonlinear_shrinkage,
    "factor_covariance": lambda z: rc.factor_covariance(z).covariance,
}


def _factors(p, strength):
    loadings = strength * np.random.default_rng(1).standard_normal((p, 3))
    return loadings @ loadings.T + np.eye(p)


TRUTHS = {
    "AR(1)": lambda p: toeplitz(0.7 ** np.arange(p)),
    "banded": lambda p: toeplitz(np.maximum(1 - np.arange(p) / 5, 0)) * 0.8 + 0.2 * np.eye(p),
    "block": lambda p: 0.5 * (np.arange(p)[:, None] // 10 == np.arange(p) // 10) + 0.5 * np.eye(p),
    "weak factors": lambda p: _factors(p, 0.25),
    "strong factors": lambda p: _factors(p, 1.0),
}


def draw(truth, n, df, rng, elliptical=True):
    z = rng.standard_normal((n, len(truth)))
    if np.isfinite(df):
        z *= np.sqrt((df - 2) / rng.chisquare(df, (n, 1) if elliptical else z.shape))
    return z @ np.linalg.cholesky(truth).T


def error(estimate, truth):
    return rc.relative_frobenius_norm(np.asarray(estimate) - truth, truth)
