import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robcovstat as rc
from tests import naive


@pytest.mark.parametrize("n", [5, 63, 64, 65, 129, 700, 7000, 70_000])
@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_matches_scipy(rng, n, decimals):
    z = (3 * rng.standard_t(3, (n, 5)) + rng.standard_normal((n, 1))).round(decimals)
    expected = [[stats.kendalltau(x, y).statistic for x in z.T] for y in z.T]
    assert_allclose(rc.kendall_tau(z), expected, rtol=0, atol=1e-12)


def test_variant_a_across_tiles_with_ties_in_some(rng):
    z = rng.standard_normal((100, 300))
    z[:, :20] = z[:, :20].round()
    assert_allclose(rc.kendall_tau(z, variant="a"), naive.kendall_tau_a(z), rtol=0, atol=1e-14)


def test_covariance_is_sine_of_tau_between_huber_deviations(rng):
    z = rng.standard_t(3, (80, 6))
    sine, sd = np.sin(np.pi / 2 * naive.kendall_tau_a(z)), np.sqrt(np.diag(rc.huber_cov(z)))
    assert_allclose(rc.kendall_corr(z), sine, atol=1e-14)
    assert_allclose(rc.kendall_cov(z), sine * np.outer(sd, sd), atol=1e-12)
