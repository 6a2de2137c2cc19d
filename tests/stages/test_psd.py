import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc


def indefinite(rng, p):
    a = rng.standard_normal((p, p))
    return a + a.T


def assert_certified(a, result, tol=1e-3):
    """Rebuild the proof from the returned matrices alone."""
    a, matrix, dual = np.asarray(a), np.asarray(result.matrix), np.asarray(result.dual)
    assert result.converged
    assert np.linalg.eigvalsh(matrix)[0] > -1e-11 * np.abs(a).max()
    assert np.linalg.eigvalsh(dual)[0] > -1e-14
    bound = -(dual * a).sum() / np.abs(dual).sum()
    assert_allclose([result.distance, result.lower_bound], [np.abs(matrix - a).max(), bound])
    assert result.distance <= bound * (1 + 1.0001 * tol)


@pytest.mark.parametrize("p", [1, 2, 3, 8, 20])
def test_matches_cvxpy(rng, p):
    a = indefinite(rng, p) - np.eye(p)
    x = cp.Variable((p, p), PSD=True)
    optimum = cp.Problem(cp.Minimize(cp.max(cp.abs(x - a)))).solve(solver="CLARABEL")
    result = rc.psd_projection(a, tol=1e-6)
    assert result.distance == pytest.approx(optimum, rel=2e-6)
    assert_certified(a, result, 1e-6)


@pytest.mark.parametrize("unit", [1e-16, 1, 1e16])
def test_gap_is_proven_at_any_scale(rng, unit):
    a = unit * rc.kendall_corr(rng.standard_t(3, (30, 60)))
    assert_certified(a, rc.psd_projection(a))


def test_gap_on_real_returns(sp500):
    a = rc.huber_cov(sp500[0].iloc[800:1052])
    assert_certified(a, rc.psd_projection(a))


@pytest.mark.parametrize("norm", ["max", "frobenius"])
def test_semidefinite_input_is_unchanged(rng, norm):
    cov = pd.DataFrame(rng.standard_normal((5, 12))).add_prefix("x").cov()
    pd.testing.assert_frame_equal(rc.nearest_psd(cov, norm=norm), cov, check_exact=True)
    assert_array_equal(rc.nearest_psd(np.zeros((2, 2)), norm=norm), 0)


def test_frobenius_is_the_mean_with_the_polar_factor(rng):
    from scipy.linalg import polar

    a = indefinite(rng, 9)
    assert_allclose(rc.nearest_psd(a, norm="frobenius"), (a + polar(a)[1]) / 2, atol=1e-12)


def test_stopping_short_warns(rng):
    with pytest.warns(rc.ConvergenceWarning, match="Raise tol or max_iter"):
        result = rc.psd_projection(indefinite(rng, 20), max_iter=2)
    assert not result.converged
    assert np.linalg.eigvalsh(result.matrix)[0] > -1e-12


@pytest.mark.parametrize("p", [60, 110])
@pytest.mark.parametrize("kind", ["wide scales", "nearly semidefinite", "tight"])
def test_proof_is_finer_than_single_precision(rng, p, kind):
    a, tol = rc.kendall_corr(rng.standard_t(3, (p // 2, p))), 1e-3
    if kind == "wide scales":
        scales = np.logspace(-3, 3, p)
        a *= np.outer(scales, scales)
    elif kind == "nearly semidefinite":
        a = np.cov(rng.standard_normal((p, p // 2))) + 1e-7 * indefinite(rng, p)
    else:
        tol = 1e-7
    assert_certified(a, rc.psd_projection(a, tol=tol), tol)


def test_stopping_short_gives_the_last_step_in_double_precision(rng):
    a = indefinite(rng, 110)
    with pytest.warns(rc.ConvergenceWarning):
        first, later = (rc.psd_projection(a, max_iter=count) for count in (1, 12))
    assert later.distance < first.distance
    assert np.linalg.eigvalsh(later.matrix)[0] > -1e-11
    assert np.linalg.eigvalsh(later.dual)[0] > -1e-14


@pytest.mark.parametrize("shift", [-100, 0, 100])
def test_frobenius_with_all_some_or_no_negative_eigenvalues(rng, shift):
    a = indefinite(rng, 110) + shift * np.eye(110)
    values, vectors = np.linalg.eigh(a)
    expected = vectors * np.maximum(values, 0) @ vectors.T
    assert_allclose(rc.nearest_psd(a, norm="frobenius"), expected, atol=1e-11)
