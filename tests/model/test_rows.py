"""Distances, likelihoods and components, against other libraries on the dense matrix."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import mahalanobis
from scipy.stats import multivariate_normal

import robcovstat as rc
from tests.helpers import dated_market

HERE = Path(__file__).parent
Y, F = dated_market()
FITS = {
    "paper": lambda: rc.factor_covariance(Y, F, tau=0.05),
    "tuned": lambda: rc.tuned_covariance(Y),
    "forecast": lambda: rc.portfolio_covariance(Y, F),
    "format 1": lambda: pickle.loads((HERE / "fit-format-1.pickle").read_bytes())[0],
    "format 2": lambda: rc.load_fit(HERE / "fit-format-2.npz"),
}


@pytest.mark.parametrize("kind", FITS)
def test_rows_with_gaps_count_by_their_cells(rng, kind):
    fit = FITS[kind]()
    cov, centre, p = np.asarray(fit.covariance), np.asarray(fit.location), len(fit.assets)
    x = rng.multivariate_normal(centre, cov, 6)
    x[1, 0] = x[2, 1:] = x[3] = np.nan
    rows = pd.DataFrame(x, list("abcdef"), fit.assets).iloc[:, ::-1]
    distances, densities, scores = (
        fit.mahalanobis(rows),
        fit.log_likelihood(rows),
        fit.scores(rows, 2),
    )
    for name, row in zip("abcef", np.delete(x, 3, axis=0), strict=True):
        o = ~np.isnan(row)
        own = cov[np.ix_(o, o)]
        assert distances[name] == pytest.approx(
            mahalanobis(row[o], centre[o], np.linalg.inv(own)) ** 2
        )
        assert densities[name] == pytest.approx(multivariate_normal(centre[o], own).logpdf(row[o]))
        expected = cov[:, o] @ np.linalg.solve(own, (row - centre)[o])
        assert_allclose(scores.loc[name], expected @ np.asarray(fit.components(2).vectors))
    assert np.isnan([distances["d"], densities["d"], *scores.loc["d"]]).all()
    assert fit.mahalanobis(rows.loc["a"]) == pytest.approx(distances["a"])
    assert p == len(np.asarray(fit.partial_correlation))


@pytest.mark.parametrize("tau", [None, 0.25])
def test_a_large_fit_needs_no_dense_matrix(rng, monkeypatch, tau):
    z = rng.standard_normal((100, 2100)) + rng.standard_normal((100, 1))
    z[:, 1::2] += z[:, ::2]
    fit = rc.factor_covariance(z, n_latent=1, tau=tau)
    cov, x = fit.covariance, z[:2].copy()
    x[1, :50] = np.nan
    if tau is None:
        monkeypatch.setenv("ROBCOVSTAT_MEMORY_GB", "0.02")
    for found, row, start in zip(fit.log_likelihood(x), x - fit.location, (0, 50), strict=True):
        own, row = cov[start:, start:], row[start:]
        assert -2 * found == pytest.approx(
            np.linalg.slogdet(2 * np.pi * own)[1] + row @ np.linalg.solve(own, row)
        )
    assert_allclose(fit.components(3).values, np.linalg.eigvalsh(cov)[:-4:-1])


def test_components_are_the_leading_eigenpairs():
    fit = FITS["paper"]()
    values, vectors = np.linalg.eigh(fit.covariance)
    found = fit.components(3)
    assert_allclose(found.values, values[:-4:-1])
    assert_allclose(found.share, values[:-4:-1] / values.sum())
    assert_allclose(np.abs(found.vectors.T @ vectors[:, :-4:-1]), np.eye(3), atol=1e-9)
    assert list(found.vectors) == ["PC1", "PC2", "PC3"]


def test_distances_and_partial_correlations_are_rs(r):
    from robcovstat.interop.r import from_r, r_function, to_r

    fit = FITS["tuned"]()
    cov, centre = (to_r(np.asarray(x)) for x in (fit.covariance, fit.location))
    assert_allclose(
        fit.partial_correlation, from_r(r_function("corpcor::cor2pcor")(cov)), atol=1e-9
    )
    assert_allclose(
        fit.mahalanobis(Y),
        from_r(r_function("stats::mahalanobis")(to_r(Y.to_numpy()), centre, cov)),
    )


def test_rows_may_hold_the_columns_that_were_left_out_but_no_others():
    y = Y.assign(flat=1.0)
    for table in y, y.to_numpy():
        fit = rc.factor_covariance(table, min_obs=20)
        assert_allclose(fit.mahalanobis(table), fit.mahalanobis(Y.to_numpy()))
    with pytest.raises(ValueError, match="Missing: 'A0'"):
        FITS["paper"]().mahalanobis(Y.drop(columns="A0"))


def test_spatial_kendall_is_the_mean_over_pairs(rng):
    z = rng.standard_cauchy((30, 4)) + 1e4
    z[1], z[3] = z[0], z[2] + 1e-7
    d = (z[:, None] - z).reshape(-1, 4)
    d = d[d.any(axis=1)]
    assert_allclose(
        rc.spatial_kendall(z), np.mean([np.outer(x, x) / (x @ x) for x in d], axis=0), atol=1e-10
    )


@pytest.mark.filterwarnings("error")
def test_kendall_warns_of_heavy_ties(rng):
    z = rng.standard_normal((200, 3))
    rc.kendall_corr(z.round(1))
    for call in rc.kendall_corr, rc.kendall_cov, lambda x: rc.factor_covariance(x, pilot="kendall"):
        with pytest.warns(UserWarning, match="so many ties"):
            call(z.round().clip(-2, 2))


@pytest.mark.parametrize("kind", FITS)
def test_impute_gives_the_conditional_mean_and_keeps_the_rest(rng, kind):
    fit = FITS[kind]()
    cov, centre = np.asarray(fit.covariance), np.asarray(fit.location)
    x = rng.multivariate_normal(centre, cov, 30)
    x[rng.random(x.shape) < np.linspace(0, 1, 30)[:, None]] = np.nan
    rows = pd.DataFrame(x, [f"row {t}" for t in range(30)], fit.assets).iloc[:, ::-1]
    before, found = rows.copy(), fit.impute(rows)
    pd.testing.assert_frame_equal(found.where(rows.notna()), before, check_exact=True)
    pd.testing.assert_frame_equal(rows, before)
    for row, filled in zip(x, found.to_numpy()[:, ::-1], strict=True):
        o = ~np.isnan(row)
        assert_allclose(
            filled, centre + cov[:, o] @ np.linalg.solve(cov[np.ix_(o, o)], (row - centre)[o])
        )
    pd.testing.assert_series_equal(fit.impute(rows.iloc[9]), found.iloc[9])
    assert_allclose(fit.impute(x), found.iloc[:, ::-1])
    assert_allclose(fit.impute(x[9]), found.iloc[9, ::-1])


def test_impute_keeps_types_and_the_columns_that_were_left_out():
    y = Y.assign(count=np.arange(len(Y)) % 7, flat=1.0, rare=np.nan).astype({"A1": "Float64"})
    y.iloc[5, :2] = np.nan
    found = rc.factor_covariance(y, min_obs=20).impute(y)
    pd.testing.assert_frame_equal(found.iloc[:, 2:], y.iloc[:, 2:], check_exact=True)
    assert np.isfinite(found.iloc[5, :2]).all()


@pytest.mark.parametrize("rows", [Y[:0], Y[:0].to_numpy()])
def test_no_rows_give_no_answers(rows):
    fit = FITS["paper"]()
    assert fit.mahalanobis(rows).shape == fit.log_likelihood(rows).shape == (0,)
    assert fit.scores(rows, 2).shape == (0, 2)
    assert fit.impute(rows).shape == rows.shape


@pytest.mark.parametrize(("p", "tau"), [(150, 0.1), (2100, None), (2100, 0.25)])
def test_many_missing_cells_in_many_columns(rng, p, tau):
    z = rng.standard_normal((100, p)) + rng.standard_normal((100, 1))
    z[:, 1::2] += z[:, ::2]
    fit = rc.factor_covariance(z, n_latent=1, tau=tau)
    cov, x = fit.covariance, z[:4] - fit.location
    x[rng.random(x.shape) < np.array([[0.02], [0.4], [0.6], [0.98]])] = np.nan
    filled, distances = fit.impute(x + fit.location), fit.mahalanobis(x + fit.location)
    for t, o in enumerate(~np.isnan(x)):
        solution = np.linalg.solve(cov[np.ix_(o, o)], x[t, o])
        assert_allclose(filled[t], fit.location + cov[:, o] @ solution, atol=1e-8)
        assert distances[t] == pytest.approx(solution @ x[t, o])


@pytest.mark.parametrize("estimator", [rc.tuned_covariance, rc.factor_covariance])
@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1), np.arange(12) * 5 % 12])
def test_components_of_columns_in_very_different_units(rng, estimator, order):
    z = rng.standard_normal((500, 12)) + rng.standard_normal((500, 1))
    fit = estimator(z * np.logspace(-6, 6, 12)[order])
    found, cov = fit.components(12), fit.covariance
    # Units a factor of 12 apart make each component nearly one column given all larger ones.
    falling = np.argsort(-np.diag(cov))
    assert_allclose(
        found.values, np.diag(np.linalg.cholesky(cov[np.ix_(falling, falling)])) ** 2, rtol=0.01
    )
    assert np.log(found.values).sum() == pytest.approx(np.linalg.slogdet(cov)[1], abs=1e-8)
    white = found.vectors / np.sqrt(found.values)
    assert_allclose(white.T @ cov @ white, np.eye(12), atol=1e-6)
