import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc
from tests.helpers import RULES, assert_same_cov, block_correlation, least_eigenvalue


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("soft", [0, 0.5, -2, 4]),
        ("hard", [0, 1.5, -3, 5]),
        ("scad", [0, 0.5, (-2.7 * 3 + 3.7) / 1.7, 5]),
        ("adaptive_lasso", [0, 1.5 - 1 / 1.5, -3 + 1 / 3, 4.8]),
        (lambda values, thresholds: values / 2, [0, 0.75, -1.5, 2.5]),
    ],
)
def test_rules_at_a_threshold_of_one(rule, expected):
    cov = 100 * np.eye(5)
    cov[0, 1:] = cov[1:, 0] = [0.9, 1.5, -3, 5]
    assert_allclose(rc.adaptive_threshold(cov, 0.01, rule=rule)[0], [100, *expected])
    assert_allclose(rc.adaptive_threshold(cov, 2, rule=rule, scale=cov * 0 + 0.5)[1:, 0], expected)


def test_large_labelled_matrix(rng):
    cov = pd.DataFrame(rng.standard_normal((30, 300)) * rng.lognormal(size=300)).cov()
    expected = cov.where(np.abs(cov) >= 0.3 * np.sqrt(np.outer(np.diag(cov), np.diag(cov))), 0)
    pd.testing.assert_frame_equal(rc.adaptive_threshold(cov, 0.3, rule="hard"), expected)


def sectors(rng, n=120, p=100):
    return rng.multivariate_normal(np.zeros(p), block_correlation(p, 10, 0.4), n)


@pytest.mark.parametrize("rule", RULES)
def test_tau_is_raised_to_a_clear_margin(rng, rule):
    cov = np.cov(sectors(rng, n=40).T)
    result = rc.definite_threshold(cov, 0.0, rule=rule)
    assert result.tau > 0
    assert least_eigenvalue(result.matrix) > 0.05
    assert_array_equal(result.matrix, rc.adaptive_threshold(cov, result.tau, rule=rule))
    assert rc.definite_threshold(cov, result.tau, rule=rule).tau == result.tau


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("defect", ["twin", "near twin", "sum"])
def test_local_defect_leaves_the_rest_alone(rng, rule, defect):
    z = sectors(rng, n=1000)
    extra = z[:, 0] + {"twin": 0, "near twin": 0.05 * z[:, 99], "sum": z[:, 1]}[defect]
    clean = rc.definite_threshold(np.cov(z.T), 0.15, rule=rule)
    mended = rc.definite_threshold(np.cov(z.T, extra), 0.15, rule=rule)
    assert mended.tau == clean.tau
    assert_same_cov(mended.matrix[2:100, 2:100], clean.matrix[2:, 2:])
    assert least_eigenvalue(mended.matrix) > 0.05
    assert mended.matrix[0, 100] > 0.7 * np.cov(z[:, 0], extra)[0, 1]


@pytest.mark.parametrize(("rho", "raised"), [(0.47, False), (0.48, True)])
def test_large_sparse_matrix_is_judged_by_its_true_eigenvalue(rng, rho, raised):
    # A chain's least eigenvalue tends to 1 - 2 rho; the weak extra link defeats Gershgorin's bound.
    cov = np.eye(1200) + rho * (np.eye(1200, k=1) + np.eye(1200, k=-1))
    cov[5, 900] = cov[900, 5] = 0.02
    result = rc.definite_threshold(cov, 0.01, rule="hard")
    assert (result.tau > 0.01) == raised
    assert least_eigenvalue(result.matrix) > 0.05
