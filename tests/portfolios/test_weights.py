import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from robcovstat.risk import _bounded
from scipy import stats

import robcovstat as rc
from tests.helpers import dated_market


@pytest.mark.parametrize("p", [2, 3, 400])
@pytest.mark.parametrize("exposure", [1, 1.01, 2.2, 50])
def test_sum_and_gross_exposure_are_exact(p, exposure):
    w = rc.random_weights(p, exposure, size=300, rng=0)
    assert_allclose(w.sum(axis=1), 1, rtol=1e-12)
    assert_allclose(np.abs(w).sum(axis=1), exposure, rtol=1e-12)


def test_share_of_short_positions():
    shorts = (rc.random_weights(10_000, 1.8, rng=0) < 0).sum()
    assert stats.binomtest(shorts, 10_000, 0.8 / 3.6).pvalue > 1e-3


def test_minimum_variance_has_equal_marginal_risks():
    fit = rc.factor_covariance(*dated_market())
    w = rc.min_variance_weights(fit)
    assert w.sum() == pytest.approx(1)
    assert_allclose(fit.covariance @ w, fit.risk(w))
    pd.testing.assert_series_equal(rc.min_variance_weights(fit.covariance), w)
    with pytest.raises(ValueError, match="singular or indefinite"):
        rc.min_variance_weights(np.ones((2, 2)))


def assert_optimal(cov, w, lower, upper, benchmark=0.0):
    """Feasible, free of dust, meeting the KKT conditions, and as good as cvxpy's."""
    cov, w = np.asarray(cov), np.asarray(w)
    assert w.sum() == pytest.approx(1, abs=1e-11)
    room = np.minimum(w - lower, upper - w)
    assert ((room == 0) | (room > 1e-11)).all()
    active = w - benchmark
    marginal, variance = cov @ active, active @ cov @ active
    assert marginal[w > lower].max() - marginal[w < upper].min() < 1e-7 * np.abs(marginal).max()
    x = cp.Variable(len(w))
    risk = cp.quad_form(x - benchmark, cp.psd_wrap(cov / variance))
    problem = cp.Problem(cp.Minimize(risk), [cp.sum(x) == 1, x >= lower, x <= upper])
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    assert problem.value == pytest.approx(1, rel=1e-7)


def stocks():
    return dated_market(200, 40)[0]


def with_bill(y):
    return y.assign(bill=np.random.default_rng(0).normal(0, 1e-9**0.5, len(y)))


COVARIANCES = {
    "fit": lambda y: rc.factor_covariance(y, n_latent=3),
    "dense residual": lambda y: rc.factor_covariance(y, n_latent=3, shrinkage=0.5),
    "fit with twins": lambda y: rc.factor_covariance(y.assign(a=y["A0"], b=y["A5"]), n_latent=3),
    "fit with a bill": lambda y: rc.factor_covariance(with_bill(y), n_latent=3),
    "matrix": lambda y: y.cov(),
    "tiny matrix": lambda y: y.cov() * 1e-12,
    "matrix with a bill": lambda y: with_bill(y).cov(),
    "matrix with twins": lambda y: y.join(y.add_suffix("'")).cov(),
}


@pytest.mark.parametrize("bounds", [(0, 1), (0, 0.05), (-0.02, 0.1)])
@pytest.mark.parametrize("kind", COVARIANCES)
def test_bounded_weights_are_optimal(kind, bounds):
    given = COVARIANCES[kind](stocks())
    cov = getattr(given, "covariance", given)
    w = rc.min_variance_weights(given, bounds=bounds)
    assert w.index.equals(cov.index)
    assert_optimal(cov, w, *bounds)
    held = rc.random_weights(len(cov), 2, rng=1)
    w = rc.min_variance_weights(given, bounds=bounds, benchmark=held)
    assert_optimal(cov, w, *bounds, held)


def test_a_residual_too_large_to_factorise(monkeypatch):
    monkeypatch.setattr(_bounded, "_MOST_LINKED", 0)
    fit = COVARIANCES["dense residual"](stocks())
    assert_optimal(fit.covariance, rc.min_variance_weights(fit, bounds=(0, 0.1)), 0, 0.1)


def test_tracking_an_index_among_the_columns():
    y = stocks()
    held = np.r_[rc.random_weights(10, rng=0), np.zeros(30)]
    cov = y.assign(index=y @ held).cov()
    bounds = dict.fromkeys(y, (0, 1)) | {"index": (0, 0)}
    w = rc.min_variance_weights(cov, bounds=bounds, benchmark={"index": 1})
    assert_allclose(w, np.r_[held, 0], rtol=1e-8)
    bounds = dict.fromkeys(y, (0, 0.05)) | {"index": (0, 0)}
    w = rc.min_variance_weights(cov, bounds=bounds, benchmark={"index": 1})
    assert_optimal(cov, w, 0, np.r_[np.full(40, 0.05), 0], np.eye(41)[40])


