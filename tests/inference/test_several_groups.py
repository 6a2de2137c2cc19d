"""`equal_covariance_test` with `groups`, and on samples that differ in scale or in their means."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris

import robcovstat as rc
from robcovstat.inference._permutations import permuted_labels
from tests.helpers import holds_its_size
from validation import grid

IRIS = load_iris(as_frame=True).frame
IRIS["target"] = load_iris().target_names[IRIS["target"]]


@pytest.mark.parametrize("seed", range(5))
def test_the_last_two_irises_differ_for_any_seed(seed):
    found, other = (
        rc.equal_covariance_test(IRIS[50:], groups="target", rng=k) for k in (seed, seed + 5)
    )
    assert found.pvalue < 0.01
    pd.testing.assert_series_equal(found.pairs["statistic"], other.pairs["statistic"])


def test_two_groups_are_two_samples():
    x = IRIS.iloc[:, :4]
    grouped = rc.equal_covariance_test(x[50:], groups=IRIS["target"][::-1], rng=0)
    apart = rc.equal_covariance_test(x[50:100], x[100:], rng=0)
    assert (grouped.pvalue, grouped.groups) == (apart.pvalue, ("versicolor", "virginica"))
    pd.testing.assert_frame_equal(grouped.pairs, apart.pairs)


def test_each_of_three_groups_has_its_covariances():
    found = rc.equal_covariance_test(IRIS, groups="target", rng=0)
    for name, rows in IRIS.groupby("target"):
        expected = [rows[a].cov(rows[b]) for a, b in found.pairs[["first", "second"]].to_numpy()]
        assert_allclose(found.pairs[f"in_{name}"], expected)
    assert found.pvalue == 0.001
    assert "50, 50 and 50" in found.summary()


def test_a_polars_column_may_hold_the_groups():
    table = pytest.importorskip("polars").DataFrame(IRIS.to_dict("list"))
    assert rc.equal_covariance_test(table, groups="target", rng=0).n_obs == (50, 50, 50)


@pytest.mark.parametrize("p", [5, 40])
@pytest.mark.parametrize("odd", [0, 1, 3])
def test_any_one_of_four_groups_is_found(rng, odd, p):
    y, groups = rng.standard_normal((400, p)), np.arange(400) % 4
    y[groups == odd, 1] = y[groups == odd, 2]
    y[rng.random(y.shape) < 0.02] = np.nan
    found = rc.equal_covariance_test(y, groups=groups, rng=rng)
    assert found.pvalue < 0.05
    assert found.pairs.loc[0, ["first", "second"]].tolist() == [1, 2]


def test_a_change_of_scale_is_in_the_variances_only(rng):
    false, true = [], []
    for _ in range(100):
        first, second = 2 * rng.standard_normal((100, 20)), rng.standard_normal((400, 20))
        pairs = rc.equal_covariance_test(first, second, n_permutations=99, rng=rng).pairs
        found = pairs[pairs["adjusted_pvalue"] <= 0.05]
        false.append((found["first"] != found["second"]).any())
        true.append((found["first"] == found["second"]).sum())
    assert sum(false) <= 11  # the 99.5% point of Binomial(100, 0.05)
    assert np.mean(true) > 19


@pytest.mark.filterwarnings("ignore:The columns are skewed")
@pytest.mark.parametrize("law", ["normal", grid.ELLIPTICAL, "0/1"])
def test_unlike_means_of_many_columns_are_no_difference(rng, law):
    case, groups = grid.Case(law, (60, 100), correlation=0), np.arange(60) % 3
    samples = (case.draw(rng)[0] + np.outer(groups, rng.normal(size=100)) for _ in range(80))
    options = {"groups": groups, "n_permutations": 39, "rng": rng}
    assert holds_its_size([rc.equal_covariance_test(y, **options).pvalue for y in samples])


def test_few_arrangements_are_all_tried(rng):
    labels = np.array([0, 0, 1, 1, 1, 2])
    found = permuted_labels(labels, 999, rng)
    assert len(np.unique(found, axis=0)) == len(found) == 60  # 6! / (2! 3!)
    assert (found[0] == labels).all()
    assert (np.sort(permuted_labels(labels, 20, rng), axis=1) == labels).all()


def test_a_change_of_shape_shows_through_a_moving_volatility(rng):
    y = grid.Case(shape=(500, 10), rows=grid.GARCH, correlation=0).draw(rng)[0]
    y[250:, 1] = 0.8 * y[250:, 0] + 0.6 * y[250:, 1]
    with warnings.catch_warnings(action="ignore"):
        assert rc.equal_covariance_test(y[:250], y[250:], dependence=True, rng=rng).pvalue < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "two samples, or one table with groups"),
        ({"second": IRIS.iloc[:, :4], "groups": IRIS["target"]}, "two samples, or one table"),
        ({"groups": np.ones(150)}, "two labels or more; it has 1"),
        ({"groups": np.arange(150) < 5}, "group True has too few rows: 5"),
        ({"groups": [0, 1]}, "2 rows but data has 150"),
        ({"groups": [None, *IRIS["target"][1:]]}, "groups has missing values"),
        ({"groups": "species"}, "a value for each row"),
    ],
)
def test_bad_groups_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rc.equal_covariance_test(IRIS.iloc[:, :4], **options)


def test_wide_skewed_groups_with_unlike_means_get_a_warning(rng, recwarn):
    first, second = rng.lognormal(size=(2, 30, 100))
    options = {"n_permutations": 19, "dependence": False}
    rc.equal_covariance_test(first, second, **options)
    rc.equal_covariance_test(np.log(first), np.log(second) + 1, **options)
    assert not recwarn
    with pytest.warns(UserWarning, match="skewed and outnumber"):
        rc.equal_covariance_test(first, second + 1, **options)
