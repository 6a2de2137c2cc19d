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
