"""No stage's answer depends on the units of a column."""

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import AWKWARD, assert_same_cov, block_correlation, dated_market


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


@pytest.mark.filterwarnings("ignore:factors vary")
def test_nearly_collinear_factors_are_fitted_in_any_units():
    y, f = AWKWARD["close factors"](*dated_market(500))
    f *= [1e-3, 1, 1e3]
    robust, plain = (rc.regression_residuals(y, f, pilot=name) for name in ("huber", "sample"))
    # Least squares has the least sum of squares, and a sound robust fit comes near it.
    assert (robust.residuals.var() < 1.05 * plain.residuals.var()).all()
