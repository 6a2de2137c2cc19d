"""Properties that every pilot shares."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tests.helpers import PILOTS, assert_same_cov

pytestmark = pytest.mark.parametrize("pilot", PILOTS.values(), ids=PILOTS)


@st.composite
def samples(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    z = rng.standard_t(
        draw(st.sampled_from([2, 5])), (draw(st.integers(8, 90)), draw(st.integers(1, 12)))
    )
    return z.round(2) if draw(st.booleans()) else z


@given(samples())
def test_symmetric_with_positive_variances_and_input_unchanged(pilot, z):
    before = z.copy()
    cov = pilot(z)
    assert_array_equal(cov, cov.T)
    assert (np.diag(cov) > 0).all()
    assert_array_equal(z, before)


@given(samples(), st.randoms())
def test_column_permutation(pilot, z, random):
    order = random.sample(range(z.shape[1]), z.shape[1])
    assert_same_cov(pilot(z[:, order]), pilot(z)[np.ix_(order, order)])


@given(samples(), st.randoms(), st.booleans())
def test_scale_equivariance(pilot, z, random, center):
    scale = np.array(random.choices([1e-8, -1, 3, 1e8], k=z.shape[1]))
    expected = pilot(z, center=center) * np.outer(scale, scale)
    assert_same_cov(pilot(z * scale, center=center), expected)


@given(samples(), st.floats(-100, 100))
def test_shift_invariance(pilot, z, shift):
    assert_same_cov(pilot(z + shift), pilot(z))


@pytest.mark.parametrize(
    "convert",
    [
        lambda z: z.astype(np.int16),
        lambda z: z.astype(np.float32),
        lambda z: z.astype(object),
        lambda z: z.tolist(),
        np.asfortranarray,
        lambda z: np.repeat(z, 2, axis=1)[:, ::2],
        lambda z: np.broadcast_to(z, z.shape),  # read-only
        lambda z: pd.DataFrame(z).astype("Int64"),
        lambda z: pd.DataFrame(z).astype("Float64").reindex(range(-1, 42)),
    ],
)
def test_any_container_and_type(pilot, rng, convert):
    z = rng.integers(-50, 50, (40, 4)).astype(float)
    assert_same_cov(pilot(convert(z)), pilot(z))


def test_labels_are_kept(pilot, rng):
    cov = pilot(pd.DataFrame(rng.standard_normal((30, 2)), columns=["b", "a"]))
    assert list(cov.index) == list(cov.columns) == ["b", "a"]


@pytest.mark.parametrize("trades", [1, 2, 5, 6, 7, 12, 40])
def test_thin_trading_gets_a_variance_of_the_right_order(pilot, rng, trades):
    z = rng.standard_normal((252, 20))
    for column in z.T:
        column[rng.permutation(252)[trades:]] = 0
    ratio = np.diag(pilot(z)) / z.var(axis=0)
    assert (ratio > 0.01).all()
    assert (ratio < 3).all()
