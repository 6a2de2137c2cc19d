"""The `dependence` option of every test and interval."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import robcovstat as rc
from robcovstat.stages._long_run import long_run
from validation import grid

DATES = pd.bdate_range("2020-01-01", periods=300)
# Each gives its result, and one of its numbers that dependence moves.
CALLS = {
    "mean": (rc.huber_mean_test, "stderr"),
    "alpha": (lambda y, **k: rc.factor_adjusted_test(y, n_latent=0, **k), "stderr"),
    "correlation": (rc.correlation_test, "statistic"),
    "equal": (
        lambda y, **k: rc.equal_covariance_test(y.iloc[:, 1:], groups=y[0], rng=0, **k),
        "statistic",
    ),
    "variance": (rc.variance_interval, "high"),
    "loading": (lambda y, **k: rc.loading_intervals(y.iloc[:, 2:], y[1], **k), "stderr"),
}


@pytest.fixture(params=CALLS)
def name(request):
    return request.param


def table(rng, name):
    y = pd.DataFrame(
        grid.Case(shape=(300, 8), rows="AR(1) at 0.6", correlation=0).draw(rng)[0] / 100
    )
    if name == "equal":  # the first column holds the groups
        y[0] = np.arange(300) // 150
    return y


def test_dates_decide_and_put_the_rows_in_order(rng, name, recwarn):
    (call, field), y = CALLS[name], table(rng, name)
    dated = call(y.set_axis(DATES).sample(frac=1, random_state=0))
    asked, refused = call(y, dependence=True), call(y.set_axis(DATES), dependence=False)
    assert (dated.dependence, asked.dependence, refused.dependence) == (True, True, False)
    assert_allclose(getattr(dated, field), getattr(asked, field))
    assert not np.allclose(getattr(dated, field), getattr(refused, field), atol=0)
    assert not recwarn


def test_undated_rows_are_independent_in_any_order_but_get_a_warning(rng, name, recwarn):
    (call, field), y = CALLS[name], table(rng, name)
    shuffled = call(y.sample(frac=1, random_state=0))
    assert not recwarn
    with pytest.warns(UserWarning, match="dependence=True"):
        ordered = call(y)
    assert not ordered.dependence
    assert_allclose(getattr(ordered, field), getattr(shuffled, field), rtol=1e-6)


def test_the_summary_says_which_and_old_results_open(rng, name):
    result = CALLS[name][0](table(rng, name), dependence=True)
    assert name == "mean" or "may depend on their neighbours" in result.summary()
    del result.__dict__["dependence"]
    assert pickle.loads(pickle.dumps(result)).dependence is False


@pytest.mark.parametrize("bad", ["yes", None, 5])
def test_a_bad_value_is_named(rng, name, bad):
    with pytest.raises((ValueError, TypeError), match="dependence"):
        CALLS[name][0](table(rng, name), dependence=bad)


@pytest.mark.parametrize("index", [DATES[np.arange(300) // 2], DATES.insert(0, pd.NaT)[:-1]])
def test_rows_that_share_or_lack_a_date_have_no_order(rng, index):
    y = pd.DataFrame(rng.standard_normal((300, 3)), index)
    assert not rc.huber_mean_test(y).dependence
    assert not rc.variance_interval(y).dependence


def test_dates_may_run_across(rng):
    y = table(rng, "mean").set_axis(DATES)
    assert_allclose(rc.huber_mean_test(y.T, axis=1).stderr, rc.huber_mean_test(y).stderr)


@pytest.mark.parametrize("seen", [2000, 400])
@pytest.mark.parametrize(("rows", "inflation"), [("AR(1) at 0.6", 4), ("sums of five", 5)])
def test_the_long_run_variance_is_the_sum_of_the_autocovariances(rng, rows, inflation, seen):
    x = grid.Case(shape=(2000, 200), rows=rows, correlation=0).draw(rng)[0]
    x[:seen] -= x[:seen].mean(axis=0)
    x[seen:] = 0
    assert long_run(x, seen).inflation.mean() == pytest.approx(inflation, rel=0.1)


def test_one_smooth_column_among_many_gets_its_own_allowance(rng):
    """Its long-run variance is (1 + 0.8) / (1 − 0.8) times its variance."""
    y = rng.standard_normal((1000, 100))
    y[:, 0] = signal.lfilter([1], [1, -0.8], y[:, 0])
    with_it, without = (rc.huber_mean_test(y, dependence=x).stderr for x in (True, False))
    assert 2 < with_it[0] / without[0] < 4.5
    assert np.median(with_it[1:] / without[1:]) == pytest.approx(1, abs=0.03)


def test_a_random_walk_is_too_short_whatever_its_length(rng):
    with pytest.warns(UserWarning, match="over much of the table"):
        rc.huber_mean_test(rng.standard_normal((500, 20)).cumsum(axis=0), dependence=True)


def test_overlapping_sums_of_noise_hold_no_factors(rng):
    y = grid.Case(shape=(250, 100), rows="sums of five", correlation=0).draw(rng)[0] / 100
    dated = pd.DataFrame(y, DATES[:250])
    assert rc.factor_adjusted_test(dated).n_latent == 0
    assert rc.correlation_test(dated, n_latent="auto").n_latent == 0
    assert rc.factor_adjusted_test(dated.add(dated[0], axis=0).iloc[:, 1:]).n_latent == 1
    with pytest.warns(UserWarning, match="dependence=True"):
        rc.factor_adjusted_test(y)
    with pytest.warns(UserWarning, match="such noise passes for factors.* gives 0"):
        rc.factor_covariance(y)


def test_variances_of_real_returns_are_covered(rng, sp500):
    """Each stock's interval from three years should hold its variance over all nine."""
    stocks = sp500[0].iloc[:, ::4]
    covered = {}
    for dependence in True, False:
        thirds = (stocks.iloc[k : k + 755] for k in range(0, 1511, 151))
        with warnings.catch_warnings(action="ignore"):
            found = [rc.variance_interval(y, dependence=dependence) for y in thirds]
        covered[dependence] = np.mean(
            [(x.low < stocks.var()) & (stocks.var() < x.high) for x in found]
        )
    assert covered[True] > 0.88
    assert covered[False] < 0.6


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_squares_that_never_vary():
    y = np.tile([[1.0, 0], [0, 1]], (40, 1))
    found = rc.variance_interval(y, dependence=True)
    assert ((found.low < 0.25) & (found.high > 0.25)).all()
    assert rc.equal_covariance_test(y[:40], y[40:], dependence=True).pvalue == 1


def test_a_moving_volatility_of_undated_rows_gets_a_warning(rng):
    y = grid.Case(shape=(500, 20), rows=grid.GARCH).draw(rng)[0]
    with pytest.warns(UserWarning, match="dependence=True"):
        rc.variance_interval(y)
