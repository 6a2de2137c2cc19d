"""Each part of the search beside a naive twin, or a known law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from robcovstat._kernels.runner import SERIAL
from robcovstat.outliers import _cells, _left_out
from robcovstat.outliers._laws import beyond_chance, cutoff_by_own_tails
from robcovstat.outliers._left_out import LeftOut, best_multiple, plain_moment
from robcovstat.outliers._scales import pooled_sd, reweighted_sd
from robcovstat.outliers._skewness import ShiftedLog
from tests.helpers import equicorrelated
from validation.outliers.designs import NORMAL_LAWS


def without_row(z, seen, t, ridge):
    """The mean and the ridged covariance of the other seen rows, over the count of all."""
    others = z[seen & (np.arange(len(z)) != t)]
    x = others - others.mean(axis=0)
    return others.mean(axis=0), x.T @ x / seen.sum() + np.diag(ridge)


def residual(x, covariance, j, given):
    given = given & (np.arange(len(x)) != j)
    slopes = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given, j])
    error = np.sqrt(covariance[j, j] - slopes @ covariance[given, j])
    return (x[j] - slopes @ x[given]) / error, error


def distance(x, covariance, cells):
    return x[cells] @ np.linalg.solve(covariance[np.ix_(cells, cells)], x[cells])


def spoiled_model(rng, n, p):
    """A fit to two thirds of the clean rows, which judges all rows with bad and missing cells."""
    clean, seen = NORMAL_LAWS["Chain"](rng, n, p), np.arange(n) % 3 > 0
    z = clean + rng.choice([0, 4, np.nan], (n, p), p=[0.75, 0.15, 0.1])
    # With cells missing from the rows that it saw, a long table's formula is not exact.
    z = np.where(np.isnan(z) & seen[:, None] & (n > p), clean, z)
    ridge = rng.uniform(0.1, 0.5, p)
    return LeftOut(z, seen, plain_moment(clean[seen]), ridge), z, clean, seen, ridge


@pytest.mark.parametrize(("n", "p"), [(60, 8), (12, 30)])
def test_cells_are_judged_as_by_regressions_without_their_row(rng, n, p):
    model, z, clean, seen, ridge = spoiled_model(rng, n, p)
    start, is_free = rng.random((n, p)) < 0.3, np.ones((n, p), dtype=bool)
    found = _cells.judge(model, start, is_free, np.full(n, 2.5), SERIAL)
    assert (start & ~found.aside & (z == z)).any()  # so cells were also taken back
    assert (found.aside == (np.abs(found.residuals) > 2.5)).all()
    for t in range(n):
        centre, covariance = without_row(clean, seen, t, ridge)
        x, present = z[t] - centre, z[t] == z[t]
        good = present & ~found.aside[t]
        expected = np.transpose([residual(x, covariance, j, good) for j in np.flatnonzero(present)])
        assert_allclose([found.residuals[t, present], found.errors[t, present]], expected, 1e-7)
        assert_allclose(found.whole[t], distance(x, covariance, present))
        assert_allclose(found.remaining[t], distance(x, covariance, good), atol=1e-9)


def test_a_wide_table_is_judged_nearly_as_by_the_exact_search(rng, monkeypatch):
    model, z, *_ = spoiled_model(rng, 30, 400)
    arguments = model, np.zeros(z.shape, bool), np.ones(z.shape, bool), np.full(30, 4.0), SERIAL
    quick = _cells.judge(*arguments)
    monkeypatch.setattr(_cells, "_MANY_COLUMNS", 400)
    exact = _cells.judge(*arguments)
    assert exact.aside.mean() > 0.1
    assert (quick.aside != exact.aside).mean() < 0.01
    assert_allclose(quick.whole, exact.whole, 1e-4)
    assert np.nanmedian(np.abs(quick.residuals - exact.residuals)) < 0.1


@pytest.mark.parametrize(("n", "p"), [(40, 6), (15, 40)])
def test_the_ridge_has_the_least_loss_on_rows_left_out(rng, n, p):
    z, target, seen = equicorrelated(rng, n, p, 0.6), rng.uniform(0.5, 1, p), np.ones(n, bool)

    def loss(multiple):
        fits = (without_row(z, seen, t, multiple * target) for t in range(n))
        return sum(
            p * np.log(distance(x - centre, cov, np.ones(p, bool))) + np.linalg.slogdet(cov)[1]
            for x, (centre, cov) in zip(z, fits, strict=True)
        )

    assert best_multiple(plain_moment(z), target) == min(_left_out._MULTIPLES, key=loss)


@pytest.mark.parametrize(("n", "p", "ridge"), [(200, 100, 1e3), (150, 100, 1e-3), (40, 400, 5.0)])
def test_the_inflation_is_that_of_new_rows(rng, n, p, ridge):
    variances = np.resize([1.0, 9.0], p)
    z = rng.standard_normal((n, p)) * np.sqrt(variances)
    ratio = np.linalg.solve(np.cov(z.T) + ridge * np.eye(p), np.diag(variances))
    expected = p * np.trace(ratio @ ratio) / np.trace(ratio) ** 2
    model = LeftOut(z, np.ones(n, bool), plain_moment(z), np.full(p, ridge))
    assert expected > 1.5
    assert model.inflation() == pytest.approx(expected, rel=0.15)


def test_the_scale_is_consistent_and_resists_a_third(rng):
    x = 2 * rng.standard_normal((100_000, 2))
    x[:33_000, 1] = 1e6
    assert_allclose(reweighted_sd(x), 2, rtol=0.02)


def test_beyond_chance_is_benjamini_and_hochbergs_rule(rng):
    pvalues = rng.random(200) ** 4
    assert (beyond_chance(pvalues) == (stats.false_discovery_control(pvalues) <= 0.05)).all()


def test_heavy_tails_are_not_taken_for_bad_cells(rng):
    heavy, spoiled = rng.standard_t(4, 20_000), rng.standard_normal(20_000)
    spoiled[:1000] = 5
    heavy, spoiled = heavy / pooled_sd(heavy), spoiled / pooled_sd(spoiled)
    assert (np.abs(heavy) > 3).mean() > 0.02
    assert (np.abs(heavy) > cutoff_by_own_tails(heavy, np.inf)).mean() < 0.002
    assert 3 <= cutoff_by_own_tails(spoiled, np.inf) < 3.3


def test_the_transformation_finds_a_shifted_lognormal_despite_outliers(rng):
    t = rng.standard_normal((50_000, 1))
    y = np.c_[7 + np.exp(t), 7 - 3 * np.exp(-t / 2), 2 * t]
    y[:500] = 1e9
    found = ShiftedLog.of(y)
    assert_allclose(found.g, [1, 0.5, 0], atol=0.07)
    middle = (np.abs(t[:, 0]) < 1) & (np.arange(len(t)) >= 500)
    assert np.abs(found.forward(y)[middle] - t[middle]).max() < 0.08
    wide = np.linspace(-50, 50, 201)[:, None] + np.zeros(3)
    assert (np.diff(found.forward(wide), axis=0) > 0).all()
    assert_allclose(found.backward(found.forward(wide)), wide, atol=1e-9)
