"""Against NumPy, SciPy and a jackknife. `validation/theory` has the coverage on the grid."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

import robcovstat as rc
from tests.helpers import correlation, equicorrelated
from validation.grid import LAWS, Case


def covers(table, truth):
    truth = truth[np.triu_indices(len(truth), 1)]
    return ((table["low"] <= truth) & (truth <= table["high"])).to_numpy()


def test_the_table(rng):
    y = pd.DataFrame(equicorrelated(rng, 5000, 4, 0.03), columns=list("abcd"))
    found = rc.correlation_intervals(y, level=0.9)
    assert " ".join(found) == "first second correlation low high n pvalue adjusted_pvalue"
    assert list(found["first"] + found["second"]) == ["ab", "ac", "ad", "bc", "bd", "cd"]
    for row in found.itertuples():
        expected = stats.pearsonr(y[row.first], y[row.second])
        assert row.correlation == pytest.approx(expected.statistic)
        assert_allclose([row.low, row.high], expected.confidence_interval(0.9), atol=0.001)
    assert_array_equal(found["pvalue"] < 0.1, found["low"] * found["high"] > 0)
    assert_allclose(found["adjusted_pvalue"], stats.false_discovery_control(found["pvalue"]))


@pytest.mark.parametrize("partial", [False, True])
def test_the_error_is_the_jackknifes_where_fishers_is_too_small(rng, partial):
    y = equicorrelated(rng, 1500, 3, 0.6) * rng.choice([1, 3], (1500, 1), p=[0.8, 0.2])

    def z(x):
        cov = np.cov(x.T)
        return np.arctanh(
            -correlation(np.linalg.inv(cov))[0, 1] if partial else correlation(cov)[0, 1]
        )

    stderr = np.std([z(np.delete(y, t, axis=0)) for t in range(1500)]) * np.sqrt(1499)
    row = rc.correlation_intervals(y, partial=partial).iloc[0]
    assert np.arctanh(row["correlation"]) == pytest.approx(z(y))
    assert np.arctanh(row["high"]) - z(y) == pytest.approx(1.96 * stderr, rel=0.02)
    assert stderr > 1.3 / np.sqrt(1500)


@pytest.mark.parametrize("law", LAWS)
def test_many_rows_of_any_law_give_pearsons(rng, law):
    y = Case(law).draw(rng)[0]
    expected = np.corrcoef(y.T)[np.triu_indices(6, 1)]
    assert_allclose(rc.correlation_intervals(y)["correlation"], expected, atol=0.02)


def test_order_units_and_signs_have_no_say(rng):
    y = Case("mixed", (150, 6)).draw(rng)[0]
    found, moved = (rc.correlation_intervals(x) for x in (y, (5 - 1e3 * y)[rng.permutation(150)]))
    pd.testing.assert_frame_equal(found, moved, atol=1e-7)


def test_a_gross_error_moves_nothing(rng):
    y = rng.standard_normal((100, 4))
    clean = rc.correlation_intervals(y[1:])
    y[0, :2] = 1e4
    assert_allclose(rc.correlation_intervals(y)[["low", "high"]], clean[["low", "high"]], atol=0.04)


def test_rare_events_that_meet_by_chance_or_never(rng):
    y = np.zeros((300, 4))
    y[7, :2] = y[20:24, 2] = y[40:44, 3] = 1
    found = rc.correlation_intervals(y, dependence=False)
    assert found["correlation"][0] == pytest.approx(1)
    assert found["pvalue"].min() > 1 / 300  # the exact chance that two single events meet
    assert found["high"][5] > 0.23  # which one shared event of the four would give


def test_copies_of_a_column_are_found(rng):
    x = rng.standard_normal(200)
    y = np.column_stack([x, -x, x > 0, x > 0, rng.standard_normal(200)])
    found = rc.correlation_intervals(y).set_index(["first", "second"])
    assert found.loc[(0, 1), "high"] == pytest.approx(-1)
    assert found.loc[(2, 3), "low"] > 0.9
    assert found.loc[[(0, 1), (2, 3)], "adjusted_pvalue"].max() < 1e-5
    with pytest.raises(ValueError, match=r"collinear columns.*0, 1, 2, 3"):
        rc.correlation_intervals(y, partial=True)


def test_a_column_that_is_missing_where_another_is_high(rng):
    case = Case(shape=(300, 2), gaps="missing where another is high")
    tables = [
        rc.correlation_intervals(case.draw(rng)[0], nan_policy="em", dependence=False)
        for _ in range(150)
    ]
    assert (tables[0]["n"] == 150).all()
    assert np.mean([covers(table, case.truth()[1]) for table in tables]) > 0.9
    assert np.median([table["high"] - table["low"] for table in tables]) < 0.45


@pytest.mark.parametrize("shape", [(400, 50), (60, 100)])
def test_missing_values_do_not_shrink_strong_pairs(rng, shape):
    truth = linalg.block_diag(*[[[1, 0.95], [0.95, 1]]] * (shape[1] // 2))
    held = []
    for _ in range(3):
        y = rng.standard_normal(shape) @ np.linalg.cholesky(truth).T
        y[rng.random(shape) < 0.2] = np.nan
        found = rc.correlation_intervals(y, nan_policy="em")
        held += list(covers(found, truth)[found["correlation"] > 0.7])
    assert len(held) == 3 * shape[1] // 2
    assert np.mean(held) > 0.85


def test_columns_that_are_never_seen_together(rng):
    y = pd.DataFrame(equicorrelated(rng, 200, 3, 0.5), columns=list("abc"))
    y.iloc[:100, 0] = y.iloc[100:, 1] = np.nan
    with pytest.warns(UserWarning, match="1 of the pairs, such as 'a' and 'b'"):
        found = rc.correlation_intervals(y, nan_policy="em")
    assert found.loc[0, ["low", "high", "n", "pvalue"]].tolist() == [-1, 1, 0, 1]
    assert (found["low"][1:] > 0).all()


def test_dated_rows_may_depend_on_each_other(rng):
    y = Case(shape=(600, 20), rows="sums of five", correlation=0).draw(rng)[0]
    with pytest.warns(UserWarning, match="dependence=True"):
        assert covers(rc.correlation_intervals(y), np.eye(20)).mean() < 0.85
    dated = pd.DataFrame(y, pd.bdate_range("2020", periods=600)).sample(frac=1, random_state=0)
    found = rc.correlation_intervals(dated)
    assert covers(found, np.eye(20)).mean() > 0.9
    pd.testing.assert_frame_equal(found, rc.correlation_intervals(y, dependence=True))


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((30, 1001), {}, "500,500 pairs.*500,000.*correlation_test"),
        ((30, 25), {"partial": True}, "too few rows for the partial.*30, where 33"),
        ((30, 1), {}, "no pair"),
        ((9, 3), {}, "too few rows"),
        ((30, 3), {"level": 95}, "below 1"),
        ((30, 3), {"dependence": "yes"}, "dependence"),
    ],
)
def test_refusals(rng, shape, options, message):
    with pytest.raises(ValueError, match=message):
        rc.correlation_intervals(rng.standard_normal(shape), **options)
