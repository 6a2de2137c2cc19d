"""`factor_adjusted_test` against other libraries, and on awkward data."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.multitest import multipletests

import robcovstat as rc
from tests.helpers import holds_its_size


def panel(n=150, p=60, mean=0.5, seed=0):
    """The first five columns have an alpha of 1."""
    rng = np.random.default_rng(seed)
    f = mean + rng.standard_normal((n, 2))
    y = (np.arange(p) < 5) + f @ (1 + rng.standard_normal((2, p))) + rng.standard_normal((n, p))
    return y, f


@pytest.mark.parametrize("p", [1, 6])
def test_it_is_least_squares_with_the_larger_of_two_standard_errors(p):
    y, f = panel(p=p, mean=1.5)
    y -= 25 * (np.random.default_rng(1).random(y.shape) < 0.025)
    result = rc.factor_adjusted_test(y, f)
    fits = [sm.OLS(column, sm.add_constant(f)).fit() for column in y.T]
    np.testing.assert_allclose(result.estimate, [fit.params[0] for fit in fits])
    np.testing.assert_allclose(result.stderr, [max(fit.bse[0], fit.HC2_se[0]) for fit in fits])


def test_the_adjustment_is_benjamini_and_hochbergs():
    result = rc.factor_adjusted_test(*panel(), fdr=0.2)
    rejected, adjusted = multipletests(result.pvalue, 0.2, "fdr_bh")[:2]
    np.testing.assert_allclose(result.adjusted_pvalue, adjusted)
    np.testing.assert_array_equal(result.rejected, rejected)


def test_one_sided_alternatives():
    y, f = panel()
    less, greater, both = (
        rc.factor_adjusted_test(y, f, alternative=side) for side in ("less", "greater", "two-sided")
    )
    assert greater.rejected[:5].all()
    assert not less.rejected[:5].any()
    np.testing.assert_allclose(
        both.pvalue, np.minimum(2 * np.minimum(less.pvalue, greater.pvalue), 1)
    )
    np.testing.assert_allclose(
        rc.factor_adjusted_test(-y, f, alternative="less").pvalue, greater.pvalue
    )


@pytest.mark.filterwarnings("ignore:.*frozen price")
@pytest.mark.parametrize("observed", [0, 2])
def test_units_and_popmean_change_nothing(observed):
    y, f = panel()
    units, shifts = 10.0 ** np.linspace(-8, 8, 60), np.arange(60.0) - 20
    before = rc.factor_adjusted_test(y, f if observed else None)
    after = rc.factor_adjusted_test(
        (y + shifts) * units, f * [1e-3, 50] if observed else None, popmean=shifts * units
    )
    np.testing.assert_allclose(after.pvalue, before.pvalue, rtol=1e-5)
    np.testing.assert_allclose(after.estimate / units - shifts, before.estimate, atol=1e-6)


@pytest.mark.parametrize(
    ("observed", "n_latent", "count"), [(0, None, 2), (1, "auto", 1), (1, 1, 1)]
)
def test_latent_factors_and_their_mean_are_taken_out(observed, n_latent, count):
    y, f = panel(p=200)
    y[:70, ::3] = np.nan
    result = rc.factor_adjusted_test(y, f[:, :1] if observed else None, n_latent=n_latent)
    assert result.n_latent == count
    assert result.rejected[:5].all()
    assert 0.8 < np.sqrt(np.mean(result.statistic[5:] ** 2)) < 1.2


@pytest.mark.parametrize("observed", [0, 2])
@pytest.mark.parametrize("size", [100, 1e9])
def test_a_wild_value_widens_its_own_interval_and_no_other(size, observed):
    y, f = panel(p=200)
    clean = rc.factor_adjusted_test(y, f if observed else None)
    y[np.arange(30), np.arange(10, 70, 2)] = size
    dirty, hit = rc.factor_adjusted_test(y, f if observed else None), (y == size).any(axis=0)
    assert (np.abs(dirty.estimate - clean.estimate) < clean.stderr)[~hit].all()
    assert np.median(dirty.stderr[hit]) > size / 300
    assert dirty.rejected[:5].all()
    assert not dirty.rejected[hit].any()


@pytest.mark.parametrize("groups", [None, np.arange(150) % 2])
def test_a_reversed_wrong_price_is_replaced(groups):
    y, f = (pd.DataFrame(x / 100, pd.bdate_range("2020-01-01", periods=150)) for x in panel())
    clean = rc.factor_adjusted_test(y, f, groups=groups)
    y.iloc[40:42, 0] = (1 + y.iloc[40:42, 0]) * [10, 0.1] - 1
    with pytest.warns(UserWarning, match="wrong price"):
        dirty = rc.factor_adjusted_test(y, f, groups=groups)
    assert dirty.estimate[0] == pytest.approx(clean.estimate[0], abs=0.5 * clean.stderr[0])
    assert dirty.stderr[0] == pytest.approx(clean.stderr[0], rel=0.05)


def test_a_column_owes_nothing_to_the_tails_of_others():
    y, f = panel()
    y[:, 1:] += np.random.default_rng(1).lognormal(size=(150, 59))
    alone, among = (rc.factor_adjusted_test(x, f).pvalue[0] for x in (y[:, :1], y))
    assert among == pytest.approx(alone, rel=1e-6, abs=0)


def test_a_result_stored_before_groups_still_opens():
    result = rc.factor_adjusted_test(*panel())
    expected = result.summary()
    del result.__dict__["groups"]
    assert pickle.loads(pickle.dumps(result)).summary() == expected


def test_dates_are_matched_and_labels_kept():
    y, f = panel()
    dates, names = pd.bdate_range("2020-01-01", periods=150), [f"<{j}>" for j in range(60)]
    null = pd.Series(np.arange(60) / 600, names)
    result = rc.factor_adjusted_test(
        pd.DataFrame(y, dates, names)[10:], pd.DataFrame(f, dates)[::-1], popmean=null[::-1]
    )
    plain = rc.factor_adjusted_test(y[10:], f[10:], popmean=null.to_numpy())
    pd.testing.assert_frame_equal(result.to_frame(), plain.to_frame().set_axis(names))
    assert "<3>" in result.summary()
    assert "<3>" not in result.summary()._repr_html_()


def test_a_late_listing_is_tested_on_its_own_rows():
    y, f = panel(n=600)
    y[:450, 7] = np.nan
    result, peer = rc.factor_adjusted_test(y, f), sm.OLS(y[450:, 7], sm.add_constant(f[450:])).fit()
    assert result.stderr[7] == pytest.approx(peer.bse[0], rel=0.15)
    assert result.estimate[7] == pytest.approx(peer.params[0], abs=0.5 * peer.bse[0])


@pytest.mark.parametrize("n_latent", [0, 1])
def test_exact_fits(n_latent):
    y, f = panel()
    y[:, 10], y[:, 11] = f[:, 0], f[:, 0] + 0.1
    result = rc.factor_adjusted_test(y, f, n_latent=n_latent)
    assert result.pvalue[10] > 0.5
    assert 0 < result.pvalue[11] < 1e-10


@pytest.mark.filterwarnings("ignore:.*frozen price")
@pytest.mark.parametrize("share", [0.05, 0.2, 0.5])
def test_thin_trading_keeps_the_size(share):
    rng = np.random.default_rng(0)
    y = rng.standard_normal((250, 1000)) * (rng.random((250, 1000)) < share)
    assert 0.02 < (rc.factor_adjusted_test(y, n_latent=0).pvalue < 0.05).mean() < 0.075


@pytest.mark.parametrize(
    "bad",
    [
        {"fdr": 5},
        {"fdr": 0},
        {"alternative": "both"},
        {"n_latent": 60},
        {"n_latent": "many"},
        {"popmean": [0, 1]},
        {"popmean": np.zeros((60, 2))},
        {"popmean": np.nan},
    ],
)
def test_bad_options_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        rc.factor_adjusted_test(*panel(), **bad)


@pytest.mark.filterwarnings("ignore:.*frozen price")
def test_a_few_events_among_ties_are_not_wrong_values():
    y = np.random.default_rng(0).random((100, 500)) < 0.1
    rare = y.sum(axis=0) < 5
    result = rc.factor_adjusted_test(y, popmean=0.1)
    assert rare.any()
    np.testing.assert_allclose(result.estimate[rare], y.mean(axis=0)[rare], atol=1e-5)
    assert not result.rejected.any()


def test_latent_factors_of_columns_that_share_no_rows():
    y, _ = panel(n=300, p=200, mean=0)
    y[:150, ::2] = y[150:, 1::2] = np.nan
    assert rc.factor_adjusted_test(y).rejected[5:].sum() <= 2


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_the_joint_pvalue_is_two_sided_and_about_popmean(alternative):
    y, f = panel()
    alphas = 1.0 * (np.arange(60) < 5)
    wrong, right = (
        rc.factor_adjusted_test(y, f, popmean=null, alternative=alternative) for null in (0, alphas)
    )
    assert wrong.joint_pvalue < 1e-10
    assert right.joint_pvalue > 0.05
    assert "Joint p-value" in right.summary()
    one = rc.factor_adjusted_test(y[:, 9], f)
    assert one.joint_pvalue == one.pvalue[0]


@pytest.mark.parametrize("noise", ["lognormal", "a factor left in"])
def test_the_joint_test_of_more_assets_than_rows_holds_its_size(rng, noise):
    def pvalue():
        f, u = 0.3 + rng.standard_normal((60, 3)), rng.standard_normal((60, 200))
        u = np.exp(u) - np.e**0.5 if noise == "lognormal" else u + rng.standard_normal((60, 1))
        return rc.factor_adjusted_test(f @ rng.standard_normal((3, 200)) + u, f).joint_pvalue

    assert holds_its_size([pvalue() for _ in range(100)])
