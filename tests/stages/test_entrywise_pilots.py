import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc
from tests import naive

SOME = [0, 1, 2, -2, -1]  # of the first tile and the last


def panel(rng, n, gaps):
    z = rng.standard_t(3, (n, 70))
    if gaps:
        z[:, 1::2][rng.random((n, 35)) < 0.2] = np.nan
    return z


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("n_blocks", [1, 2, 3, 7, 16, 33, 46, 129, 256, 300])
def test_any_number_of_blocks(rng, n_blocks, gaps):
    z = panel(rng, 320, gaps)
    ours = rc.median_of_means_cov(z, n_blocks, center=False, nan_policy="pairwise")
    expected = naive.entrywise(
        z[:, SOME], lambda x, i, j: naive.median_of_means(x, min(n_blocks, len(x)))
    )
    assert_allclose(ours[np.ix_(SOME, SOME)], expected, 1e-10, 1e-14)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("n", [30, 2500])
def test_catoni_across_tiles(rng, n, gaps):
    z = panel(rng, n, gaps)
    ours = rc.catoni_cov(z, center=False, nan_policy="pairwise")
    alpha = naive.default_alpha(z[:, SOME]) * np.sqrt(np.log(5**2 / 0.05) / np.log(70**2 / 0.05))
    expected = naive.entrywise(z[:, SOME], lambda x, i, j: naive.catoni_mean(x, alpha[i, j]))
    assert_allclose(ours[np.ix_(SOME, SOME)], expected, 1e-10, 1e-12)


def test_catoni_solves_its_equation_despite_enormous_errors(rng):
    z = rng.standard_normal((300, 2))
    z[:4] = 1e30
    mu = rc.catoni_cov(z, center=False)[0, 1]
    # The errors are clipped for alpha, whatever their size.
    alpha = naive.default_alpha(np.minimum(z, 1e3))[0, 1]
    u = (z[:, 0] * z[:, 1] - mu) / alpha
    assert abs((np.sign(u) * np.log1p(np.abs(u) + u * u / 2)).sum()) < 1e-7


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("pilot", [rc.catoni_cov, rc.median_of_means_cov])
def test_same_bits_for_any_thread_count(rng, pilot, gaps):
    z = panel(rng, 400, gaps)
    assert_array_equal(*(pilot(z, nan_policy="pairwise", n_jobs=count) for count in (1, 3)))
