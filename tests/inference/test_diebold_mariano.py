import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robcovstat as rc
from robcovstat.study.backtest_result import BacktestResult, DieboldMariano

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LOSSES = ("qlike", "paper_loss", "min_variance")
# Equally good on two i.i.d. assets, by symmetry.
TWINS = {"a": lambda y, f: np.diag(y.var(axis=0)), "b": lambda y, f: np.diag(y.var(axis=0)[::-1])}


def twins(y, window, step):
    return rc.backtest(y, None, TWINS, window=window, step=step, weights=[1, 0])


def quick_twins(y, window=252, step=21):
    """What `twins` gives, without its loop over windows."""
    past = np.lib.stride_tricks.sliding_window_view(y[:-step], window, axis=0)[::step]
    variances, future, tables = past.var(axis=2).repeat(step, axis=0), y[window:], {}
    for name, v in {"a": variances, "b": variances[:, ::-1]}.items():
        least = 1 / (1 / v).sum(axis=1)
        tables[name] = np.array([[v[:, 0], least], [future[:, 0], least * (future / v).sum(1)]])
    tables = {name: table.transpose(0, 2, 1) for name, table in tables.items()}
    dates = pd.RangeIndex(window, len(y))
    return BacktestResult(pd.DataFrame(), tables, dates, pd.RangeIndex(1), step, 252, window)


def test_the_shortcut_is_the_backtest(rng):
    y = rng.normal(size=(2016, 2))
    for loss in LOSSES:
        tests = (
            r.diebold_mariano("a", "b", loss=loss) for r in (twins(y, 252, 21), quick_twins(y))
        )
        assert next(tests).pvalue == pytest.approx(next(tests).pvalue)


def test_size_where_estimators_are_equally_good(rng):
    results = (quick_twins(rng.normal(size=(2016, 2))) for _ in range(1000))
    pvalues = [[r.diebold_mariano("a", "b", loss=loss).pvalue for loss in LOSSES] for r in results]
    sizes = (np.array(pvalues) < 0.05).mean(axis=0)
    assert ((sizes > 0.02) & (sizes < 0.1)).all()


def test_power_against_the_wrong_assets_variance(rng):
    results = (quick_twins(rng.normal(size=(2016, 2)) * [1, 0.8]) for _ in range(50))
    assert np.mean([r.diebold_mariano("a", "b").pvalue < 0.05 for r in results]) > 0.8


def test_formulas(rng):
    result = twins(rng.normal(size=(200, 2)), 20, 5)
    gap = (result.losses()["a"] - result.losses()["b"]).to_numpy()
    cosines = np.cos(np.pi * np.outer(np.arange(1, 7), np.arange(180) + 0.5) / 180)
    t = gap.sum() / np.sqrt(2 * np.mean((cosines @ gap) ** 2))
    test = result.diebold_mariano("a", "b")
    assert isinstance(test, DieboldMariano)
    assert (test.statistic, test.pvalue, test.df) == pytest.approx(
        (t, 2 * stats.t.sf(abs(t), 6), 6)
    )

    e, lags = gap - gap.mean(), 4
    long_run = e @ e + 2 * sum((1 - k / (lags + 1)) * e[k:] @ e[:-k] for k in range(1, lags + 1))
    z = gap.sum() / np.sqrt(long_run)
    test = result.diebold_mariano("a", "b", lags=lags)
    assert (test.statistic, test.pvalue) == pytest.approx((z, 2 * stats.norm.sf(abs(z))))


@pytest.mark.parametrize("lags", [None, 5])
def test_too_few_windows(rng, lags):
    with pytest.warns(UserWarning, match="Too few windows.*only 140.*at least 180"):
        twins(rng.normal(size=(200, 2)), 60, 20).diebold_mariano("a", "b", lags=lags)


def test_rounding_is_no_difference(rng):
    scaled = {"a": TWINS["a"], "b": lambda y, f: 0.7 * TWINS["a"](y, f)}
    result = rc.backtest(rng.normal(size=(200, 2)), None, scaled, window=20, step=5)
    assert result.diebold_mariano("a", "b", loss="min_variance").pvalue == 1


def test_a_pickle_without_its_window(rng):
    result = quick_twins(rng.normal(size=(2016, 2)))
    stored = replace(result)
    del vars(stored)["_window"]
    opened = pickle.loads(pickle.dumps(stored))
    assert opened.diebold_mariano("a", "b") == result.diebold_mariano("a", "b")
