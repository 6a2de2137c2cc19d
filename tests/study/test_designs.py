"""Each option of the simulator does what it says, and leaves the stated truth true."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats
from scipy.optimize import brentq

import robcovstat as rc

PATTERNS = {
    "banded": lambda rho: linalg.toeplitz([1, rho * 2 / 3, rho / 3, 0, 0, 0, 0]),
    "block": lambda rho: linalg.block_diag(*[linalg.toeplitz([1, rho, rho])] * 2, 1),
    "ar1": lambda rho: linalg.toeplitz(rho ** np.arange(7)),
}
OPTIONS = [
    *({"residuals": kind, "residual_span": 3} for kind in PATTERNS),
    {"skewness": 2},
    {"skewness": -1, "df": 10, "elliptical": False},
    {"factor_strength": [1, 0.5, 0]},
    {"volatility_clustering": 0.4},
    {"bad_cells": 0.02, "bad_rows": 0.05},
    {"residuals": "ar1", "skewness": 1, "df": 12, "volatility_clustering": 0.2, "bad_cells": 0.1},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_stated_truth_is_that_of_the_clean_draws(options):
    market = rc.simulate_factor_model(400_000, 5, **options, rng=0)
    clean = market.clean_returns
    residuals = clean - market.factors @ market.loadings.T
    for data, truth in [(clean, market.covariance), (residuals, market.residual_cov)]:
        # Means of long batches are nearly independent, even when volatility clusters.
        batches = data.reshape(200, -1, 5)
        moments = batches.transpose(0, 2, 1) @ batches / batches.shape[1]
        assert (np.abs(moments.mean(axis=0) - truth) < 5 * stats.sem(moments)).all()
        assert (np.diag(stats.sem(moments)) < 0.01 * np.diag(truth)).all()
        assert (np.abs(data.mean(axis=0)) < 5 * stats.sem(data)).all()


@pytest.mark.parametrize("p", [1, 2, 7])
@pytest.mark.parametrize("rho", [0.8, -0.4, 0.0])
@pytest.mark.parametrize("kind", PATTERNS)
def test_patterns_draw_what_a_dense_cholesky_draws(kind, rho, p):
    matrix = 5 * PATTERNS[kind](rho)[:p, :p]
    options = {"residuals": kind, "residual_correlation": rho, "residual_span": 3}
    market = rc.simulate_factor_model(9, p, df=4, **options, rng=0)
    dense = rc.simulate_factor_model(9, p, df=4, residual_cov=matrix, rng=0)
    assert_allclose(market.residual_cov, matrix)
    assert_allclose(market.returns, dense.returns)


@pytest.mark.parametrize("kind", PATTERNS)
def test_patterns_need_no_dense_matrix(kind):
    assert rc.simulate_factor_model(2, 200_000, residuals=kind, rng=0).returns.size == 400_000


@pytest.mark.parametrize("skewness", [2, -0.5])
def test_skewed_shocks_are_lognormal(skewness):
    shocks = rc.simulate_factor_model(20_000, 1, skewness=skewness, rng=0).factors.ravel()
    law = stats.lognorm(brentq(lambda s: stats.lognorm(s).stats("s") - abs(skewness), 0.01, 2))
    assert stats.kstest(law.mean() + np.sign(skewness) * shocks * law.std(), law.cdf).pvalue > 1e-3


def test_weak_factors_have_small_eigenvalues():
    loadings = rc.simulate_factor_model(1, 10_000, factor_strength=[1, 0.5, 0], rng=0).loadings
    assert_allclose(linalg.svdvals(loadings) ** 2, [10_000, 100, 1], rtol=0.07)


def test_log_volatility_is_a_stationary_ar1():
    options = {"volatility_clustering": 0.5, "volatility_persistence": 0.8}

    def log_volatility(n, seed):
        moving, calm = (rc.simulate_factor_model(n, 1, **o, rng=seed) for o in (options, {}))
        return np.log(moving.returns / calm.returns)[:, 0]

    series = log_volatility(50_000, 0)
    assert series.std() == pytest.approx(0.5, rel=0.04)
    assert np.corrcoef(series[1:], series[:-1])[0, 1] == pytest.approx(0.8, abs=0.015)
    first_days = [log_volatility(1, seed)[0] for seed in range(300)]
    assert stats.kstest(first_days, stats.norm(-0.25, 0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("option", "whole_rows"), [("bad_cells", 0), ("bad_rows", 5)])
def test_the_mask_marks_exactly_the_bad_values(option, whole_rows):
    clean = rc.simulate_factor_model(100, 20, df=4, rng=0)
    dirty = rc.simulate_factor_model(100, 20, df=4, **{option: 0.05}, bad_size=-30, rng=0)
    assert (dirty.bad.sum(), dirty.bad.all(axis=1).sum(), clean.bad.sum()) == (100, whole_rows, 0)
    assert_array_equal(dirty.returns, clean.returns * np.where(dirty.bad, -30, 1))
    assert_array_equal(dirty.clean_returns, clean.returns)
    assert_array_equal(dirty.factors, clean.factors)


def test_a_seed_gives_the_released_draws():
    rng = np.random.default_rng(5)
    loadings, draws = rng.standard_normal((4, 3)), rng.standard_normal((6, 7))
    draws *= np.sqrt(1 / rng.chisquare(3, (6, 1)))
    used = np.random.default_rng(5)
    returns = rc.simulate_factor_model(6, 4, df=3, rng=used).returns
    assert_array_equal(returns, draws[:, :3].copy() @ loadings.T + draws[:, 3:] * np.sqrt(5))
    assert used.random() == rng.random()


def test_a_released_market_is_clean():
    stored = Path(__file__).parents[1] / "released-results.pickle"
    market = pickle.loads(stored.read_bytes())["market"]
    assert not market.bad.any()
    assert_array_equal(market.clean_returns, market.returns)


@pytest.mark.parametrize(
    "options",
    [
        {"residuals": "toeplitz"},
        {"residuals": "block", "residual_cov": np.eye(4)},
        {"residual_correlation": 1},
        {"residual_correlation": -0.25, "residuals": "block"},
        {"residual_span": 1},
        {"skewness": np.nan},
        {"factor_strength": [1, 0.5]},
        {"factor_strength": 2},
        {"volatility_clustering": -1},
        {"volatility_persistence": 1},
        {"bad_cells": 2},
        {"bad_rows": -0.1},
        {"bad_size": np.inf},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        rc.simulate_factor_model(5, 4, **options)