def test_solutions_known_exactly():
    cov, solve = np.diag([1.0, 2, 3, 4]), rc.min_variance_weights
    assert_array_equal(solve(cov, bounds=(0, 1), benchmark={1: 0.3, 2: 0.7}), [0, 0.3, 0.7, 0])
    assert_array_equal(solve(cov, bounds=(0, 0.25)), 0.25)
    assert_array_equal(solve(cov, bounds=(0.25, None)), 0.25)
    assert_array_equal(solve(cov, bounds=(0, 0.5), benchmark=[2, 2, -1, -2]), [0.5, 0.5, 0, 0])
    assert_array_equal(solve(np.diag([1.0, 0, 2]), bounds=(0, 1)) == 0, [True, False, True])
    assert_allclose(solve([[2.0]], bounds=(0, None)), [1])
    assert_allclose(solve(cov, bounds=(None, np.inf)), solve(cov))
    assert_allclose(solve(cov, bounds=(-1e12, 1e12)), solve(cov))
    assert_allclose(solve(cov, benchmark={0: 0.5}), [0.5, 0, 0, 0] + solve(cov) / 2)


def test_fewer_rows_than_assets():
    cov = stocks()[:10].cov()
    w = rc.min_variance_weights(cov, bounds=(0, 0.03))
    assert_optimal(cov, w, 0, 0.03)
    w = rc.min_variance_weights(cov, bounds=(-1, 1))
    assert abs(w @ cov @ w) < 1e-18


NAMED = pd.DataFrame(np.diag([1.0, 2, 2]), list("abc"), list("abc"))


@pytest.mark.parametrize(
    "bounds",
    [
        (None, 0.4),
        np.array([0, 0.4]),
        (0, [0.4, None, 1]),
        (np.zeros(3), pd.Series({"c": 1, "a": 0.4})),
        (0, {"a": 0.4}),
        [(0, 0.4), (None, None), (0, np.inf)],
        np.array([[0, 0.4], [0, 1], [0, 1]]),
        pd.DataFrame({"low": [0, 0], "high": [1, 0.4]}, ["b", "a"]),
        {"a": (None, 0.4)},
    ],
)
def test_forms_of_bounds(bounds):
    assert_allclose(rc.min_variance_weights(NAMED, bounds=bounds), [0.4, 0.3, 0.3])


def test_bounds_of_two_assets():
    pairs = [(0, 0.3), (0.1, 1)]
    for bounds in (pairs, np.array(pairs), ([0, 0.1], [0.3, 1]), (0, pd.Series([0.3, 1]))):
        assert_allclose(rc.min_variance_weights(np.eye(2), bounds=bounds), [0.3, 0.7])
    for bounds in (tuple(pairs), np.array(pairs).tolist()):
        with pytest.raises(ValueError, match="With two assets"):
            rc.min_variance_weights(np.eye(2), bounds=bounds)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ((0, 0.3), "upper bounds of the 3 assets sum to 0.9"),
        ((0.5, 1), "lower bounds of the 3 assets sum to 1.5"),
        ({"b": (1, 0)}, "no weight for assets 'b'"),
        ({"z": (0, 0)}, "unknown: 'z'"),
        ({"a": 0.3}, "needs a pair"),
        ((0, np.nan), "NaN"),
        ((0, [1, 1]), "each of 3 columns"),
        (0.5, "bounds must be"),
        ((0, 1, 2), "bounds must be"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(ValueError, match=message):
        rc.min_variance_weights(NAMED, bounds=bounds)


@pytest.mark.parametrize("cov", [[[1, 2], [2, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 1]]])
def test_an_indefinite_matrix_is_refused(cov):
    with pytest.raises(ValueError, match="indefinite"):
        rc.min_variance_weights(cov, bounds=(0, 1))


def test_a_solver_that_stops_short_gives_the_optimum_or_an_error(monkeypatch):
    cov = stocks().cov()
    monkeypatch.setattr(_bounded, "_MOST_ITERATIONS", 1)
    monkeypatch.setattr(_bounded, "_BOLD_ROUNDS", 0)
    assert_optimal(cov, rc.min_variance_weights(cov, bounds=(0, 0.1)), 0, 0.1)
    monkeypatch.setattr(_bounded, "_MOST_ROUNDS", 2)
    with pytest.raises(RuntimeError, match="did not converge"):
        rc.min_variance_weights(cov, bounds=(0, 0.1))


@pytest.mark.parametrize("seed", range(30))
def test_near_twins(seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(12, 3))
    y[:, 0] = y[:, 1] + 1e-7 * rng.normal(size=12)
    cov = np.cov(y.T)
    assert_optimal(cov, rc.min_variance_weights(cov, bounds=(0, 1)), 0, 1)


@pytest.mark.parametrize("room", 10.0 ** np.arange(-15, -3))
@pytest.mark.parametrize("p", [3, 60])
def test_bounds_that_leave_next_to_no_room(p, room):
    fit = rc.factor_covariance(rc.simulate_factor_model(100, p, rng=0).returns)
    riskiest = (fit.covariance @ np.ones(p)).argsort()
    for bounds, moved in ((0, 1 / p + room), riskiest[-1]), ((1 / p - room, None), riskiest[0]):
        weights = rc.min_variance_weights(fit, bounds=bounds)
        assert weights.sum() == pytest.approx(1, abs=2e-12)
        assert np.abs(weights - 1 / p).max() < 1.01 * p * room + 1e-12
        assert room < 1e-11 or np.abs(weights - 1 / p).argmax() == moved
