"""Calibration and nonlinear shrinkage, where the truth is known and does not change."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation.checks import Outcome, median_at_most

TOLERANCE = 0.15


def market(n, rng, p=100):
    """Stock-like: betas near 1, heavy tails, and sectors too weak for a threshold to keep."""
    sectors = np.eye(10)[np.arange(p) % 10] * 0.6
    loadings = np.column_stack([rng.normal(1, 0.4, p), rng.normal(0, 0.5, (p, 2)), sectors])
    draws = rng.standard_normal((n, 13 + p)) * np.sqrt(4 / rng.chisquare(6, (n, 1)))
    own = rng.uniform(0.8, 2, p)
    returns = draws[:, :13] @ loadings.T + own * draws[:, 13:]
    return returns, draws[:, :1], loadings @ loadings.T + np.diag(own**2)


def predicted_over_true(fit, truth):
    weights = rc.min_variance_weights(fit)
    return fit.risk(weights) / (weights @ truth @ weights)


def mean_is_near_one(ratios):
    nearest = np.clip(np.mean(ratios), 1 - TOLERANCE, 1 + TOLERANCE)
    statistic = f"{np.mean(ratios):.3f} ± {stats.sem(ratios):.3f}"
    pvalue = stats.ttest_1samp(ratios, nearest).pvalue
    return Outcome(f"t, mean within {TOLERANCE:.0%} of 1", statistic, pvalue)


@pytest.mark.parametrize("estimator", [rc.portfolio_covariance, rc.factor_covariance])
def test_calibrated_risk_comes_true(judge, rng, full, estimator):
    ratios = []
    for _ in range(200 if full else 40):
        returns, factors, truth = market(252, rng, 200)
        fit = estimator(returns, factors, calibrate=True)
        ratio = predicted_over_true(fit, truth)
        ratios.append([ratio, ratio / fit.calibration**2])
    right, wrong = np.transpose(ratios)
    claim = f"Calibrated `{estimator.__name__}` predicts its minimum variance, n = 252, p = 200"
    judge(claim, mean_is_near_one(right), "no calibration", mean_is_near_one(wrong))
    if full:  # the quick size has too much noise to hold the mean itself to the bound
        assert np.mean(right) == pytest.approx(1, abs=TOLERANCE)


def test_calibration_fades(judge, rng, full):
    def factor(n):
        return rc.portfolio_covariance(*market(n, rng, 60)[:2], halflife=None).calibration

    runs = range(100 if full else 25)
    long, short = (median_at_most(np.array([factor(n) for _ in runs]), 1.05) for n in (2400, 60))
    judge("Calibration fades: under 1.05 at n = 2,400, p = 60", long, "n = 60", short)


@pytest.mark.parametrize(("n", "p"), [(400, 200), (150, 300)])
def test_nonlinear_shrinkage_nears_the_oracle(judge, rng, full, n, p):
    """The oracle keeps the sample's eigenvectors u, and gives each its true variance uᵀΣu."""
    truth, ratios = np.repeat([1.0, 3.0, 10.0], [p // 5, 2 * p // 5, 2 * p // 5]), []
    for _ in range(100 if full else 20):
        z = rng.standard_normal((n, p)) * np.sqrt(truth)
        vectors = np.linalg.eigh(np.cov(z.T))[1]
        oracle = vectors * (truth @ vectors**2) @ vectors.T
        estimates = rc.nonlinear_shrinkage(z), np.cov(z.T), oracle
        *losses, least = (np.sum((estimate - np.diag(truth)) ** 2) for estimate in estimates)
        ratios.append(np.divide(losses, least))
    right, wrong = (median_at_most(column, 1.1) for column in np.transpose(ratios))
    claim = f"`nonlinear_shrinkage` loses at most 10% to the oracle eigenvalues, n = {n}, p = {p}"
    judge(claim, right, "the sample covariance", wrong)
