import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from tests.helpers import assert_same_cov


def by_the_formulas(z, freedom):
    """Ledoit and Wolf's quadratic-inverse shrinkage in real arithmetic, one term at a time."""
    p = z.shape[1]
    values, vectors = np.linalg.eigh(z.T @ z / freedom)
    c, x = p / freedom, 1 / values[max(0, p - freedom) :]
    h, shrunk = min(c**2, 1 / c**2) ** 0.35 / p**0.35, []
    for at in x:
        theta = np.mean([xj * (xj - at) / ((xj - at) ** 2 + (h * xj) ** 2) for xj in x])
        conjugate = np.mean([h * xj**2 / ((xj - at) ** 2 + (h * xj) ** 2) for xj in x])
        amplitude = theta**2 + conjugate**2
        mixed = (1 - c) ** 2 + 2 * c * (1 - c) * theta + c**2 * amplitude
        shrunk.append(1 / (at * (mixed if c <= 1 else amplitude)))
    shrunk = np.array([1 / ((c - 1) * x.mean()) for _ in range(p - freedom)] + shrunk)
    return vectors * (shrunk * values.sum() / shrunk.sum()) @ vectors.T


@pytest.mark.parametrize(("n", "p"), [(80, 1), (80, 20), (31, 30), (30, 30), (20, 50)])
def test_equals_the_formulas(rng, n, p):
    z = rng.standard_normal((n, p)) * rng.uniform(1, 3, p) + 1
    assert_same_cov(rc.nonlinear_shrinkage(z), by_the_formulas(z - z.mean(axis=0), n - 1), 1e-8)
    assert_same_cov(rc.nonlinear_shrinkage(z, center=False), by_the_formulas(z, n), 1e-8)


@pytest.mark.parametrize("n", [20, 200])
def test_copied_columns_and_rows_leave_it_definite_and_near(rng, n):
    z = rng.standard_normal((n, 40))
    values = np.linalg.eigvalsh(rc.nonlinear_shrinkage(np.c_[z, z[:, 0]][np.r_[:n, 0]]))
    assert 0.3 < values[0] < values[-1] < 3


def test_labels_units_and_gaps(rng):
    z = pd.DataFrame(rng.standard_normal((30, 3)), columns=list("abc"))
    pd.testing.assert_frame_equal(
        rc.nonlinear_shrinkage(1e-8 * z) * 1e16, rc.nonlinear_shrinkage(z)
    )
    z.loc[4, "b"] = np.nan
    with pytest.raises(ValueError, match=r"missing values.*'b'"):
        rc.nonlinear_shrinkage(z)


def idle_rows(rng, z, kind, count):
    closed = -1e-4 * (1 + 0.1 * np.arange(count))[:, None] * np.ones(z.shape[1])
    return {
        "zero": 0 * closed,
        "constant": closed,
        "noisy": closed + 1e-5 * rng.standard_normal(closed.shape),
        "copy": z[:count],
        "rounded copy": z[:count].round(6),
        "average": (z[:count] + z[-count:]) / 2,
    }[kind]


def least(matrix):
    return np.linalg.eigvalsh(matrix)[0]


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("p", [10, 60, 110, 119, 120, 125, 300])
@pytest.mark.parametrize("count", [1, 2, 10])
@pytest.mark.parametrize("kind", ["zero", "constant", "noisy", "copy", "rounded copy", "average"])
def test_idle_rows_hardly_move_the_least_eigenvalue(rng, kind, count, p, center):
    z = 0.01 * (rng.standard_normal((120, p)) + rng.standard_normal((120, 1)))
    expected = by_the_formulas(z - center * z.mean(axis=0), 120 - center)
    found = rc.nonlinear_shrinkage(np.r_[idle_rows(rng, z, kind, count), z], center=center)
    assert least(found) == pytest.approx(least(expected), rel=0.3)


def test_a_row_fades_out_without_a_jump(rng):
    z, found = rng.standard_normal((30, 60)), []
    for size in np.geomspace(0.1, 0.4, 400):
        found.append(least(rc.nonlinear_shrinkage(np.r_[z[1:], size * z[:1]], center=False)))
    # A slope's steps shrink with the grid's, and a jump's do not.
    assert np.abs(np.diff(found)).max() < np.abs(np.diff(found[::4])).max() / 2


@pytest.mark.parametrize("n", [25, 60, 150, 2000])
@pytest.mark.parametrize("kind", ["bill", "twins", "curve"])
def test_small_eigenvalues_from_the_columns_follow_the_formulas(rng, kind, n):
    z = rng.standard_normal((n, 40))
    if kind == "bill":
        z[:, 0] *= 1e-3
    elif kind == "twins":
        z[:, :3] = z[:, 3:6] + 1e-3 * z[:, :3]
    else:
        z = z[:, :3] @ np.vander(np.linspace(0, 1, 40), 3).T + 1e-2 * z
    expected = by_the_formulas(z - z.mean(axis=0), n - 1)
    assert least(rc.nonlinear_shrinkage(z)) == pytest.approx(least(expected), rel=1e-5)
