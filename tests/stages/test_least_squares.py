"""The shared regressions, against NumPy and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from robcovstat.stages._least_squares import LeastSquares, factor_scores, huber_regression


@pytest.mark.parametrize("missing", [0, 0.3])
def test_each_column_is_fitted_on_its_own_rows(rng, missing):
    x, y = rng.standard_normal((40, 3)), rng.standard_normal((40, 6))
    present = rng.random(y.shape) >= missing
    found = LeastSquares(x, present).coefficients(np.where(present, y, np.nan))
    for column, rows in enumerate(present.T):
        assert_allclose(found[column], np.linalg.lstsq(x[rows], y[rows, column])[0])


def test_the_iteration_finds_hubers_estimate(rng):
    x = sm.add_constant(rng.standard_normal((100, 2)))
    y = x @ [1, 2, -1] + rng.standard_t(2, 100)
    peer = sm.RLM(y, x, sm.robust.norms.HuberT(1.345)).fit(tol=1e-12)
    fit, limit = LeastSquares(x, np.ones((100, 1), dtype=bool)), 1.345 * peer.scale
    found = huber_regression(y[:, None], fit, lambda left: left.clip(-limit, limit), steps=50)
    assert_allclose(found[0], peer.params, rtol=1e-6)


def test_with_many_rows_it_is_least_squares_on_skewed_noise(rng):
    x = sm.add_constant(rng.standard_normal((20_000, 1)))
    y = x @ [[0], [2]] + rng.exponential(size=(20_000, 1))
    fit = LeastSquares(x, np.ones(y.shape, dtype=bool))
    assert_allclose(huber_regression(y, fit), np.linalg.lstsq(x, y)[0].T, atol=0.005)


def test_an_outlying_cell_does_not_move_a_rows_scores(rng):
    loadings, scores = rng.standard_normal((60, 2)), rng.standard_normal((30, 2))
    series = scores @ loadings.T + 0.1 * rng.standard_normal((30, 60))
    series[:, 0], series[::2, 1:9] = 1e6, np.nan
    assert_allclose(factor_scores(series, loadings), scores, atol=0.08)
