"""Risk contributions against dense algebra."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import block_correlation, dated_market

SETTINGS = [{"tau": 0.1}, {"n_latent": 2, "calibrate": True, "halflife": 20, "shrinkage": 0.5}]


@pytest.mark.parametrize("options", SETTINGS)
@pytest.mark.parametrize("observed", [True, False])
def test_against_dense_algebra(rng, options, observed):
    y, f = dated_market(residual_cov=block_correlation(12, 4, 0.6))
    fit = rc.factor_covariance(y, f if observed else None, **options)
    table = pd.DataFrame(rng.normal(size=(3, 12)), list("abc"), y.columns)
    parts = fit.risk_contributions(table.iloc[:, ::-1])
    assert list(parts.by_factor) == [*fit.loadings, "residual"]
    for name, w in table.iterrows():
        x = fit.loadings.T @ w
        by_factor = [*(np.outer(x, x) * fit.factor_cov).sum(), w @ fit.residual_cov @ w]
        one = fit.risk_contributions(w[::-1])
        for found in (one.by_asset, parts.by_asset.loc[name]):
            pd.testing.assert_series_equal(
                found, w * (fit.covariance @ w), check_names=False, rtol=1e-9, atol=0
            )
        assert_allclose([one.by_factor, parts.by_factor.loc[name]], [by_factor] * 2)
    assert_allclose(
        [parts.by_asset.sum(axis=1), parts.by_factor.sum(axis=1)], [fit.risk(table)] * 2
    )


def test_each_asset_adds_to_minimum_variance_as_it_is_weighted():
    fit = rc.portfolio_covariance(*dated_market())
    w = rc.min_variance_weights(fit)
    assert_allclose(fit.risk_contributions(w).by_asset / fit.risk(w), w)


def test_labels_come_from_the_fit_or_from_the_weights():
    y, f = dated_market()
    options, w = {"n_latent": 1, "calibrate": True}, np.ones((2, 12))
    named = rc.factor_covariance(y, f, **options).risk_contributions(w)
    fit = rc.factor_covariance(y.to_numpy(), f.to_numpy(), **options)
    assert list(named.by_asset) == list(y)
    assert isinstance(fit.risk_contributions(w).by_factor, np.ndarray)
    parts = fit.risk_contributions(pd.Series(1.0, y.columns))
    assert list(parts.by_asset.index) == list(y)
    assert list(parts.by_factor.index) == [0, 1, 2, *named.by_factor.columns[3:]]


def test_no_factors_at_all():
    fit = rc.factor_covariance(dated_market()[0], n_latent=0)
    by_factor = fit.risk_contributions(np.ones(12)).by_factor
    assert by_factor.to_dict() == {"residual": pytest.approx(fit.covariance.sum().sum())}


def test_no_dense_matrix_is_built():
    p = 600
    market = rc.simulate_factor_model(60, p, rng=0)
    fit = rc.factor_covariance(market.returns, market.factors, pilot="sample")
    fit.risk(np.ones(p))  # SciPy's import is not to be counted
    tracemalloc.start()
    fit.risk_contributions(np.ones(p))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < p * p
