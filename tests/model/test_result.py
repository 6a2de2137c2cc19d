import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import assert_same_cov, correlation, dated_market


@pytest.fixture(scope="module")
def fit():
    return rc.factor_covariance(*dated_market(), tau=0.05)


def test_matrices_agree_with_dense_algebra(fit):
    assert_same_cov(fit.low_rank, fit.loadings @ fit.factor_cov @ fit.loadings.T)
    assert_same_cov(fit.covariance, fit.low_rank + fit.residual_cov)
    assert_same_cov(fit.precision, np.linalg.inv(fit.covariance))
    assert_same_cov(fit.correlation, correlation(fit.covariance))


def test_weights_are_matched_by_label(fit, rng):
    cov = fit.covariance
    weights = pd.DataFrame(rng.standard_normal((4, 12)), columns=cov.columns)
    assert_allclose(fit.risk(weights.iloc[:, ::-1]), np.diag(weights @ cov @ weights.T))
    w = weights.iloc[0]
    assert fit.risk(w[::-1]) == pytest.approx(w @ cov @ w)
    assert_allclose(fit.solve(w[::-1]), np.linalg.solve(cov, w))
    assert_allclose(fit.solve(weights.T[::-1]), np.linalg.solve(cov, weights.T))
    with pytest.raises(ValueError, match="Missing: 'A0'"):
        fit.solve(w[1:])


@pytest.mark.parametrize(
    ("n", "p", "options"), [(200, 1300, {"tau": 0.23}), (40, 60, {"tau": 0.1, "ensure_pd": False})]
)
def test_solve_on_large_sparse_and_on_indefinite_fits(rng, n, p, options):
    market = rc.simulate_factor_model(n, p, rng=rng)
    fit = rc.factor_covariance(market.returns, market.factors, rule="hard", **options)
    b = rng.standard_normal(p)
    assert_allclose(fit.covariance @ fit.solve(b), b, atol=1e-9)


def test_singular_fit_refuses_to_solve():
    fit = rc.factor_covariance(*dated_market(20, 30), pilot="sample", tau=0, ensure_pd=False)
    with pytest.raises(ValueError, match="singular"):
        fit.solve(np.ones(30))


def test_frozen():
    y, f = (frame.to_numpy() for frame in dated_market())
    fit = rc.factor_covariance(y, f)
    before = fit.covariance
    fit.loadings[:] = fit.factor_cov[:] = fit.covariance[:] = 0
    assert_same_cov(fit.covariance, before)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.tau = 1


def test_pickle(fit):
    stored = pickle.dumps(fit)
    assert b"pandas" not in stored
    pd.testing.assert_frame_equal(pickle.loads(stored).covariance, fit.covariance)
    assert pickle.loads(stored).summary() == fit.summary()


def test_names_stay_text_in_html():
    y, f = dated_market()
    summary = rc.factor_covariance(y, f.rename(columns={"MKT": "<b>"})).summary()
    assert "<b>" in summary
    assert "<b>" not in summary._repr_html_()


def test_n_obs_leaves_out_empty_ends_and_rows_without_factors():
    y, f = dated_market(90, 5)
    y.iloc[0] = np.nan
    with pytest.warns(UserWarning, match="left out"):
        assert rc.factor_covariance(y, f[:-4]).n_obs == 85
