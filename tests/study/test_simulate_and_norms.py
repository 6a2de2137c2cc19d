import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import linalg, stats

import robcovstat as rc
from tests.helpers import assert_same_cov, block_correlation


@pytest.mark.parametrize("elliptical", [True, False])
def test_draws_are_scaled_t(elliptical):
    f = rc.simulate_factor_model(20_000, 1, df=3, elliptical=elliptical, rng=0).factors
    assert stats.kstest(f[:, 0], stats.t(3, scale=3**-0.5).cdf).pvalue > 1e-3
    assert (stats.spearmanr(f[:, 0] ** 2, f[:, 1] ** 2).pvalue < 1e-3) == elliptical


@pytest.mark.parametrize("residual", [None, block_correlation(4, 2, 0.6)])
def test_stated_covariance_is_that_of_the_draws(residual):
    market = rc.simulate_factor_model(400_000, 4, df=10, residual_cov=residual, rng=0)
    # Five standard errors of a variance whose kurtosis is 4.
    assert_same_cov(np.cov(market.returns.T), market.covariance, 5 * np.sqrt(3 / 400_000))


def test_seed_fixes_the_draw():
    assert_array_equal(*(rc.simulate_factor_model(5, 4, rng=3).returns for _ in range(2)))


def test_norms(rng):
    a, sigma = rng.standard_normal((6, 6)), np.cov(rng.standard_normal((6, 30)))
    half = linalg.fractional_matrix_power(sigma, -0.5)
    assert rc.relative_frobenius_norm(a, sigma) == pytest.approx(
        linalg.norm(half @ a @ half) / 6**0.5
    )
    assert rc.operator_norm(a) == pytest.approx(linalg.svdvals(a)[0])
    assert rc.sparsity([[4, -9], [0, 1]], 0.5) == 5
