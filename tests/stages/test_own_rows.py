import numpy as np

from robcovstat.stages._own_rows import posterior_loadings


def test_many_rows_outweigh_the_other_columns(rng):
    scores, truth = rng.standard_normal((4000, 2)), np.array([[0.7, -0.4]])
    y, peers = scores @ truth.T + 0.5 * rng.standard_normal((4000, 1)), rng.normal(0, 0.2, (30, 2))
    found = posterior_loadings(y, scores, np.ones_like(y), peers).loadings
    np.testing.assert_allclose(found, truth, atol=0.03)
