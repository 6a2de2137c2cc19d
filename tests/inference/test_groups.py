"""`factor_adjusted_test` with `groups` and `covariates`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import robcovstat as rc

GROUP = np.repeat([0, 1], [24, 36])
BATCH = np.array(list("aaab" * 6 + "abbc" * 9))
AGE = np.random.default_rng(1).uniform(20, 80, 60)
SAMPLES = [f"s{k}" for k in range(60)]


def genes(p=200, factors=2, share=0.1, seed=0):
    """Positive levels. The first columns are higher by 2 in group 1."""
    rng = np.random.default_rng(seed)
    common = rng.standard_normal((60, factors)) @ (1 + rng.standard_normal((factors, p)))
    return 20 + np.outer(GROUP, 2 * (np.arange(p) < share * p)) + common + rng.normal(size=(60, p))


def test_one_column_has_welchs_statistic():
    y = genes(1)[:, 0] + 3 * GROUP * np.random.default_rng(2).normal(size=60)
    y[[3, 40, 41]] = np.nan
    result = rc.factor_adjusted_test(y, groups=GROUP, popmean=0.5)
    welch = stats.ttest_ind(y[24:] - 0.5, y[:24], equal_var=False, nan_policy="omit")
    assert result.statistic[0] == pytest.approx(welch.statistic)
    assert welch.pvalue * (1 - 1e-9) <= result.pvalue[0] < 1.5 * welch.pvalue


@pytest.mark.parametrize(
    ("groups", "labels", "sign"),
    [
        (GROUP == 1, (False, True), 1),
        (list(np.where(GROUP, "treated", "control")), ("control", "treated"), 1),
        (tuple(np.where(GROUP, "ill", "well")), ("ill", "well"), -1),
        (pd.Categorical(np.where(GROUP, "a", "b"), ["c", "b", "a"]), ("b", "a"), 1),
        (pd.CategoricalIndex(np.where(GROUP, "a", "b"), ["b", "a"]), ("b", "a"), 1),
        (pd.Series(np.where(GROUP, 2.0, 10.0)), (2.0, 10.0), -1),
        (pd.Series(GROUP, SAMPLES)[::-1], (0, 1), 1),
        (pd.Series([*GROUP, 2], [*SAMPLES, "other"]), (0, 1), 1),
        (GROUP[:, None], (0, 1), 1),
    ],
)
def test_the_first_label_is_subtracted_from_the_second(groups, labels, sign):
    y = genes(20)
    result = rc.factor_adjusted_test(pd.DataFrame(y, SAMPLES), groups=groups, n_latent=0)
    np.testing.assert_allclose(result.estimate, sign * (y[24:].mean(0) - y[:24].mean(0)))
    assert result.groups == labels
    assert f"{labels[1]} minus {labels[0]}" in result.summary()


@pytest.mark.parametrize("kind", ["frame", "dict", "rows", "category", "repeated", "polars"])
def test_covariates_are_held_fixed_on_each_columns_own_rows(kind):
    y, table = genes(4), pd.DataFrame({"batch": BATCH, "age": AGE})
    y[BATCH == "c", 1] = y[::5, 2] = np.nan
    covariates = {
        "frame": lambda: table,
        "dict": lambda: table.to_dict("list"),
        "rows": table.to_numpy,
        "category": lambda: table.assign(batch=pd.Categorical(pd.factorize(BATCH)[0])),
        "repeated": lambda: table.assign(again=BATCH, one=0.1),
        "polars": lambda: pytest.importorskip("polars").DataFrame(table.to_dict("list")),
    }[kind]()
    result = rc.factor_adjusted_test(y, groups=GROUP, covariates=covariates, n_latent=0)
    x = np.column_stack([np.ones(60), GROUP, BATCH == "b", BATCH == "c", AGE])
    peers = [np.linalg.lstsq(x[c == c], c[c == c], rcond=None)[0][1] for c in y.T]
    np.testing.assert_allclose(result.estimate, peers)


def test_without_groups_covariates_are_centred_and_factors_are_not():
    y, f = genes(4) - 20, np.random.default_rng(3).normal(1, size=60)
    result = rc.factor_adjusted_test(y, f, covariates=AGE)
    peer = sm.OLS(y, np.column_stack([np.ones(60), f, AGE - AGE.mean()])).fit()
    np.testing.assert_allclose(result.estimate, peer.params[0])


def test_groups_follow_rows_that_are_sorted_and_dropped():
    y, dates = genes(5) - 20, pd.bdate_range("2020-01-01", periods=60)
    f = np.random.default_rng(3).normal(size=60)
    order = np.random.default_rng(4).permutation(60)
    with pytest.warns(UserWarning, match="left out"):
        result = rc.factor_adjusted_test(
            pd.DataFrame(y, dates).iloc[order], pd.Series(f, dates)[5:], groups=GROUP[order]
        )
    plain = rc.factor_adjusted_test(y[5:], f[5:], groups=GROUP[5:], dependence=True)
    np.testing.assert_allclose(result.pvalue, plain.pvalue)


@pytest.mark.filterwarnings("error")
def test_the_order_of_samples_is_no_time():
    """Sorted by a large batch effect they look like prices, and two neighbours like a wrong one."""
    y, batch = genes(), np.arange(60) // 15
    y += 50 * batch[:, None]
    y[30:32, 50] += [400, -400]
    sorted_, shuffled = (
        rc.factor_adjusted_test(y[rows], groups=GROUP[rows], covariates=batch[rows].astype(str))
        for rows in (np.arange(60), np.random.default_rng(4).permutation(60))
    )
    np.testing.assert_allclose(sorted_.statistic, shuffled.statistic, atol=1e-4)


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_latent_factors_leave_the_difference(gaps):
    y = genes(1000, share=0.2)
    y[np.random.default_rng(5).random(y.shape) < gaps] = np.nan
    result = rc.factor_adjusted_test(y, groups=GROUP)
    assert result.n_latent == 2
    assert result.estimate[:200].mean() == pytest.approx(2, abs=0.1)
    assert result.estimate[200:].mean() == pytest.approx(0, abs=0.05)


def test_a_difference_in_most_columns_is_not_taken_for_a_factor():
    rng = np.random.default_rng(6)
    y = genes(1000, share=0)
    y += np.outer(GROUP, rng.standard_normal(1000) + 0.5 * (y[0] - 20))
    with pytest.warns(UserWarning, match="So many columns differ"):
        result = rc.factor_adjusted_test(y, groups=GROUP)
    np.testing.assert_allclose(result.estimate, y[24:].mean(0) - y[:24].mean(0))
    assert result.n_latent == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": BATCH}, "exactly two labels; it has 3"),
        ({"groups": np.ones(60)}, "exactly two labels; it has 1"),
        ({"groups": GROUP[1:]}, "59 rows but data has 60"),
        ({"groups": [None, *GROUP[1:]]}, "groups has missing values"),
        ({"groups": np.arange(60) > 0}, "under two observations"),
        ({"groups": pd.Series(GROUP, SAMPLES)[1:]}, "lacks the rows .*s0"),
        ({"groups": "treatment"}, "a value for each row"),
        ({"covariates": GROUP}, "determine the groups"),
        ({"covariates": (np.arange(60) // 12).astype(str)}, "determine the groups"),
        ({"covariates": np.c_[AGE, AGE + GROUP]}, "determine the groups"),
        ({"covariates": SAMPLES}, "too few rows"),
        ({"covariates": np.r_[np.nan, AGE[1:]]}, "covariates has missing values"),
        ({"covariates": np.r_[np.inf, AGE[1:]]}, "infinite"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rc.factor_adjusted_test(pd.DataFrame(genes(5), SAMPLES), **{"groups": GROUP} | options)
