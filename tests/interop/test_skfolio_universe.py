"""Listings, delistings and holidays, with the real skfolio."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import EWCovariance, EWMu
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior

import robcovstat as rc
from robcovstat.interop.skfolio import RobustFactorCovariance
from tests.helpers import assert_same_cov, dated_market

pytestmark = pytest.mark.filterwarnings("ignore:More than 5% of the return scenarios")


@pytest.fixture
def market():
    y, f = dated_market(220)
    active = pd.DataFrame(True, y.index, y.columns)
    active.iloc[:120, 0] = False  # listed late
    active.iloc[150:, 1] = False  # delisted
    active.iloc[90:110, 2] = False  # away for a while
    active.iloc[:, 3] = False  # never listed
    y = y.where(active)
    y.iloc[[40, 99, 129], 4] = y.iloc[60] = np.nan  # holidays, of one asset and of all
    return y, f, active


@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize("masked", [True, False])
def test_walk_forward(market, observed, masked):
    y, f, active = market
    params = ({"factors": f} if observed else {}) | ({"active_mask": active} if masked else {})
    estimator = RobustFactorCovariance.for_portfolios(nan_policy="pairwise")
    with sklearn.config_context(enable_metadata_routing=True):
        mean = EWMu(min_observations=1).set_fit_request(active_mask=True)
        model = MeanRisk(prior_estimator=EmpiricalPrior(mean, estimator), min_weights=-9)
        folds = cross_val_predict(model, y, cv=WalkForward(30, 100), params=params)
    left_out = [[0, 2, 3], [0, 3], [1, 3], [1, 3]] if masked else [[0, 3], [0, 3], [3], [3]]
    if masked and observed:
        left_out[1].append(2)  # its 20 rows are enough only without factors
    assert np.isfinite(folds.returns).all()
    if masked:
        y.iloc[:90, 2] = np.nan
    for k, (fold, out) in enumerate(zip(folds, left_out, strict=True)):
        window = y[30 * k : 30 * k + 100].drop(columns=y.columns[out])
        fit = rc.portfolio_covariance(window, f if observed else None, nan_policy="pairwise")
        expected = rc.min_variance_weights(fit).reindex(y.columns, fill_value=0)
        assert_allclose(fold.weights, expected, atol=1e-3)
        assert not fold.weights[out].any()


@pytest.mark.parametrize("end", [100, 129, 130, 139, 140, 150, 151])
@pytest.mark.parametrize("masked", [True, False])
def test_the_same_assets_are_left_out_as_by_skfolio(market, end, masked):
    y, _, active = (table.to_numpy()[:end] for table in market)
    mask = active if masked else None
    ours = RobustFactorCovariance(nan_policy="pairwise").fit(y, active_mask=mask)
    theirs = EWCovariance(min_observations=20, nearest=False).fit(y, active_mask=mask)
    assert_array_equal(np.isnan(ours.covariance_), np.isnan(theirs.covariance_))
    assert_array_equal(np.isnan(ours.location_), np.isnan(np.diag(theirs.covariance_)))
    assert np.isfinite(ours.score(y))


def test_returns_while_inactive_are_ignored(market):
    y, f, active = market
    model = RobustFactorCovariance(nan_policy="pairwise")
    expected = model.fit(y, factors=f, active_mask=active).covariance_
    assert_array_equal(
        model.fit(y.where(active, 0), factors=f, active_mask=active).covariance_, expected
    )


@pytest.mark.filterwarnings("ignore:.*left out")
def test_history_is_counted_on_the_rows_that_have_factors(market):
    y, f, _ = (table[:145] for table in market)
    f = f.copy()
    f.iloc[130:135] = np.nan
    model = RobustFactorCovariance(nan_policy="pairwise").fit(y, factors=f)
    expected = rc.factor_covariance(y.drop(columns=["A0", "A3"]), f, nan_policy="pairwise")
    assert_same_cov(model.result_.covariance, expected.covariance)


def test_refusals(market):
    y, _, active = market
    with pytest.raises(ValueError, match="pairwise"):
        RobustFactorCovariance().fit(y, active_mask=active)
    faults = {
        "shape": active[1:],
        "another order": active.iloc[:, ::-1],
        "True and False": active.where(active),
        "no asset": active & False,
    }
    for message, mask in faults.items():
        with pytest.raises(ValueError, match=message):
            RobustFactorCovariance(nan_policy="pairwise").fit(y, active_mask=mask)
