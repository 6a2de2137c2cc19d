"""What is in a table but is not data, and the real columns that resemble it."""

import warnings

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from robcovstat.interop.sklearn import RobustFactorCovariance

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N = 80
CALLS = {
    **{
        name: getattr(rc, name)
        for name in [
            *("huber_mean", "huber_cov", "sample_cov", "kendall_corr", "nonlinear_shrinkage"),
            *("factor_covariance", "tuned_covariance", "find_outliers", "factor_analysis"),
            *("correlation_test", "correlation_intervals", "variance_interval", "huber_mean_test"),
            "factor_adjusted_test",
        ]
    },
    "equal_covariance_test": lambda x: rc.equal_covariance_test(x, groups=[0, 1] * (N // 2), rng=0),
    "scikit-learn": lambda x: RobustFactorCovariance().fit(x),
}


@pytest.fixture
def table(rng):
    return pd.DataFrame(rng.normal(20, 3, (N, 4)), columns=list("abcd"))


def said_by(call, table):
    before = table.copy()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(table)
    pd.testing.assert_frame_equal(table, before)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", CALLS)
def test_every_call_says_each_thing_once(table, name):
    table.loc[[3, 30, 60], "b"], table["record_id"] = -99, np.arange(N) + 1001
    said = said_by(CALLS[name], table)
    assert sum("-99 far outside the other values of columns 'b'" in text for text in said) == 1
    assert sum("only to number the rows: 'record_id'" in text for text in said) == 1


@pytest.mark.parametrize("code", [-1, -9, -99, -200, -999.9, 99, 999, 9999, 1e6])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_codes(table, code, kind):
    table.loc[[5, 6, 50], "c"] = code
    with pytest.warns(UserWarning, match="columns 'c', in 3 cells"):
        rc.huber_cov(table.astype(kind))


def test_codes_beside_a_scale(table, rng):
    table["q"] = np.r_[9, 9, rng.integers(1, 6, N - 2)]
    with pytest.warns(UserWarning, match="has 9 far outside"):
        rc.huber_cov(table)


REAL = {
    "a detection floor": lambda rng: np.maximum(rng.lognormal(3, 1, N), 10),
    "zero counts": lambda rng: rng.poisson(40, N) * (rng.random(N) < 0.7),
    "a top-coded age": lambda rng: np.minimum(rng.normal(70, 15, N).round(), 90),
    "a top code of 99": lambda rng: np.minimum(rng.normal(80, 15, N).round(), 99),
    "sorted doses": lambda rng: np.repeat([1, 10, 100, 1000], N // 4),
    "contrasts": lambda rng: rng.choice([-1, 0, 1], N),
    "a rare flag": lambda rng: 100 * (np.arange(N) % 20 == 0),
    "one outlier": lambda rng: np.r_[500, rng.normal(20, 3, N - 1)],
    "distinct counts": lambda rng: rng.choice(5000, N, replace=False),
}


@pytest.mark.parametrize("kind", REAL)
def test_real_columns_pass(table, rng, kind):
    assert said_by(rc.huber_cov, table.assign(x=REAL[kind](rng))) == []


def test_a_count_upwards_is_data_if_it_is_a_measure_or_explains_a_column(table):
    steps = np.arange(1, N + 1)
    assert said_by(rc.huber_cov, table.assign(dose=steps)) == []
    assert said_by(rc.huber_cov, table.assign(x=steps, y=table["a"] + steps)) == []
    with pytest.warns(UserWarning, match="number the rows: 'x'"):
        rc.huber_cov(table.assign(x=steps))


@pytest.mark.parametrize("kind", ["correlation", "covariance"])
def test_a_matrix(rng, kind):
    rows = pd.DataFrame(rng.standard_normal((100, 25)))
    with pytest.warns(UserWarning, match=f"seems to be a {kind} matrix"):
        rc.huber_cov((rows.corr() if kind == "correlation" else rows.cov()).round(2))
    assert said_by(rc.huber_cov, rows[:25]) == []


def test_a_sample_is_not_spoken_of_as_returns(table, rng):
    fit = rc.factor_covariance(
        table.assign(e=1.0, f=table["a"][:5]), min_obs=20, nan_policy="pairwise"
    )
    assert fit.dropped.to_dict() == {"e": "constant values", "f": "under 20 values"}
    dummy = pd.DataFrame({"treated": rng.integers(0, 2, N)})
    assert said_by(lambda x: rc.factor_covariance(x, dummy), 100 * table) == []


def test_a_table_sorted_by_size_is_no_prices(rng):
    sizes = np.concatenate([np.sort(rng.uniform(15, 50, 50)) for _ in range(2)])
    crabs = pd.DataFrame(
        np.outer(sizes, [1, 0.5, 0.4, 1.1]) * rng.normal(1, [0, 0.02, 0.02, 0.01], (100, 4))
    )
    assert not any("prices" in text for text in said_by(rc.factor_covariance, crabs))
