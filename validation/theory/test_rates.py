"""Theorem 3.1, with bounded loadings, t(6) tails and a block-diagonal residual (q = 0, m = 4)."""

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import block_correlation
from validation.checks import frequency, slope_at_most

NORMS = ["‖Σu‖", "‖Σu⁻¹‖", "‖Σ‖ max", "‖Σ‖ relative Frobenius", "‖Σ⁻¹‖"]
# The theorem says that error / rate stays bounded. It may still rise towards its bound, so the
# null allows it this exponent. Each control has one near 0.5.
DRIFT = 0.1


def market(n, p, rng):
    residual, loadings = block_correlation(p, 4, 0.4), rng.uniform(-1, 1, (p, 3))
    draw = rc.simulate_factor_model(n, p, df=6, elliptical=False, residual_cov=residual, rng=rng)
    returns = draw.returns + draw.factors @ (loadings - draw.loadings).T
    return returns, draw.factors, residual, loadings @ loadings.T + residual


def errors_over_rates(n, p, rng, **options):
    returns, factors, residual, truth = market(n, p, rng)
    fit, inv = rc.factor_covariance(returns, factors, repairs=False, **options), np.linalg.inv
    errors = [
        rc.operator_norm(fit.residual_cov - residual),
        rc.operator_norm(inv(fit.residual_cov) - inv(residual)),
        rc.max_norm(fit.covariance - truth),
        rc.relative_frobenius_norm(fit.covariance - truth, truth),
        rc.operator_norm(fit.precision - inv(truth)),
    ]
    w = np.sqrt(np.log(p) / n)
    return np.divide(errors, [4 * w, 4 * w, w, np.sqrt(p) * w**2 + 4 * w, 4 * w])


def ratios(sizes, runs, rng, **options):
    """By norm, replication and size."""
    table = [[errors_over_rates(n, p, rng, **options) for n, p in sizes] for _ in range(runs)]
    return np.moveaxis(table, 2, 0)


def test_rates_in_n(judge, rng, full):
    n = np.array([800, 3200, 12_800])
    table = ratios([(size, 40) for size in n], 100 if full else 20, rng)
    for norm, ratio in zip(NORMS, table, strict=True):
        right, wrong = slope_at_most(n, ratio, DRIFT), slope_at_most(n, ratio * np.sqrt(n), DRIFT)
        judge(f"Theorem 3.1, rate in n of the error in {norm}", right, "a rate of 1/n", wrong)


def test_rates_in_p(judge, rng, full):
    p = np.array([32, 96, 288])
    sizes = [(2000, size) for size in p]
    table, raw = ratios(sizes, 100 if full else 15, rng), ratios(sizes, 15, rng, tau=0)
    for norm, ratio, unthresholded in zip(NORMS, table, raw, strict=True):
        control, wrong = "no thresholding", unthresholded
        if "max" in norm:  # thresholding does not help in this norm
            control, wrong = "a further factor of 1/√p", ratio * np.sqrt(p)
        claim = f"Theorem 3.1, rate in p of the error in {norm}"
        judge(claim, slope_at_most(p, ratio, DRIFT), control, slope_at_most(p, wrong, DRIFT))


@pytest.mark.parametrize("rule", ["soft", "hard", "scad", "adaptive_lasso"])
def test_support_recovery(judge, rng, full, rule):
    n, p = 2000, 40
    misses = []
    for _ in range(500 if full else 50):
        returns, factors, residual, _ = market(n, p, rng)
        # The theorem wants a large enough constant; the entries of 0.4 are three times this τ.
        taus = 3 * np.sqrt(np.log(p) / n), 0
        fits = [
            rc.factor_covariance(returns, factors, tau=tau, rule=rule, repairs=False)
            for tau in taus
        ]
        misses.append([((fit.residual_cov != 0) != (residual != 0)).any() for fit in fits])
    right, wrong = (frequency(column, 0.01) for column in np.transpose(misses))
    judge(f"The residual's support is recovered exactly, {rule}", right, "no thresholding", wrong)
