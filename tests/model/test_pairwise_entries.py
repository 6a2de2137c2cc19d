"""With gaps, each variance is that of the column's rows and each correlation that of the pair's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import block_correlation, correlation


def users_pilot(z):
    assert (np.ptp(z, axis=0) > 0).all(), "a pilot may refuse a constant column"
    return np.atleast_2d(np.cov(z.T, ddof=0))


def entries(y, pilot):
    options = {"n_latent": 0, "tau": 0, "ensure_pd": False, "nan_policy": "pairwise"}
    return rc.factor_covariance(y, pilot=pilot, **options).covariance


def panel(rng, overlap):
    """Of daily size. Column 0 is delisted `overlap` rows after columns 1 and 2 are listed."""
    y = pd.DataFrame(rng.multivariate_normal(np.zeros(5), block_correlation(5, 5, 0.4), 400) / 100)
    y.iloc[200:, 0] = y.iloc[: 200 - overlap, 1:3] = np.nan
    return y


@pytest.mark.parametrize("overlap", [0, 9, 10, 60])
def test_a_users_pilot_gives_the_pairwise_moments(rng, overlap):
    y = panel(rng, overlap)
    cov = entries(y, users_pilot)
    assert_allclose(np.diag(cov), y.var(ddof=0), rtol=0.02)
    assert_allclose(correlation(cov), y.corr(min_periods=10).fillna(0), atol=1e-12)


def test_a_column_that_is_constant_on_the_shared_rows_is_uncorrelated_there(rng):
    y = panel(rng, 12)
    y.iloc[188:200, 1] = 0.001
    expected = y.corr()
    expected.iloc[0, 1] = expected.iloc[1, 0] = 0
    assert_allclose(correlation(entries(y, users_pilot)), expected, atol=1e-12)


@pytest.mark.parametrize("pilot", ["huber", "kendall", "sample"])
@pytest.mark.parametrize(("overlap", "estimated"), [(9, False), (10, True)])
def test_a_correlation_needs_ten_shared_rows(rng, pilot, overlap, estimated):
    assert (entries(panel(rng, overlap), pilot).iloc[0, 1] != 0) == estimated
