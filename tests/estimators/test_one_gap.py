"""The route for gaps has its own arithmetic, so one missing cell must change almost nothing."""

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import assert_same_cov, dated_market


@pytest.mark.parametrize("pilot", ["huber", "kendall", "sample"])
@pytest.mark.parametrize("halflife", [None, 50])
@pytest.mark.parametrize(("observed", "n_latent"), [(None, 3), (["MKT"], 2)])
def test_one_missing_cell_barely_moves_the_fit(pilot, halflife, observed, n_latent):
    y, f = dated_market(1000, 30, df=np.inf)
    f = None if observed is None else f[observed]
    options = {"pilot": pilot, "n_latent": n_latent, "halflife": halflife}
    whole = rc.factor_covariance(y, f, **options)
    y.iloc[100, 3] = np.nan
    gapped = rc.factor_covariance(y, f, nan_policy="pairwise", **options)
    # One row in 1,000 with a square of 10 is worth 1% of a variance.
    assert_same_cov(gapped.covariance, whole.covariance, 0.01)
    assert_same_cov(gapped.residual_cov, whole.residual_cov, 0.01)
