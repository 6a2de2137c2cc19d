"""Flags, answers, floors, totals and skewness are no outliers, and do not hide any."""

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import equicorrelated
from validation import grid

N = 400
COLUMNS = {
    "one event": lambda z: z == z.max(),
    "a rare flag": lambda z: z > 2,
    "an even flag": lambda z: z > np.median(z),
    "lopsided answers": lambda z: np.searchsorted([-2.1, -1.7, -1.3, -0.3], z),
    "counts": grid.MARGINS["counts"],
    "a floor under half": lambda z: np.maximum(z, 0),
    "a floor under most": lambda z: np.maximum(z, 1.3),
    "zero or far above": lambda z: (z > 1) * (10 + z),
    "dummies": lambda z: np.eye(4)[np.searchsorted([0, 0.8, 2], z)],
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_rare_values_are_not_flagged_and_outliers_beside_them_are(rng, kind):
    z = equicorrelated(rng, N, 5, 0.5)
    column = np.c_[COLUMNS[kind](z[:, 0])]
    table = np.c_[z[:, 1:], column]
    table[:10, :2] += 5, -5
    found = rc.find_outliers(table)
    is_rare = (np.abs(column - column.mean(axis=0)) > 2 * column.std(axis=0)).any(axis=1)[10:]
    assert found.rows[:10].all()
    assert found.rows[10:].mean() < 0.03
    assert found.rows[10:][is_rare].sum() <= 0.1 * is_rare.sum()
    assert not found.cells[:, 4:].any()
    ratios = np.diag(found.fit.covariance)[4:] / column[10:].var(axis=0)
    assert np.abs(ratios - 1).max() < 0.25


@pytest.mark.parametrize("law", ["0/1", "counts", "five-point"])
@pytest.mark.parametrize("shape", [(300, 1), (300, 10), (60, 200)])
@pytest.mark.filterwarnings("ignore:data. these columns are left out")
def test_a_table_of_such_columns_alone(rng, law, shape):
    found = rc.find_outliers(grid.Case(law, shape).draw(rng)[0])
    assert found.rows.mean() <= 0.05
    assert found.cells.mean() < 0.003


def test_a_small_group_is_no_outlier_if_a_flag_marks_it(rng):
    z, group = equicorrelated(rng, N, 4, 0.5), np.arange(N) < 40
    z[group] += 6, -6, 0, 6
    assert rc.find_outliers(z).rows[group].all()
    assert rc.find_outliers(np.c_[z, group]).rows[group].mean() < 0.1


def test_a_flag_that_marks_only_outliers_stays_in_the_fit(rng):
    z, marked = equicorrelated(rng, 100, 4, 0.5), np.arange(100) < 2
    z[:2] += [[90, -90, 90, -90], [-90, 90, -90, 90]]
    found = rc.find_outliers(np.c_[z, marked])
    assert found.rows[:2].all()
    assert np.abs(np.diag(found.fit.covariance) / [1, 1, 1, 1, 0.02] - 1).max() < 0.5


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        ("lopsided answers", 9),
        ("lopsided answers", -99),
        ("a rare flag", 9),
        ("a floor under half", 20),
    ],
)
def test_a_value_beyond_a_gap_is_flagged(rng, kind, code):
    table = COLUMNS[kind](equicorrelated(rng, N, 4, 0.5)) * 1.0
    variance, table[:2, 0] = table[2:, 0].var(), code
    found = rc.find_outliers(table)
    assert np.argwhere(found.cells).tolist() == [[0, 0], [1, 0]]
    assert found.rows[:2].all()
    assert found.fit.covariance[0, 0] == pytest.approx(variance, rel=0.2)


def test_random_answers_to_a_questionnaire_are_found(rng):
    traits = 0.8 * rng.standard_normal((N, 5)).repeat(5, axis=1) + 0.6 * rng.standard_normal(
        (N, 25)
    )
    answers = 1 + np.searchsorted([-1.3, -0.5, 0.3, 1.1], traits)
    answers[:20] = rng.integers(1, 6, (20, 25))
    rows = rc.find_outliers(answers).rows
    assert rows[:20].mean() > 0.5
    assert rows[20:].mean() < 0.01


@pytest.mark.parametrize("p", [1, 5])
@pytest.mark.parametrize("kind", ["heap", "low floor", "rounded"])
def test_ties_in_a_measurement(rng, kind, p):
    z = equicorrelated(rng, N, p, 0.5)
    heap = np.where(np.arange(N) % 20 < 7, 0, z[:, 0])
    z[:, 0] = {"heap": heap, "low floor": z[:, 0].clip(-0.5), "rounded": (3 * z[:, 0]).round()}[
        kind
    ]
    assert rc.find_outliers(z).rows.mean() < 0.05


@pytest.mark.parametrize("others", [0, 2])
def test_a_total_flags_nothing_but_a_wrong_total(rng, others):
    z = equicorrelated(rng, N, 3 + others, 0.3)
    table = np.c_[z[:, :3].sum(axis=1), z]
    assert rc.find_outliers(table).cells.mean() < 0.01
    table[7, 0] += 0.5
    found = rc.find_outliers(table)
    assert found.pvalue.argmin() == 7
    assert found.rows.mean() < 0.03


def test_copies_in_a_wide_table_do_not_make_the_other_rows_outliers(rng):
    z = equicorrelated(rng, 60, 100, 0.5)[rng.integers(60, size=60)]
    assert rc.find_outliers(z).rows.mean() < 0.1


def test_skewed_columns_warn_and_the_transformation_mends_that(rng):
    z = np.exp(equicorrelated(rng, N, 5, 0.8))
    z[:, 4] = 50 - z[:, 4]
    with pytest.warns(UserWarning, match=r"\d+% of the rows .* transform=True.* groups"):
        assert "may be skewed" in " ".join(rc.find_outliers(z).notes)
    row, covariance = np.abs(np.log(z[:, 0])).argmin(), rc.tuned_covariance(z).covariance
    z[row, 0] = 40
    found = rc.find_outliers(z, transform=True)
    assert found.rows.mean() < 0.04
    assert found.cells[row, 0]
    assert 0.3 < found.cleaned[row, 0] < 3
    assert np.abs(np.diag(found.fit.covariance) / np.diag(covariance) - 1).max() < 0.2
