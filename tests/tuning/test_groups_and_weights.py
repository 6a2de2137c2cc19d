"""`groups` against the pooled sample covariance, and `row_weights` against the population."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_iris
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import robcovstat as rc
from tests.helpers import assert_same_cov, equicorrelated, stein_loss
from validation.grid import Case

IRIS = load_iris(as_frame=True)
FLOWERS, SPECIES = IRIS.data, pd.Series(IRIS.target_names[IRIS.target], name="species")


@pytest.fixture(scope="module")
def iris():
    return rc.tuned_covariance(FLOWERS.join(SPECIES), groups="species")


def pooled(y, labels):
    residuals = np.asarray(y - pd.DataFrame(y).groupby(np.asarray(labels)).transform("mean"))
    return residuals.T @ residuals / (len(y) - len(set(labels)))


def in_groups(rng, y, size):
    labels = np.arange(len(y)) // size
    return y + 50 * rng.standard_normal(y.shape)[labels], labels


def test_iris(iris):
    assert_allclose(np.diag(iris.covariance), np.diag(pooled(FLOWERS, SPECIES)), rtol=0.15)
    pd.testing.assert_frame_equal(
        iris.group_centres, FLOWERS.groupby(SPECIES.to_numpy()).mean(), atol=0.02
    )
    assert_allclose(iris.location, FLOWERS.mean(), atol=0.02)
    assert (iris.n_obs, iris.effective_rows) == (150, pytest.approx(148))
    assert "'setosa', 'versicolor', 'virginica'" in iris.summary()


def test_discriminant_analysis_agrees_with_scikit_learn(iris):
    scores = pd.DataFrame({g: iris.log_likelihood(FLOWERS, groups=g) for g in SPECIES.unique()})
    expected = LinearDiscriminantAnalysis().fit(FLOWERS, SPECIES).predict(FLOWERS)
    assert (scores.idxmax(axis=1) == expected).mean() > 0.98


def test_rows_are_measured_from_their_own_centres(iris):
    own = FLOWERS - iris.group_centres.loc[SPECIES].to_numpy()
    expected = np.einsum("ti,ij,tj->t", own, iris.precision, own)
    assert_allclose(iris.mahalanobis(FLOWERS, groups=SPECIES[::-1]), expected)
    assert_allclose(iris.mahalanobis(FLOWERS.join(SPECIES), groups="species"), expected)
    with pytest.raises(ValueError, match="no group 'rose'"):
        iris.mahalanobis(FLOWERS, groups="rose")
    with pytest.raises(ValueError, match="has no groups"):
        rc.tuned_covariance(FLOWERS).mahalanobis(FLOWERS, groups=SPECIES)


def test_impute_fills_about_the_groups_centre(iris):
    table = pd.concat([SPECIES, FLOWERS], axis=1)
    table.iloc[0, 1:] = np.nan
    filled = iris.impute(table, groups="species")
    assert_allclose(filled.iloc[0, 1:].astype(float), iris.group_centres.loc["setosa"])
    pd.testing.assert_frame_equal(filled[1:], table[1:])
    with pytest.warns(UserWarning, match="Pass groups="):
        iris.impute(FLOWERS)


@pytest.mark.parametrize("size", [2, 3, 5, 100])
@pytest.mark.parametrize("law", ["counts", "0/1", "mixed"])
def test_many_rows_give_the_pooled_covariance(rng, law, size):
    y, labels = in_groups(rng, Case(law, (12_000, 6)).draw(rng)[0], size)
    assert_same_cov(rc.tuned_covariance(y, groups=labels).covariance, pooled(y, labels), 0.02)


@pytest.mark.parametrize("size", [2, 3, 1000])
@pytest.mark.parametrize("gaps", ["20% at random", "missing where another is high"])
def test_missing_values_in_groups_of_any_size(rng, gaps, size):
    """Maximum likelihood would give a half of the truth in pairs, and two thirds in threes."""
    case = Case(shape=(24_000, 3), gaps=gaps)
    y, labels = in_groups(rng, case.draw(rng)[0], size)
    fit = rc.tuned_covariance(y, groups=labels, nan_policy="em")
    assert_same_cov(fit.covariance, case.truth()[1], 0.07)


def test_weights_and_missing_values_in_small_groups(rng):
    case = Case(shape=(40_000, 3), gaps="20% at random")
    y, labels = in_groups(rng, case.draw(rng)[0], 4)
    weights = rng.choice([1, 10], len(y))
    fit = rc.tuned_covariance(y, groups=labels, row_weights=weights, nan_policy="em")
    assert_same_cov(fit.covariance, case.truth()[1], 0.07)


def test_a_rare_flag_on_rows_of_little_weight(rng):
    y, weights = rng.standard_normal((200, 2)), np.where(np.arange(200) < 8, 0.01, 1)
    y[:, 0] = weights < 1
    found = rc.tuned_covariance(y, row_weights=weights).covariance[0, 0]
    assert found == pytest.approx(float(np.cov(y[:, 0], aweights=weights)), rel=0.3)


@pytest.mark.parametrize("share", [0, 0.1])
def test_a_wide_table_in_threes_is_shrunk_as_its_rows_need(rng, share):
    y, labels = in_groups(rng, rng.standard_normal((60, 120)), 3)
    y[rng.random(y.shape) < share] = np.nan
    found = rc.tuned_covariance(y, groups=labels, nan_policy="em").covariance
    assert found.diagonal().mean() == pytest.approx(1, abs=0.08)
    assert stein_loss(found, np.eye(120)) < 6  # the variances' own noise gives 120 / 40


def test_an_outlier_in_a_group_of_three_moves_neither_the_centre_nor_the_matrix(rng):
    y, labels = equicorrelated(rng, 150, 5, 0.5), np.arange(150) // 3
    expected = pooled(y, labels)
    y[0] = 1e4
    fit = rc.tuned_covariance(y, groups=labels)
    assert_same_cov(fit.covariance, expected, 0.3)
    assert_allclose(fit.group_centres.loc[0], y[1:3].mean(axis=0), atol=1.5)


def test_lone_rows_and_lacking_columns(iris):
    lone = pd.DataFrame([[9.0, 9, np.nan, 9]], [150], FLOWERS.columns)
    fit = rc.tuned_covariance(
        pd.concat([FLOWERS, lone]), groups=[*SPECIES, "rose"], nan_policy="em"
    )
    assert_same_cov(fit.covariance, iris.covariance)
    assert_array_equal(fit.group_centres.loc["rose"], lone.iloc[0])
    assert np.isfinite(fit.location).all()


def test_order_names_and_libraries_have_no_say(rng, iris):
    order = rng.permutation(150)
    for data, groups in [
        (FLOWERS.iloc[order], SPECIES),
        (
            FLOWERS.to_numpy()[order] + 1e3 * IRIS.target.to_numpy()[order, None],
            SPECIES[order].array,
        ),
        (pl.DataFrame(FLOWERS.join(SPECIES).to_dict("list")), "species"),
    ]:
        assert_same_cov(rc.tuned_covariance(data, groups=groups).covariance, iris.covariance, 0.01)


@pytest.mark.parametrize("groups", [SPECIES, pd.cut(FLOWERS.iloc[:, 2], 3), IRIS.target > 0])
def test_the_centres_are_stored(tmp_path, groups):
    fit = rc.tuned_covariance(FLOWERS, groups=groups)
    fit.save(tmp_path / "fit.npz")
    for opened in rc.load_fit(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit)):
        pd.testing.assert_frame_equal(opened.group_centres, fit.group_centres)
        assert opened.summary() == fit.summary()


def test_equal_weights_and_one_group_change_nothing():
    plain = rc.tuned_covariance(FLOWERS)
    for option in {"row_weights": np.full(150, 1e-200)}, {"groups": ["all"] * 150}:
        assert_array_equal(rc.tuned_covariance(FLOWERS, **option).covariance, plain.covariance)
    assert plain.group_centres is None


def test_the_scale_of_the_weights_has_no_say_and_zero_drops_a_row(rng):
    weights, spoiled = rng.lognormal(size=150) * (np.arange(150) % 7 > 0), FLOWERS.copy()
    spoiled.iloc[[0, 7, 14], 1] = np.nan, np.inf, 1e9
    found = rc.tuned_covariance(spoiled.assign(w=1e200 * weights), row_weights="w")
    expected = rc.tuned_covariance(FLOWERS[weights > 0], row_weights=weights[weights > 0])
    assert_same_cov(found.covariance, expected.covariance, 1e-6)
    assert found.n_obs == 128
    assert found.effective_rows == pytest.approx(weights.sum() ** 2 / (weights @ weights))


@pytest.mark.parametrize("gaps", ["none", "20% at random"])
@pytest.mark.parametrize("law", ["normal", "five-point"])
def test_weights_undo_a_selection(rng, law, gaps):
    y, whole = Case(law, (60_000, 4), gaps).draw(rng)
    chance = np.where(whole[:, 0] > np.median(whole[:, 0]), 0.9, 0.15)
    taken = rng.random(len(y)) < chance
    fit = rc.tuned_covariance(y[taken], row_weights=1 / chance[taken], nan_policy="em")
    assert_same_cov(fit.covariance, np.cov(whole.T), 0.05)
    assert_allclose(fit.location, whole.mean(axis=0), atol=0.03)
    assert np.abs(np.nanmean(y[taken], axis=0) - whole.mean(axis=0)).max() > 0.3


def test_a_thin_sample_of_a_large_stratum_is_no_set_of_outliers(rng):
    y, weights = rng.standard_normal((600, 60)), np.ones(600)
    y[:15], weights[:15] = 3 * y[:15], 20
    variances = rc.tuned_covariance(y, row_weights=weights).covariance.diagonal()
    assert variances.mean() == pytest.approx((300 * 9 + 585) / 885, rel=0.15)


def test_shrinkage_follows_the_effective_rows(rng):
    truth = 0.6 ** np.abs(np.subtract.outer(*[np.arange(30)] * 2))
    y = rng.multivariate_normal(np.zeros(30), truth, 1000)
    weighted = rc.tuned_covariance(y, row_weights=np.where(np.arange(1000) < 60, 1, 1e-6))
    loss, alone = (stein_loss(x.covariance, truth) for x in (weighted, rc.tuned_covariance(y[:60])))
    assert loss < 1.3 * alone < stein_loss(np.cov(y[:60].T), truth)


def test_weights_and_labels_follow_rows_that_dates_and_factors_move(rng):
    n, loadings = 6000, np.array([[1.0], [2], [-1]])
    f, noise, labels = rng.standard_normal((n, 1)), rng.standard_normal((n, 3)), rng.random(n) < 0.5
    weights = np.where(np.abs(noise[:, 0]) > 1, 4.0, 1)
    y = f @ loadings.T + noise
    expected = np.cov(y.T, aweights=weights)
    dates = pd.bdate_range("2000", periods=n)
    data = pd.DataFrame(y + 9 * labels[:, None], dates)[::-1]
    factors = pd.DataFrame(f - 5 * labels[:, None], dates).sample(frac=1, random_state=0)
    fit = rc.tuned_covariance(data, factors, groups=labels[::-1], row_weights=weights[::-1])
    assert_same_cov(fit.covariance, expected, 0.04)
    assert_allclose(fit.loadings[0], loadings[:, 0], atol=0.08)
    assert_allclose(fit.group_centres, [[0] * 3, [9] * 3], atol=0.2)


ONES = pd.Series(1.0, FLOWERS.index)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"row_weights": ONES.mask(ONES.index == 4, -1)}, "negative in rows 4"),
        ({"row_weights": ONES.mask(ONES.index == 4, np.inf)}, "infinite in rows 4"),
        ({"row_weights": ONES.mask(ONES.index == 4)}, "missing values in rows 4"),
        ({"row_weights": np.ones(149)}, "149 rows but data has 150"),
        ({"row_weights": ONES.set_axis(ONES.index + 1)}, "lacks the rows 0"),
        ({"row_weights": 0 * ONES}, "all zero"),
        ({"row_weights": SPECIES}, "text"),
        ({"row_weights": FLOWERS}, "4 columns"),
        ({"row_weights": ONES.mask(ONES.index == 4, 1e4)}, "effective number of rows is only 1.0"),
        ({"groups": "kind"}, "names no column"),
        ({"groups": SPECIES.mask(ONES.index == 4)}, "missing values in rows 4"),
        ({"groups": np.arange(150)}, "150 in 150 groups"),
        ({"groups": FLOWERS.iloc[:, 3]}, "constant within every group.*petal width"),
        ({"groups": SPECIES, "candidates": {"own": rc.sample_cov}}, "would ignore groups"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rc.tuned_covariance(FLOWERS, **options)
