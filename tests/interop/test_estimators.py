"""With the real scikit-learn, skfolio and PyPortfolioOpt."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from pypfopt import EfficientFrontier
from scipy import stats
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import BaseCovariance
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

import robcovstat as rc
from robcovstat.interop import skfolio
from robcovstat.interop.sklearn import RobustFactorCovariance
from tests.helpers import assert_same_cov, block_correlation, dated_market


@parametrize_with_checks([RobustFactorCovariance(), RobustFactorCovariance(nan_policy="pairwise")])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_score_is_the_gaussian_likelihood():
    y, f = dated_market()
    model = RobustFactorCovariance().fit(y, factors=f[::-1])
    assert_same_cov(model.covariance_, rc.factor_covariance(y, f).covariance)
    law = stats.multivariate_normal(model.location_, model.covariance_)
    assert model.score(y) == pytest.approx(law.logpdf(y).mean())


@pytest.mark.parametrize("routing", [False, True])
def test_grid_search(routing):
    y, f = dated_market(400, residual_cov=5 * block_correlation(12, 4, 0.6))
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(RobustFactorCovariance(), {"tau": [1.0, 0.1]}).fit(y, factors=f)
    assert search.best_params_ == {"tau": 0.1}
    assert list(search.best_estimator_.result_.loadings) == list(f)


def test_discriminant_analysis_with_more_features_than_rows():
    x, label = rc.simulate_factor_model(560, 100, df=4, rng=0).returns, np.arange(560) % 2
    x += label[:, None]
    robust = LinearDiscriminantAnalysis("lsqr", covariance_estimator=RobustFactorCovariance())
    scores = [
        model.fit(x[:60], label[:60]).score(x[60:], label[60:])
        for model in (robust, LinearDiscriminantAnalysis("lsqr"))
    ]
    assert scores[0] > max(scores[1], 0.85)


def test_skfolio_receives_the_factors_of_each_fold():
    y, f = dated_market()
    estimator = skfolio.RobustFactorCovariance(pilot="kendall")
    assert isinstance(estimator, BaseCovariance)
    model = MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=estimator), min_weights=-9)
    with sklearn.config_context(enable_metadata_routing=True):
        folds = cross_val_predict(model, y, cv=WalkForward(25, 100), params={"factors": f})
    fit = rc.factor_covariance(y[25:125], f, pilot="kendall")
    assert_allclose(folds[1].weights, rc.min_variance_weights(fit), atol=1e-4)


@pytest.mark.parametrize("cls", [RobustFactorCovariance, skfolio.RobustFactorCovariance])
def test_the_portfolio_setting_survives_cloning_and_sees_the_dates(cls):
    y, f = dated_market()
    y.index = f.index = pd.date_range("2015-01-02", periods=len(y), freq="W-FRI")
    model = sklearn.clone(cls.for_portfolios(pilot="sample")).fit(y, factors=f)
    expected = rc.portfolio_covariance(y, f, pilot="sample", halflife=12)
    assert_same_cov(model.covariance_, expected.covariance)
    assert model.result_.calibration == expected.calibration
    assert cls.for_portfolios(calibrate=False).fit(y).result_.calibration is None


@pytest.mark.parametrize("cls", [RobustFactorCovariance, skfolio.RobustFactorCovariance])
def test_a_pickle_without_the_later_parameters_opens(cls):
    old = cls(tau=0.3)
    del old.shrinkage, old.calibrate
    assert pickle.loads(pickle.dumps(old)).get_params() == cls(tau=0.3).get_params()


@pytest.mark.parametrize(("nan_policy", "empty"), [("pairwise", [0, 7, 8]), ("raise", [0, 149])])
def test_empty_rows_are_not_scored(nan_policy, empty):
    y, f = dated_market()
    model = RobustFactorCovariance(nan_policy=nan_policy).fit(y, factors=f)
    y.iloc[empty] = np.nan
    law = stats.multivariate_normal(model.location_, model.covariance_)
    assert model.score(y) == pytest.approx(law.logpdf(y.dropna()).mean())
    centred = y.to_numpy() - model.location_
    assert_allclose(model.mahalanobis(y), (centred @ model.precision_ * centred).sum(axis=1))
    with pytest.raises(ValueError, match="NaN"):
        model.score(y.iloc[empty])


def test_scoring_gaps_needs_pairwise():
    y, _ = dated_market()
    model = RobustFactorCovariance().fit(y)
    y.iloc[5, 2] = np.nan
    with pytest.raises(ValueError, match="pairwise"):
        model.score(y)


def test_pyportfolioopt():
    fit = rc.factor_covariance(*dated_market())
    weights = EfficientFrontier(None, 252 * fit.covariance, (-1, 1)).min_volatility()
    assert_allclose(pd.Series(weights), rc.min_variance_weights(fit), atol=1e-4)
