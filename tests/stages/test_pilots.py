import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc
from tests import naive
from tests.helpers import assert_same_cov


@pytest.fixture(params=["independent", "elliptical", "tied", "outlier", "short"])
def z(request, rng):
    z = rng.standard_t(3, (12 if request.param == "short" else 250, 9))
    z = z + z[:, :1]
    if request.param == "elliptical":
        z /= np.sqrt(rng.chisquare(3, (len(z), 1)))
    if request.param == "outlier":
        z[5, 2] = z[9, 4] = z[9, 5] = 1e9
    return z.round() if request.param == "tied" else z


@pytest.mark.parametrize("alpha", [0, 0.01, 1.3, 10, 60, 1e4])
def test_huber_cov_with_a_given_alpha(z, alpha):
    expected = naive.huber_cov(z, alpha)
    assert_allclose(rc.huber_cov(z, alpha, center=False), expected, rtol=1e-11, atol=1e-11)


def test_huber_cov_with_the_default_alpha(z):
    centred = naive.centred(z)
    assert_same_cov(rc.huber_cov(z), naive.huber_cov(centred, naive.default_alpha(centred)))


def test_huber_cov_across_tiles(rng):
    z = rng.standard_t(3, (300, 140)) / np.sqrt(rng.chisquare(5, (300, 1)))
    assert_same_cov(rc.huber_cov(z, center=False), naive.huber_cov(z, naive.default_alpha(z)))


def test_infinite_alpha_is_the_sample_moment(rng):
    z = rng.standard_t(3, (60, 5))
    assert_same_cov(rc.huber_cov(z, np.inf, center=False), z.T @ z / 60)
    assert_same_cov(rc.sample_cov(z), np.cov(z.T, ddof=0))


def test_alpha_matrix_is_matched_by_label(rng):
    z = pd.DataFrame(rng.standard_t(3, (60, 3)), columns=list("abc"))
    alpha = pd.DataFrame([[9, 1, 0], [1, np.inf, 2], [0, 2, 5]], z.columns, z.columns)
    expected = naive.huber_cov(z.to_numpy(), alpha.to_numpy())
    assert_same_cov(rc.huber_cov(z, alpha.iloc[::-1, ::-1], center=False), expected)


def test_catoni_cov(z):
    centred = naive.centred(z)
    alpha = naive.default_alpha(centred)
    expected = naive.entrywise(centred, lambda x, i, j: naive.catoni_mean(x, alpha[i, j]))
    assert_same_cov(rc.catoni_cov(z), expected)


def test_median_of_means_cov(z):
    expected = naive.entrywise(z, lambda x, i, j: naive.median_of_means(x, 5))
    assert_same_cov(rc.median_of_means_cov(z, 5, center=False), expected)


def test_one_wrong_price_barely_moves_a_variance(rng):
    for z in rng.standard_t(5, (50, 252, 50)):
        before = rc.huber_cov(z)[7, 7]
        z[100, 7] = 5000
        assert abs(rc.huber_cov(z)[7, 7] / before - 1) < 0.25


@pytest.mark.parametrize("function", [rc.huber_cov, rc.kendall_cov, rc.catoni_cov])
def test_same_bits_for_any_thread_count(rng, function):
    z = rng.standard_t(3, (90, 270))
    assert_array_equal(function(z, n_jobs=1), function(z, n_jobs=3))
