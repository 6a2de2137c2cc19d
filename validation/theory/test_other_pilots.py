"""The paper's max-norm results for the median-of-means and Kendall matrices."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from tests.helpers import block_correlation
from validation.checks import bounded, slope_at_most
from validation.theory.laws import FOUR_MOMENTS, standardised

DELTA = 0.05
# As for Theorem 3.1: an error over its rate stays bounded, but may still be rising.
DRIFT = 0.1


@pytest.mark.parametrize("name", FOUR_MOMENTS)
def test_median_of_means_max_norm_bound(judge, rng, full, name):
    law, n, d = FOUR_MOMENTS[name], 20_000, 6
    log = np.log(d / DELTA)
    v = np.sqrt(law.stats("k") + 2)  # the sd of a square, the most variable product

    def bound(n_blocks, runs):
        samples = (standardised(law, (n, d), rng) for _ in range(runs))
        estimates = (rc.median_of_means_cov(z, n_blocks, center=False) for z in samples)
        errors = np.array([rc.max_norm(estimate - np.eye(d)) for estimate in estimates])
        return bounded(errors, 3 * np.sqrt(3) * v * np.sqrt(log / n), DELTA)

    tuned = bound(int(np.ceil(4.5 * log)), 500 if full else 30)
    judge(f"Median-of-means matrix, max norm, {name}", tuned, "blocks of one", bound(n, 10))


@pytest.mark.parametrize(
    ("df", "control"), [(3, "no sine transform"), (1, "Pearson's correlation")]
)
def test_kendall_correlation_max_norm_bound(judge, rng, full, df, control):
    n, d = 4000, 12
    truth = block_correlation(d, 4, 0.7)
    # Hoeffding's bound for a U-statistic, a union over the pairs, and the sine's slope of π/2.
    radius = np.pi / 2 * np.sqrt(2 * np.log(d * (d - 1) / DELTA) / (n // 2))
    wrong = rc.kendall_tau if control == "no sine transform" else lambda z: np.corrcoef(z.T)
    errors = []
    for _ in range(500 if full else 30):
        z = stats.multivariate_t(shape=truth, df=df).rvs(n, random_state=rng)
        errors.append([rc.max_norm(f(z) - truth) for f in (rc.kendall_corr, wrong)])
    holds, fails = (bounded(column, radius, DELTA) for column in np.transpose(errors))
    judge(f"Kendall's correlation matrix, max norm, elliptical t({df})", holds, control, fails)


def kendall_errors_over_rate(sizes, runs, rng, elliptical=True):
    def ratio(n, p):
        truth = block_correlation(p, 4, 0.5)
        if elliptical:
            z = rc.simulate_factor_model(n, p, 0, df=6, residual_cov=truth, rng=rng).returns
        else:
            z = standardised(stats.chi2(1), (n, p), rng) @ np.linalg.cholesky(truth).T
        return rc.max_norm(rc.kendall_cov(z) - truth) / np.sqrt(np.log(p) / n)

    return np.array([[ratio(n, p) for n, p in sizes] for _ in range(runs)])


def test_kendall_covariance_rate_in_n(judge, rng, full):
    n, runs = np.array([1000, 4000, 16_000]), 200 if full else 30
    sizes = [(size, 8) for size in n]
    right = slope_at_most(n, kendall_errors_over_rate(sizes, runs, rng), DRIFT)
    wrong = slope_at_most(n, kendall_errors_over_rate(sizes, runs, rng, elliptical=False), DRIFT)
    claim = "`kendall_cov`, rate in n of the max-norm error, elliptical t(6)"
    judge(claim, right, "skewed, non-elliptical data", wrong)


def test_kendall_covariance_rate_in_p(judge, rng, full):
    p = np.array([16, 48, 144])
    ratios = kendall_errors_over_rate([(500, size) for size in p], 200 if full else 20, rng)
    right, wrong = slope_at_most(p, ratios, DRIFT), slope_at_most(p, ratios * np.sqrt(p), DRIFT)
    claim = "`kendall_cov`, rate in p of the max-norm error, elliptical t(6)"
    judge(claim, right, "a further factor of 1/√p", wrong)
