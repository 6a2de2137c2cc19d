import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests.helpers import dated_market

ESTIMATORS = {"robust": rc.factor_covariance, "sample": lambda y, f: np.cov(y.T)}


def run(estimators=ESTIMATORS, panel=None, **options):
    return rc.backtest(*panel or dated_market(), estimators, **{"window": 60, "step": 7} | options)


def test_measures_match_a_plain_loop():
    y, w = dated_market()[0], rc.random_weights(12, 1.4, size=3, rng=1)
    h, r, best, forecast = [], [], [], []
    for t in range(60, 144):
        start = t - (t - 60) % 7
        cov = np.cov(y[start - 60 : start].T)
        x = np.linalg.solve(cov, np.ones(12))
        h.append(np.diag(w @ cov @ w.T))
        r.append(w @ y.iloc[t])
        best.append(x @ y.iloc[t] / x.sum())
        forecast.append(1 / x.sum())
    h, r, sd = np.array(h), np.array(r), np.std(best, ddof=1)
    expected = [np.abs(h - r**2).mean(), (np.log(h) + r**2 / h).mean(), sd * 252**0.5]
    expected += [sd / np.mean(forecast) ** 0.5, 12, 0, 0]
    reordered = pd.DataFrame(w, columns=y.columns).iloc[:, ::-1]
    assert_allclose(run(weights=reordered).summary().loc["sample"], expected)


def test_no_look_ahead():
    seen = []

    def spy(y, f):
        seen.append((len(y), y.index[-1], f.index[-1]))
        return np.cov(y.T)

    y, f = dated_market()
    result = run({"spy": spy})
    assert seen == [(60, day, day) for day in y.index[59:143:7]]
    assert result.losses().index[0] == y.index[60]
    y.iloc[100:] *= 3
    pd.testing.assert_frame_equal(run(panel=(y, f)).losses()[:40], run().losses()[:40])


def test_an_estimator_cannot_spoil_the_data():
    def vandal(y, f):
        y *= 2
        return np.cov(y.T)

    panel = tuple(frame.to_numpy() for frame in dated_market())
    losses = run({"vandal": vandal} | ESTIMATORS, panel).losses()
    assert_allclose(losses["sample"], run().losses()["sample"])


def test_failed_window_is_reported_and_the_rest_kept():
    day = dated_market()[0].index[67]

    def flaky(y, f):
        return 1 / 0 if y.index[-1] + pd.offsets.BDay() == day else np.cov(y.T)

    with pytest.warns(UserWarning, match="1 fits failed"):
        result = run({"flaky": flaky})
    assert result.failures.to_numpy().tolist() == [
        ["flaky", day, "ZeroDivisionError: division by zero"]
    ]
    assert result.summary().loc["flaky", ["windows", "failed"]].tolist() == [11, 1]


@pytest.mark.parametrize("window", [8, 12])
def test_singular_matrix_loses_only_the_minimum_variance_measures(window):
    row = run(window=window).summary().loc["sample"]
    assert row["singular"] == row["windows"] > 0
    assert row.index[row.isna()].tolist() == ["volatility", "realised_over_predicted"]


def studies(n_jobs):
    errors = rc.simulate_errors([20, 150], df=3, n_replications=2, rng=0, n_jobs=n_jobs)
    return pd.concat([run(panel=dated_market(p=150), n_jobs=n_jobs).losses(), errors])


def test_same_numbers_for_any_number_of_workers():
    pd.testing.assert_frame_equal(studies(1), studies(2), check_exact=True)


def test_same_numbers_on_a_dask_cluster():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            spread = studies(None)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    pd.testing.assert_frame_equal(studies(1), spread, check_exact=True)
