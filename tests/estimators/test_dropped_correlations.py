"""The warning where the threshold drops what a small table shows."""

import warnings

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from tests.helpers import equicorrelated
from validation.grid import LAWS, Case


def warns(y, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rc.factor_covariance(y, **options)
    return any("dropped correlations" in str(each.message) for each in caught)


def test_it_names_the_pair_and_the_remedy(rng):
    z = np.linalg.qr((z := rng.uniform(size=(30, 4))) - z.mean(axis=0))[0]
    y = pd.DataFrame(z, columns=list("abcd"))
    y["b"] = 0.6 * y["b"] + 0.8 * y["a"]
    with pytest.warns(
        UserWarning, match=r"'a', 'b' is 0\.\d\d, where Pearson's is 0.80. Use tuned"
    ):
        assert "dropped correlations" in rc.factor_covariance(y, n_latent=0).summary()
    assert not warns(y, n_latent=0, tau=0.5)  # which the user chose


def test_chance_correlations_seldom_raise_it(rng):
    tables = [Case(law, (60, 8), correlation=0).draw(rng)[0] for law in LAWS * 15]
    assert np.mean([warns(y) for y in tables if y.std(axis=0).all()]) < 0.05


def test_nor_do_outliers_or_correlations_that_are_kept(rng):
    assert not warns(equicorrelated(rng, 500, 8, 0.5))
    y = rng.standard_normal((100, 5))
    y[:15] += 8
    assert not warns(y, pilot="wrapped")
