"""The tests and intervals on flags, skewed columns, short columns and rare events."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robcovstat as rc
from tests.helpers import holds_its_size
from validation import grid


def test_independent_flags_are_not_correlated(rng):
    assert holds_its_size(
        [rc.correlation_test(rng.random((300, 10)) < 0.1).pvalue for _ in range(150)]
    )


def test_many_rows_of_lognormals_are_not_correlated(rng):
    samples = (rng.lognormal(size=(20_000, 5)) for _ in range(40))
    assert holds_its_size([rc.correlation_test(y).pvalue for y in samples])


def test_many_rows_give_pearsons_correlation(rng):
    y = grid.Case(grid.MIXED).draw(rng)[0]
    pairs = rc.correlation_test(y).pairs
    assert len(pairs) == 15
    assert_allclose(
        pairs["correlation"], np.corrcoef(y.T)[pairs["first"], pairs["second"]], atol=0.01
    )


def test_columns_that_depend_but_have_no_covariance(rng):
    """For a standard exponential x, the covariance of x and x² − 4x is 0."""
    draws = rng.exponential(size=(20, 20_000))
    assert holds_its_size([rc.correlation_test(np.c_[x, x**2 - 4 * x]).pvalue for x in draws])


def test_latent_factors_of_columns_that_are_seldom_seen(rng):
    def pvalue():
        y = rng.standard_normal((300, 2)) @ rng.standard_normal((2, 20))
        y += rng.standard_normal(y.shape)
        y[50:, 10:] = np.nan
        return rc.correlation_test(y, n_latent=2).pvalue

    assert holds_its_size([pvalue() for _ in range(60)])


@pytest.mark.parametrize("n", [30, 50])
def test_two_equal_columns_among_many(rng, n):
    y = rng.standard_normal((n, 500))
    y[:, 7] = y[:, 3]
    found = rc.correlation_test(y, fdr=0.001)
    assert found.pvalue < 1e-4
    assert found.pairs[["first", "second"]].to_numpy().tolist() == [[3, 7]]


@pytest.mark.filterwarnings("ignore:.*constant columns")
def test_two_rare_events_on_one_row_are_chance(rng):
    y = rng.random((60, 200)) < 0.1
    y[:, :2] = (np.arange(60) == 9)[:, None]
    assert rc.correlation_test(y).pairs.empty


def test_a_pair_of_normal_columns_has_about_pearsons_pvalue(rng):
    y = rng.standard_normal((400, 2)) @ [[1, 0.1], [0, 1]]
    own, peer = rc.correlation_test(y).pvalue, stats.pearsonr(*y.T).pvalue
    assert stats.norm.isf(own / 2) == pytest.approx(stats.norm.isf(peer / 2), abs=0.4)


@pytest.mark.parametrize("p", [4, 120])
def test_the_overall_pvalue_does_not_depend_on_fdr(rng, p):
    for y in rng.standard_normal((8, 40, p)):
        assert len({rc.correlation_test(y, fdr=rate).pvalue for rate in (0.001, 0.3, 0.99)}) == 1


def test_a_constant_column_is_in_no_pair(rng):
    y = rng.standard_normal((100, 4))
    y[:, 0], y[:, 3] = 0, y[:, 2] + 0.5 * y[:, 3]
    with pytest.warns(UserWarning, match="1 constant columns are in no pair: 0"):
        found = rc.correlation_test(y, fdr=0.001)
    assert (found.n_pairs, found.pairs["first"][0], found.pairs["second"][0]) == (3, 2, 3)


@pytest.mark.parametrize("groups", [None, np.arange(120) % 2])
@pytest.mark.parametrize("law", ["t", "lognormal"])
@pytest.mark.parametrize("p", [21, 50, 100])
def test_one_more_column_hardly_moves_the_others(rng, law, p, groups):
    y = rng.standard_t(3, (120, p)) if law == "t" else rng.lognormal(size=(120, p)) - np.e**0.5
    before, after = (
        rc.factor_adjusted_test(y[:, :k], n_latent=0, groups=groups).statistic for k in (p - 1, p)
    )
    assert np.abs(after[:-1] - before).max() < 0.25


def test_one_event_is_no_proof_of_a_lower_rate():
    x = np.arange(60) == 0
    exact = stats.binomtest(1, 60, 0.1).pvalue
    assert rc.factor_adjusted_test(x, popmean=0.1).pvalue[0] > exact / 2


def test_few_events_get_students_test(rng):
    x = np.arange(60)[:, None] < [1, 2, 3]
    with pytest.warns(UserWarning, match="only one untied value in columns 0|skewed"):
        found = rc.huber_mean_test(x, 0.1, dependence=False)
    assert np.isnan(found.pvalue[0])
    assert_allclose(found.pvalue[1:], stats.ttest_1samp(1.0 * x[:, 1:], 0.1).pvalue)


def test_the_mean_test_warns_of_skew_but_not_of_heavy_tails(rng, recwarn):
    rc.huber_mean_test(rng.standard_t(3, (100, 40)), dependence=False)
    rc.huber_mean_test(rng.lognormal(size=(100, 40)), correct_skew=True, dependence=False)
    assert not recwarn
    with pytest.warns(UserWarning, match="correct_skew=True"):
        rc.huber_mean_test(rng.lognormal(size=(100, 40)))


def test_a_loading_on_one_day_cannot_be_told(rng):
    f = pd.DataFrame({"market": rng.standard_normal(250), "event": np.arange(250) == 17})
    with pytest.warns(UserWarning, match="'event' rest on one row"):
        found = rc.loading_intervals(pd.DataFrame(rng.standard_normal((250, 400))), f)
    assert np.isneginf(found.low["event"]).all()
    assert np.isposinf(found.high["event"]).all()
    assert 0.91 < np.mean((found.low["market"] < 0) & (found.high["market"] > 0)) < 0.99


@pytest.mark.parametrize("days", [2, 3, 5, 12])
def test_a_loading_on_a_few_days_is_covered(rng, days):
    """The days of the event are noisier too."""
    event = np.arange(250) < days
    y = rng.standard_normal((250, 2000)) * (1 + 2 * event[:, None])
    found = rc.loading_intervals(y, event, dependence=False)
    assert np.isfinite(found.high).all()
    assert np.mean((found.low < 0) & (found.high > 0)) > 0.93


def test_an_event_not_yet_seen_has_no_upper_bound(rng):
    y = pd.DataFrame({"seen": rng.random(50) < 0.5, "unseen": 0.1})
    with pytest.warns(UserWarning, match="columns 'unseen', so it cannot tell"):
        found = rc.variance_interval(y).to_frame()
    assert found.loc["unseen"].tolist() == [0, 0, np.inf]
    assert found.loc["seen", "high"] < 0.5


@pytest.mark.parametrize(
    "call", [rc.factor_adjusted_test, rc.variance_interval, rc.correlation_test]
)
def test_a_column_that_is_missing_where_another_is_high(rng, call):
    y = grid.Case(shape=(300, 10), gaps="missing where another is high").draw(rng)[0]
    with pytest.warns(UserWarning, match="whether 1 is missing depends on the values of 0"):
        call(y)


@pytest.mark.filterwarnings("ignore:.*constant columns")
def test_latent_factors_of_rare_events_find_no_false_rate(rng):
    case = grid.Case("0/1", (60, 300))
    found = [rc.factor_adjusted_test(case.draw(rng)[0], popmean=0.1) for _ in range(15)]
    assert min(result.n_latent for result in found) > 0
    assert sum(result.rejected.any() for result in found) <= 3


def test_a_latent_factor_of_rows_with_few_columns_gets_a_warning(rng):
    y = grid.Case(shape=(500, 6), gaps="half the columns on a fifth of the rows").draw(rng)[0]
    with pytest.warns(UserWarning, match="only 3 of the columns"):
        rc.factor_adjusted_test(y)
