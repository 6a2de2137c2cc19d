"""Over 1,000 linked assets, a sparse residual is solved by iteration."""

import numpy as np
from numpy.testing import assert_allclose

import robcovstat as rc


def test_solve_inverts_a_large_linked_residual(rng):
    market = rc.simulate_factor_model(300, 1100, rng=rng)
    returns = market.returns + 3 * rng.standard_normal((300, 275)).repeat(4, axis=1)
    fit = rc.factor_covariance(returns, market.factors, pilot="sample")
    assert (np.count_nonzero(fit.residual_cov, axis=0) > 1).all()
    b = rng.standard_normal(1100)
    assert_allclose(fit.covariance @ fit.solve(b), b, atol=1e-9)
