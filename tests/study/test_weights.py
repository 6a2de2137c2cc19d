"""The weights and predicted risks of a backtest, against a loop by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import dated_market

Y, F = dated_market(140, 5)
ESTIMATORS = {"sample": rc.sample_cov, "ours": rc.factor_covariance}


@pytest.mark.parametrize("step", [20, "month"])
def test_they_are_those_of_each_window(step):
    strategies = {"two": lambda estimate, past: {"A1": 2.0, "A3": -1.0}}
    result = rc.backtest(Y, F, ESTIMATORS, window=60, step=step, strategies=strategies)
    weights, held = result.weights("sample"), np.array([0, 2, 0, -1, 0])
    assert weights.columns.equals(Y.columns)
    assert len(weights) == result.summary().loc["sample", "windows"]
    assert result.predicted_risk().columns.tolist() == list(ESTIMATORS)
    for date, found in weights.iterrows():
        cov = rc.sample_cov(Y[Y.index < date][-60:]).to_numpy()
        solved = np.linalg.solve(cov, np.ones(5))
        assert_allclose(found, solved / solved.sum())
        assert_allclose(result.predicted_risk().loc[date, "sample"], 1 / solved.sum())
        assert_allclose(result.weights("ours", "two").loc[date], held)
        assert_allclose(result.predicted_risk("two").loc[date, "sample"], held @ cov @ held)
    earned = result.min_variance_returns["sample"]
    assert_allclose((weights.reindex(earned.index).ffill() * Y).dropna().sum(axis=1), earned)


def test_an_unlisted_asset_has_no_weight_and_a_lost_window_is_missing():
    def fails_once(y):
        if y.index[0] == Y.index[20]:
            raise ValueError("no")
        return y.cov()

    late = Y.copy()
    late.iloc[:50, 0] = np.nan
    with pytest.warns(UserWarning, match="1 fits failed"):
        result = rc.backtest(
            late, None, {"e": fails_once}, window=60, step=20, nan_policy="pairwise"
        )
    weights = result.weights("e")
    assert weights.iloc[0, 0] == 0
    assert_allclose(weights.sum(axis=1, skipna=False), [1, np.nan, 1, 1])
    assert result.predicted_risk()["e"].isna().tolist() == [False, True, False, False]


def test_unknown_names_are_refused():
    result = rc.backtest(Y, F, ESTIMATORS, window=60, step=40)
    with pytest.raises(ValueError, match=r"estimator.*sample"):
        result.weights("other")
    with pytest.raises(ValueError, match=r"portfolio.*min_variance"):
        result.predicted_risk("other")
