"""`huber_mean_test` with `correct_skew=True`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robcovstat as rc

X = np.random.default_rng(0).exponential(size=(50, 6)) * [1, 1, 1, -1, -1, -1]


def test_it_is_the_larger_of_students_and_halls_pvalues():
    null = X.mean(axis=0) + np.array([0.3, -0.3, 0.4, 0.3, -0.3, -0.4])
    student = stats.ttest_1samp(X, null[None])
    u, skew = student.statistic / np.sqrt(50), stats.skew(X)
    hall = np.sqrt(50) * (u + skew * u**2 / 3 + skew**2 * u**3 / 27 + skew / 300)
    result = rc.huber_mean_test(X, null, correct_skew=True)
    np.testing.assert_allclose(result.statistic, student.statistic)
    expected = np.maximum(student.pvalue, 2 * stats.t.sf(np.abs(hall), 49))
    np.testing.assert_allclose(result.pvalue, expected)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("level", [0.8, 0.999])
@pytest.mark.parametrize("x", [X, X[:, 0], pd.DataFrame(X**3)], ids=["array", "one", "frame"])
def test_the_interval_ends_where_the_test_rejects(x, level, alternative):
    options = {"correct_skew": True, "alternative": alternative}
    ends = rc.huber_mean_test(x, **options).confidence_interval(level)
    finite = [end for end in ends if np.isfinite(end).all()]
    assert len(finite) == 1 + (alternative == "two-sided")
    for end in finite:
        np.testing.assert_allclose(rc.huber_mean_test(x, end, **options).pvalue, 1 - level)


@pytest.mark.parametrize("noise", [0, 0.001, 0.01])
def test_a_crash_is_part_of_the_mean(noise):
    x = 0.004 + noise * np.random.default_rng(0).standard_normal(120)
    x[[30, 90]] -= 0.25
    result = rc.huber_mean_test(x, correct_skew=True)
    assert result.estimate == pytest.approx(x.mean())
    assert result.stderr == pytest.approx(stats.sem(x))
