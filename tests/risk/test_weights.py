import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robcovstat as rc
from tests.helpers import dated_market


@pytest.mark.parametrize("p", [2, 3, 400])
@pytest.mark.parametrize("exposure", [1, 1.01, 2.2, 50])
def test_sum_and_gross_exposure_are_exact(p, exposure):
    w = rc.random_weights(p, exposure, size=300, rng=0)
    assert_allclose(w.sum(axis=1), 1, rtol=1e-12)
    assert_allclose(np.abs(w).sum(axis=1), exposure, rtol=1e-12)


def test_share_of_short_positions():
    shorts = (rc.random_weights(10_000, 1.8, rng=0) < 0).sum()
    assert stats.binomtest(shorts, 10_000, 0.8 / 3.6).pvalue > 1e-3


def test_minimum_variance_has_equal_marginal_risks():
    fit = rc.factor_covariance(*dated_market())
    w = rc.min_variance_weights(fit)
    assert w.sum() == pytest.approx(1)
    assert_allclose(fit.covariance @ w, fit.risk(w))
    pd.testing.assert_series_equal(rc.min_variance_weights(fit.covariance), w)
    with pytest.raises(ValueError, match="singular or indefinite"):
        rc.min_variance_weights(np.ones((2, 2)))
