"""The least that each stage accepts, and the first thing that it refuses."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import robcovstat as rc
from tests.helpers import assert_same_cov, correlation, dated_market

COV = np.array([[1.0, 0.5], [0.5, 1.0]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.latent_residual(COV, 1, basis="cov"), "basis"),
        (lambda: rc.huber_cov(np.eye(3)[:, :2], [[1, -1], [-1, 1]]), "alpha"),
        (lambda: rc.adaptive_threshold(COV, 0.1, rule=lambda x, t: x * np.nan), "one finite"),
        (lambda: rc.adaptive_threshold(COV, 0.1, rule=lambda x, t: [1, 2, 3]), "one finite"),
        (lambda: rc.schur_residual(np.diag([1.0, 1.0, 0.0]), 2), "not positive definite"),
        (lambda: rc.schur_residual(np.diag([1.0, 1.0, -1.0]), 2), "not positive definite"),
        (lambda: rc.schur_residual(np.ones((3, 3)), 2), "nearly collinear"),
        (lambda: rc.schur_residual(COV, 2), "n_factors"),
        (lambda: rc.huber_mean_test([[1, 1], [2, 3], [4, 9]], alpha=[0, 5]), "no spread"),
        (lambda: rc.huber_mean_test([1.0, 2.0, 4.0]).confidence_interval(1.5), "confidence_level"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_thresholding_keeps_a_zero_variance_and_an_entry_at_the_threshold():
    cov = np.pad(COV, (0, 1))
    assert_array_equal(rc.adaptive_threshold(cov, 0.5, rule="hard"), cov)


def test_one_block_is_the_sample_moment(rng):
    z = rng.standard_normal((30, 3))
    assert_same_cov(rc.median_of_means_cov(z, 1, center=False), z.T @ z / 30)


@pytest.mark.parametrize(("n", "blocks"), [(2, 2), (20, 3), (50, 5), (130, 13), (1000, 14)])
def test_default_blocks_keep_ten_observations(rng, n, blocks):
    x = rng.lognormal(size=n)
    expected = np.median([block.mean() for block in np.array_split(x, blocks)])
    assert rc.median_of_means(x) == pytest.approx(expected)


def test_one_series_may_ask_for_the_median_and_another_for_the_mean(rng):
    x = rng.lognormal(size=(40, 2))
    assert_allclose(rc.huber_mean(x, [0, 1e3]), [np.median(x[:, 0]), x[:, 1].mean()])


@pytest.mark.parametrize("n", [2, 30])
def test_each_series_has_its_own_null_mean(rng, n):
    x = pd.DataFrame(rng.standard_normal((n, 3)), columns=list("abc"))
    null = pd.Series({"c": 3.0, "a": 1.0, "b": 2.0})
    result = rc.huber_mean_test(x, null, alpha=np.inf)
    assert_allclose(np.sign(result.statistic), np.sign(stats.ttest_1samp(x, [1, 2, 3]).statistic))
    assert_allclose(result.statistic * result.stderr, x.mean() - [1, 2, 3])


def test_residuals_are_labelled_and_centred_by_the_pilots_own_location():
    y, f = dated_market(df=3)
    result = rc.regression_residuals(y, f)
    assert list(result.loadings) == list(result.factor_cov) == list(f)
    for pilot, location in {"sample": pd.DataFrame.mean, "kendall": rc.huber_mean}.items():
        assert_allclose(rc.regression_residuals(y, None, pilot=pilot).residuals, y - location(y))


def test_factor_covariance_comes_from_all_rows_when_every_asset_has_gaps():
    y, f = dated_market(p=2)
    y.iloc[:30, 0] = y.iloc[-30:, 1] = np.nan
    assert_same_cov(rc.regression_residuals(y, f, pilot="sample").factor_cov, f.cov(ddof=0))


def test_the_projections_dual_has_unit_mass(rng):
    a = rng.standard_normal((8, 8))
    assert np.abs(rc.psd_projection(a + a.T).dual).sum() == pytest.approx(1)


def test_latent_loadings_are_positive_on_balance():
    loadings = rc.latent_residual(correlation(dated_market()[0].cov()), 6).loadings
    assert (loadings.sum(axis=0) > 0).all()
