"""Against exact factor models, scikit-learn and statsmodels. `validation/r` has `factanal`."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import FactorAnalysis
from statsmodels.multivariate.factor_rotation import rotate_factors

import robcovstat as rc
from robcovstat import plots
from tests.helpers import correlation
from validation.grid import LAWS, Case

PATTERN = np.zeros((12, 3))
PATTERN[range(12), [0] * 5 + [1] * 4 + [2] * 3] = np.tile([0.8, 0.7, 0.6], 4)
PATTERN[1] *= -1
PHI = np.array([[1, 0.4, -0.2], [0.4, 1, 0.3], [-0.2, 0.3, 1]])
TRUTH = PATTERN @ PHI @ PATTERN.T
UNIQUE = 1 - TRUTH.diagonal()
TRUTH += np.diag(UNIQUE)
NAMES = [f"item {k}" for k in range(12)]


def exactly(truth, n=20_000):
    """Bounded rows whose sample covariance is `truth`, so that nothing is capped."""
    z = np.random.default_rng(0).uniform(size=(n, len(truth)))
    return np.linalg.qr(z - z.mean(axis=0))[0] @ np.linalg.cholesky(truth).T * np.sqrt(n - 1)


def drawn(rng, n):
    return pd.DataFrame(rng.multivariate_normal(np.zeros(12), TRUTH, n), columns=NAMES)


@pytest.fixture(scope="module")
def items():
    return pd.DataFrame(7 + exactly(TRUTH) * np.logspace(-3, 3, 12), columns=NAMES)


@pytest.fixture(scope="module")
def found(items):
    return rc.factor_analysis(items)


def test_an_exact_model_comes_back(found):
    assert_allclose(found.loadings, PATTERN, atol=1e-4)
    assert_allclose(found.factor_correlation, PHI, atol=1e-4)
    assert_allclose(found.uniquenesses, UNIQUE, atol=1e-4)
    assert_allclose(found.variance_shares, (PATTERN**2).mean(axis=0), atol=1e-4)
    assert found.rms_residual < 1e-4
    assert found.heywood.empty
    assert list(found.loadings.index) == NAMES


@pytest.mark.parametrize("rotation", ["oblimin", "varimax", "promax", "none", None])
def test_every_rotation_keeps_the_model_and_has_one_order_and_sign(rng, items, rotation):
    found = rc.factor_analysis(items, 3, rotation=rotation)
    loadings, phi = np.asarray(found.loadings), np.asarray(found.factor_correlation)
    assert_allclose(loadings @ phi @ loadings.T + np.diag(UNIQUE), TRUTH, atol=1e-4)
    assert (np.diff((loadings**2).sum(axis=0)) < 0).all()
    assert (loadings.sum(axis=0) > 0).all()
    assert np.array_equal(phi, np.eye(3)) == (rotation not in ("oblimin", "promax"))
    shuffled = rc.factor_analysis(items[rng.permutation(NAMES)][::-1], 3, rotation=rotation)
    assert_allclose(shuffled.loadings.loc[NAMES], loadings, atol=1e-4)


def test_varimax_is_that_of_statsmodels_on_rows_of_length_one(items):
    plain, found = (rc.factor_analysis(items, 3, rotation=x).loadings for x in (None, "varimax"))
    lengths = np.linalg.norm(plain, axis=1, keepdims=True)
    expected = rotate_factors(plain.to_numpy() / lengths, "varimax")[0] * lengths
    assert_allclose(np.sort(np.abs(found), axis=1), np.sort(np.abs(expected), axis=1), atol=1e-4)


@pytest.mark.parametrize("rotation", ["oblimin", "varimax"])
def test_two_equal_factors_leave_the_saddle_that_they_start_on(rotation):
    pattern = np.kron(np.eye(2), np.full((4, 1), 0.7))
    truth = pattern @ [[1, 0.2], [0.2, 1]] @ pattern.T + 0.51 * np.eye(8)
    loadings = rc.factor_analysis(exactly(truth), 2, rotation=rotation).loadings
    assert np.abs(loadings).min(axis=1).max() < 0.08


def test_too_few_factors_get_the_likelihoods_maximum(items):
    z = (items - items.mean()) / items.std()
    expected = FactorAnalysis(2, tol=1e-8, svd_method="lapack").fit(z)
    found = rc.factor_analysis(items, 2, rotation=None)
    assert_allclose(found.uniquenesses, expected.noise_variance_, atol=2e-3)
    residuals = (TRUTH - expected.get_covariance())[np.triu_indices(12, 1)]
    assert found.rms_residual == pytest.approx(np.sqrt(np.mean(residuals**2)), abs=1e-3)


@pytest.mark.parametrize("law", LAWS)
def test_many_rows_of_any_law(rng, law):
    case = Case(law, gaps="missing where another is high" if law == "normal" else "none")
    y = case.draw(rng)[0]
    found = rc.factor_analysis(y, nan_policy="em")
    implied = found.loadings @ found.loadings.T + np.diag(found.uniquenesses)
    assert found.n_factors == 1
    assert_allclose(implied, correlation(case.truth()[1]), atol=0.06)


def test_scores_are_the_regression_on_each_rows_own_cells(items, found):
    rows = items[:3].copy()
    rows.iloc[1, [0, 5, 6]] = rows.iloc[2] = np.nan
    scores, z = found.scores(rows[NAMES[::-1]]), (rows - items.mean()) / items.std()
    for k in 0, 1:
        seen = z.iloc[k].notna().to_numpy()
        weights = np.linalg.solve(TRUTH[np.ix_(seen, seen)], PATTERN[seen] @ PHI)
        assert_allclose(scores.iloc[k], z.iloc[k][seen] @ weights, atol=1e-3)
    assert scores.iloc[2].isna().all()
    assert_allclose(pickle.loads(pickle.dumps(found)).scores(rows.iloc[1]), scores.iloc[1])


@pytest.mark.filterwarnings("ignore:.*of the rows are flagged")
def test_a_fit_stands_for_the_data(rng):
    clean = drawn(rng, 1000)
    spoiled = clean.mask(rng.random(clean.shape) < 0.03, 8)
    found = rc.factor_analysis(rc.find_outliers(spoiled).fit)
    assert_allclose(found.loadings, PATTERN, atol=0.12)
    assert np.abs(rc.factor_analysis(spoiled, 3).uniquenesses - UNIQUE).max() > 0.2
    assert found.scores(clean).corrwith(rc.factor_analysis(clean).scores(clean)).min() > 0.99


def test_more_columns_than_rows(rng):
    pattern = np.kron(np.eye(3), np.full((200, 1), 0.7))
    y = rng.standard_normal((80, 3)) @ pattern.T + 0.51**0.5 * rng.standard_normal((80, 600))
    found = rc.factor_analysis(y, rotation="varimax")
    assert found.n_factors == 3
    assert found.uniquenesses.mean() == pytest.approx(0.51, abs=0.08)
    main = np.abs(found.loadings).argmax(axis=1).reshape(3, 200)
    assert sorted(main[:, 0]) == [0, 1, 2]
    assert (main == main[:, :1]).mean() > 0.99
    assert "and 540 more" in found.summary()


def test_the_count_finds_a_weak_factor(rng):
    """Its eigenvalue is 1.24, and the largest of noise is 1.33."""
    assert np.mean([rc.factor_analysis(drawn(rng, 500)).n_factors == 3 for _ in range(10)]) > 0.8


def test_noise_has_no_factor():
    with pytest.warns(UserWarning, match="no factor"):
        found = rc.factor_analysis(y := exactly(np.eye(5), 500))
    assert (found.loadings.shape, found.scores(y).shape) == ((5, 0), (500, 0))
    assert_array_equal(found.uniquenesses, 1)
    assert "0, with 0.0%" in found.summary()


def test_a_heywood_case_is_named():
    """One factor would need a squared loading of 0.8 × 0.8 / 0.5 on the first column."""
    y = exactly(np.array([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]]))
    with pytest.warns(UserWarning, match="Heywood case.*'a', whose"):
        found = rc.factor_analysis(pd.DataFrame(y, columns=list("abc")), 1)
    assert list(found.heywood) == ["a"]
    assert "Heywood" in found.summary()


@pytest.mark.parametrize("rotation", ["oblimin", "promax"])
def test_a_fit_with_no_correlation_has_empty_factors(rng, rotation):
    fit = rc.factor_covariance(drawn(rng, 50), n_latent=0, tau=2.0)
    with pytest.warns(UserWarning, match="only 0 of the 2"):
        found = rc.factor_analysis(fit, 2, rotation=rotation)
    assert_array_equal(found.loadings, 0)


def test_the_summary_and_the_plot(found):
    lines = found.summary(cutoff=0.3).splitlines()
    assert ["item", "1", "-0.70", "0.49", "0.51"] in [line.split() for line in lines]
    assert "-0.00" not in found.summary()
    assert lines[-3].split() == ["F1", "1.00", "0.40", "-0.20"]
    ax = plots.loadings(found, most=6, ax=Figure().subplots())
    shown = [label.get_text() for label in ax.get_yticklabels()]
    assert {"item 0", "item 3", "item 6", "item 7", "item 9", "item 10"} == set(shown)
    assert_allclose(ax.images[0].get_array(), found.loadings.loc[shown])


def test_other_libraries_get_arrays(items, found):
    other = rc.factor_analysis(table := pl.DataFrame(items.to_dict("list")))
    assert isinstance(other.factor_correlation, np.ndarray)
    assert_allclose(other.scores(table.select(NAMES[::-1])), found.scores(items), atol=1e-4)
    assert "item 11" in other.summary()


@pytest.mark.parametrize(
    ("part", "options", "message"),
    [
        (
            np.s_[:, :5],
            {"n_factors": 3},
            "3 factors are too many: 5 columns can identify at most 2",
        ),
        (np.s_[:, :2], {}, "too few columns"),
        (np.s_[:9], {}, "too few rows: 9"),
        (np.s_[:], {"n_factors": 0}, "at least 1"),
        (np.s_[:], {"n_factors": "all"}, "'auto'"),
        (np.s_[:], {"rotation": "geomin"}, "'oblimin', 'varimax', 'promax'"),
    ],
)
def test_refusals(items, part, options, message):
    with pytest.raises(ValueError, match=message):
        rc.factor_analysis(items.iloc[part], **options)
    with pytest.raises(ValueError, match='nan_policy="em"'):
        rc.factor_analysis(items.mask(items > 500))
