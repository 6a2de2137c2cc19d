"""No stage's answer depends on the units of a column."""

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import assert_same_cov, block_correlation


@pytest.mark.parametrize(
    "stage",
    [
        lambda cov: rc.adaptive_threshold(cov, 0.02),
        lambda cov: rc.definite_threshold(cov, 0.02, rule="hard").matrix,
        lambda cov: rc.latent_residual(cov, 2).residual,
    ],
    ids=["adaptive_threshold", "definite_threshold", "latent_residual"],
)
def test_rescaling_a_matrix_with_twins_only_rescales(rng, stage):
    z = rng.multivariate_normal(np.zeros(20), block_correlation(20, 4, 0.4), 500)
    z[:, 1] = z[:, 0] + 0.05 * z[:, 1]
    cov, units = np.cov(z.T), 10 ** rng.uniform(-3, 3, 20)
    units = np.outer(units, units)
    assert_same_cov(stage(cov * units), stage(cov) * units, 1e-8)
