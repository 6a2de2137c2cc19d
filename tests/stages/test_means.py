import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import robcovstat as rc
from tests import naive

MEANS = [rc.huber_mean, rc.catoni_mean, rc.median_of_means]
small_integers = st.lists(st.integers(-6, 6), min_size=1, max_size=30).map(np.array)


@pytest.mark.parametrize("n", [2, 3, 10, 101, 1000])
@pytest.mark.parametrize("alpha", [0, 1e-6, 0.05, 1, 30, np.inf])
def test_huber_mean_is_the_root_of_the_score(rng, n, alpha):
    for x in rng.standard_t(2, (20, n)) ** 2:
        assert rc.huber_mean(x, alpha) == pytest.approx(naive.huber_mean(x, alpha), rel=1e-12)


@given(small_integers, st.sampled_from([0.1, 0.5, 1, 2.5, None]))
def test_huber_mean_is_odd_on_tied_data(x, alpha):
    assert rc.huber_mean(-x, alpha) == pytest.approx(-rc.huber_mean(x, alpha), abs=1e-12)


@pytest.mark.parametrize("n", [3, 4, 5, 8, 20, 500])
def test_default_solves_both_tuning_equations(rng, n):
    for x in rng.lognormal(0, 2, (30, n)):
        assert rc.huber_mean(x) == pytest.approx(naive.tuned_huber_mean(x), rel=1e-9)


def test_default_matches_adahuber(reference):
    expected = reference("adahuber_mean_of_squares")
    assert_allclose(rc.huber_mean(reference("input") ** 2), expected, rtol=2e-7)


@pytest.mark.parametrize("wrong", [1e12, 1e37])
@pytest.mark.parametrize("row", [0, 7])
def test_size_of_an_outlier_is_irrelevant(rng, wrong, row):
    x = rng.standard_normal(100)
    x[row] = 1000
    expected = naive.tuned_huber_mean(x)
    x[row] = wrong
    assert rc.huber_mean(x) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("mean", MEANS)
def test_degenerate_samples(mean):
    assert mean([3.0]) == 3
    assert mean([2.0] * 9) == 2
    assert mean(np.r_[np.zeros(200), 1.0, 2.0]) == 0


@pytest.mark.parametrize("alpha", [0.01, 1, 50])
def test_catoni_mean_solves_its_equation(rng, alpha):
    x = rng.pareto(1.5, (200, 5))
    assert_allclose(rc.catoni_mean(x, alpha), [naive.catoni_mean(c, alpha) for c in x.T], 1e-10)


@pytest.mark.parametrize("n_blocks", [1, 4, 7, 53])
def test_median_of_means(rng, n_blocks):
    x = rng.standard_t(3, 53)
    assert rc.median_of_means(x, n_blocks) == pytest.approx(naive.median_of_means(x, n_blocks))


@pytest.mark.parametrize("mean", MEANS)
def test_axes_labels_and_scale(rng, mean):
    frame = pd.DataFrame(rng.standard_t(3, (40, 3)), columns=list("abc"))
    expected = pd.Series({name: mean(column) for name, column in frame.items()})
    pd.testing.assert_series_equal(mean(frame), expected)
    pd.testing.assert_series_equal(mean(frame.T, axis=1), expected)
    assert_allclose(mean(frame.to_numpy()[None], axis=1), [expected])
    assert_allclose(mean(frame * 1e-8 + 3e-8), expected * 1e-8 + 3e-8, rtol=1e-10)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("n", [2, 5, 80])
def test_unclipped_test_is_students(rng, alternative, n):
    x = rng.normal(0.2, 1, n)
    result = rc.huber_mean_test(x, 0.1, alpha=np.inf, alternative=alternative)
    peer = stats.ttest_1samp(x, 0.1, alternative=alternative)
    assert_allclose([result.statistic, result.pvalue, result.df], [*peer, peer.df])
    assert_allclose(result.confidence_interval(0.9), peer.confidence_interval(0.9))


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize(
    ("n", "alpha"), [(n, None) for n in (2, 3, 4, 5, 6, 7, 10, 30)] + [(5, 1), (15, 0.5)]
)
def test_size_on_small_gaussian_samples(rng, n, alpha, alternative):
    x = rng.normal(size=(n, 20_000))
    result = rc.huber_mean_test(x, alpha=alpha, alternative=alternative)
    assert 0.035 < np.mean(result.pvalue < 0.05) < 0.065
    low, high = result.confidence_interval(0.95)
    assert np.array_equal((low > 0) | (high < 0), result.pvalue < 0.05)
    assert np.array_equal(result.estimate, rc.huber_mean(x, alpha))


def test_interval_keeps_labels(rng):
    frame = pd.DataFrame(rng.standard_t(2, (9, 3)), columns=list("abc"))
    low, _ = rc.huber_mean_test(frame).confidence_interval()
    assert low["b"] == pytest.approx(rc.huber_mean_test(frame["b"]).confidence_interval()[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.huber_mean([1, 2], -1), "alpha must be at least 0"),
        (lambda: rc.huber_mean([1, np.nan, 2]), "x has missing values"),
        (lambda: rc.huber_mean([]), "x is empty"),
        (lambda: rc.huber_alpha(10, 1, 1), "eps must be below 1"),
        (lambda: rc.median_of_means([1, 2], 3), "n_blocks must be between 1 and 2"),
        (lambda: rc.huber_mean_test([0] * 99 + [1]), "larger alpha"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_infinite_alpha_for_one_series():
    x = np.array([[1.0, 1.0], [2.0, 2.0], [9.0, 9.0]])
    assert rc.huber_mean(x, [0, np.inf]).tolist() == pytest.approx([2, 4])


@pytest.mark.parametrize("huge", [1e17, -1e30, 1e130])
@pytest.mark.parametrize("alpha", [2.0, None])
def test_a_huge_first_value_counts_as_any_other(huge, alpha):
    x = np.r_[huge, np.arange(40.0)]
    expected = naive.huber_mean(np.r_[np.sign(huge) * 1e6, x[1:]], 2.0)
    expected = expected if alpha else naive.tuned_huber_mean(np.r_[np.sign(huge) * 1e6, x[1:]])
    assert rc.huber_mean(x, alpha) == pytest.approx(expected)
