"""The tuned estimator on plain tables, against the sample covariance and a known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import correlation, equicorrelated, stein_loss
from validation.tuned import TRUTHS, draw

pytestmark = pytest.mark.filterwarnings("error")


def variance_ratios(fit, z):
    return np.diag(fit.covariance) / z.var(axis=0, ddof=1)


def test_many_normal_rows_give_their_correlation(rng):
    fit = rc.tuned_covariance(equicorrelated(rng, 20_000, 20, 0.5))
    assert_allclose(fit.correlation[np.triu_indices(20, 1)], 0.5, atol=0.02)
    assert fit.mixture.loc["diagonal", "weight"] < 0.02


TABLES = {
    "counts with a common rate": lambda rng, n: rng.poisson(rng.gamma(3, 0.3, (n, 1)), (n, 6)),
    "rare flags": lambda rng, n: equicorrelated(rng, n, 6, 0.7) > [3.2, 3, 2.5, 2, 1, 0],
    "mostly zeros": lambda rng, n: np.maximum(equicorrelated(rng, n, 6, 0.5) - 1.5, 0),
    "rows of zeros": lambda rng, n: equicorrelated(rng, n, 6, 0.5) * (rng.random((n, 1)) < 0.45),
    "a share of large rows": lambda rng, n: (
        equicorrelated(rng, n, 6, 0.5) * np.where(rng.random((n, 1)) < 0.02, 10, 1)
    ),
    "a small group apart": lambda rng, n: (
        equicorrelated(rng, n, 30, 0.5) + 5 * (rng.random((n, 1)) < 0.005)
    ),
    "shares of a whole": lambda rng, n: rng.dirichlet([1, 2, 3, 4], n),
    "dummies of one factor": lambda rng, n: np.eye(4)[rng.integers(4, size=n)],
}


@pytest.mark.parametrize("kind", TABLES)
def test_many_rows_give_the_sample_covariance(rng, kind):
    z = TABLES[kind](rng, 20_000).astype(float)
    fit = rc.tuned_covariance(z)
    assert_allclose(fit.correlation, np.corrcoef(z.T), atol=0.03)
    assert_allclose(variance_ratios(fit, z), 1, atol=0.05)
    assert_allclose((fit.location - z.mean(axis=0)) / z.std(axis=0), 0, atol=0.01)


@pytest.mark.parametrize("kind", ["late columns", "a late regime", "rising volatility"])
def test_many_dated_rows_give_the_sample_covariance(rng, kind):
    n = 20_000
    z = np.hstack([rng.standard_normal((n, 3)), equicorrelated(rng, n, 3, 0.8)])
    if kind == "a late regime":
        z[:, 0] = np.arange(n) > 17_000
        z[:, 1] += 2 * z[:, 0]
    if kind == "rising volatility":
        z *= np.linspace(0.2, 3, n)[:, None]
    table = pd.DataFrame(z, pd.date_range("1950", periods=n), copy=True)
    if kind == "late columns":
        table.iloc[:16_000, 3:] = np.nan
    assert_allclose(
        rc.tuned_covariance(table, nan_policy="em").correlation, table.corr(), atol=0.04
    )


@pytest.mark.parametrize(("n", "tolerance"), [(5000, 0.02), (500, 0.15)])
def test_light_tails_keep_their_variance_beside_heavy_ones(rng, n, tolerance):
    z = np.column_stack([rng.random(n) < 0.3, rng.random(n), rng.lognormal(size=(n, 6))])
    ratios = variance_ratios(rc.tuned_covariance(z), z)
    assert_allclose(ratios[:2], 1, atol=tolerance)
    assert np.median(ratios[2:]) == pytest.approx(1, abs=max(0.05, tolerance))


@pytest.mark.parametrize("observed", [False, True])
def test_a_few_events_are_no_outliers(rng, observed):
    f = rng.standard_normal((1000, 1))
    z = np.column_stack([np.arange(1000) % 200 == 7, f + equicorrelated(rng, 1000, 4, 0.5)])
    fit = rc.tuned_covariance(z, f if observed else None)
    assert_allclose(variance_ratios(fit, z), 1, atol=0.05)


@pytest.mark.parametrize("size", [50, 1e6, 1e100])
def test_gross_cells_cost_little(rng, size):
    truth = TRUTHS["AR(1)"](60)
    z = draw(truth, 200, np.inf, rng)
    spoiled = np.where(rng.random(z.shape) < 0.005, size, z)
    clean = stein_loss(rc.tuned_covariance(z).covariance, truth)
    with pytest.warns(UserWarning, match="far outside the other values"):
        found = stein_loss(rc.tuned_covariance(spoiled).covariance, truth)
    assert found < 1.5 * clean


def test_copies_of_rows_do_not_vouch_for_the_sample_covariance(rng):
    z = equicorrelated(rng, 40, 60, 0.3)
    assert rc.tuned_covariance(np.vstack([z, z])).mixture.loc["sample", "weight"] < 0.2


def test_the_order_of_discrete_rows_has_no_say(rng):
    z = np.digitize(equicorrelated(rng, 300, 5, 0.4), [-1.5, -0.5, 0.5, 1.5])
    first, second = (rc.tuned_covariance(x).covariance for x in (z, rng.permutation(z)))
    assert_allclose(first, second, atol=1e-5)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_the_truth_has_the_least_held_out_loss(rng, gaps):
    """On skewed rows, where a Student loss prefers a matrix that is smaller and rounder."""
    mixing = rng.standard_normal((4, 4))
    z, truth = rng.exponential(size=(20_000, 4)) @ mixing, mixing.T @ mixing
    z[rng.random(z.shape) < gaps] = np.nan
    wrong = [0.9 * truth, 1.1 * truth, 0.9 * truth + 0.1 * np.diag(np.diag(truth))]
    candidates = {k: lambda y, f, matrix=x: matrix for k, x in enumerate([truth, *wrong])}
    fit = rc.tuned_covariance(z, candidates=candidates, nan_policy="em")
    assert fit.mixture["loss"].argmin() == 0
    assert_allclose(correlation(fit.covariance), correlation(truth), atol=0.01)
    assert_allclose(np.diag(fit.covariance), np.diag(truth), rtol=0.03)
