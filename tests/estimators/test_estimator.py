import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import (
    AWKWARD,
    PILOTS,
    RULES,
    assert_same_cov,
    block_correlation,
    correlation,
    dated_market,
    least_eigenvalue,
    least_eigenvalue_but_for_twins,
)


@pytest.mark.parametrize("pilot", PILOTS)
@pytest.mark.parametrize("center", [True, False])
def test_equals_the_stages_composed_by_hand(pilot, center):
    y, f = dated_market(400, residual_cov=5 * block_correlation(12, 3, 0.4))
    parts = rc.schur_residual(PILOTS[pilot](y.join(f), center=center), 3)
    residual = rc.adaptive_threshold(parts.residual, 2 * np.sqrt(np.log(12) / 400))
    repairs = pilot != "median_of_means"  # the only one that needs a repair here
    fit = rc.factor_covariance(y, f, pilot=pilot, center=center, repairs=repairs)
    assert_same_cov(fit.covariance, parts.low_rank + residual)
    pd.testing.assert_frame_equal(fit.loadings, parts.loadings)


@pytest.mark.parametrize("center", [True, False])
def test_sample_pilot_is_least_squares(center):
    y, f = dated_market()
    ols = sm.OLS(y.to_numpy(), sm.add_constant(f.to_numpy()) if center else f.to_numpy()).fit()
    fit = rc.factor_covariance(y, f, pilot="sample", tau=0, center=center)
    assert_allclose(fit.loadings, ols.params[-3:].T, rtol=1e-10)
    assert_same_cov(fit.residual_cov, ols.resid.T @ ols.resid / len(y))


@pytest.mark.parametrize("project", ["joint", "residual"])
def test_projection_comes_before_thresholding(project):
    y, f = dated_market(30, 40, df=3)
    joint = rc.kendall_cov(y.join(f))
    parts = rc.schur_residual(rc.nearest_psd(joint) if project == "joint" else joint, 3)
    residual = rc.nearest_psd(parts.residual) if project == "residual" else parts.residual
    fit = rc.factor_covariance(y, f, pilot="kendall", project=project, tau=0.3, ensure_pd=False)
    assert_same_cov(fit.residual_cov, rc.adaptive_threshold(residual, 0.3), 1e-6)


def test_callable_pilot():
    y, f = dated_market()
    fit = rc.factor_covariance(y, f, pilot=lambda z: np.cov(z.T, ddof=0))
    assert_same_cov(fit.covariance, rc.factor_covariance(y, f, pilot="sample").covariance)
    with pytest.raises(ValueError, match="treat columns as variables"):
        rc.factor_covariance(y, f, pilot=np.cov)


@pytest.mark.parametrize("pilot", PILOTS)
def test_rescaling_columns_only_rescales(rng, pilot):
    y, f = (frame.to_numpy() for frame in dated_market(60, 30))
    scale, options = rng.choice([1e-8, 1, 1e8], 30), {"pilot": pilot, "rule": "hard"}
    fit = rc.factor_covariance(y, f, **options)
    scaled = rc.factor_covariance(y * scale, f * [1e8, 1e-8, 1], **options)
    assert_same_cov(scaled.covariance, fit.covariance * np.outer(scale, scale))
    assert_same_cov(scaled.precision, fit.precision / np.outer(scale, scale), 1e-8)


def test_raising_a_named_tau_warns():
    y, f = dated_market(40, 80)
    with pytest.warns(UserWarning, match="tau was raised from 0.05"):
        fit = rc.factor_covariance(y, f, tau=0.05, rule="hard")
    assert fit.tau > 0.05
    assert least_eigenvalue(fit.residual_cov) > 0.05
    raw = rc.factor_covariance(y, f, tau=0.05, rule="hard", ensure_pd=False)
    assert raw.tau == 0.05
    assert least_eigenvalue(raw.residual_cov) < 0


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("pilot", PILOTS)
@pytest.mark.parametrize("rule", ["soft", "hard"])
def test_awkward_panels_are_positive_definite(case, pilot, rule):
    fit = rc.factor_covariance(*AWKWARD[case](*dated_market(p=20)), pilot=pilot, rule=rule)
    assert least_eigenvalue_but_for_twins(fit.residual_cov) > 0.05
    assert least_eigenvalue(fit.covariance) > 1e-9


@pytest.mark.parametrize("case", ["twins", "asset is a factor", "index fund"])
@pytest.mark.parametrize("pilot", ["huber", "kendall", "sample"])
def test_one_awkward_asset_does_not_erase_correlations(case, pilot):
    panel = dated_market(500, 20, residual_cov=5 * block_correlation(20, 4, 0.5))
    fit = rc.factor_covariance(*AWKWARD[case](*panel), pilot=pilot, rule="hard")
    assert correlation(fit.residual_cov)[8, 9] > 0.35


@pytest.mark.parametrize("pilot", ["huber", "kendall", "sample"])
@pytest.mark.parametrize("rule", RULES)
def test_every_real_year_is_positive_definite(sp500, pilot, rule):
    y, f = sp500
    for end in range(252, len(y), 252):
        fit = rc.factor_covariance(y[end - 252 : end], f[end - 252 : end], pilot=pilot, rule=rule)
        assert least_eigenvalue_but_for_twins(fit.residual_cov) > 0.05
        assert least_eigenvalue(fit.residual_cov) > 1e-4
