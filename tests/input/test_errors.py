"""Bad input names the argument, the column and the remedy."""

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from tests.helpers import PILOTS, dated_market


def with_value(frame, value):
    return frame.assign(bad=np.where(np.arange(len(frame)) == 5, value, frame.iloc[::-1, 0]))


FAULTS = {
    "NaN": (lambda t: with_value(t, np.nan), "missing values.*'bad'.*pairwise"),
    "infinity": (lambda t: with_value(t, np.inf), "infinite.*'bad'.*drop"),
    "huge": (lambda t: with_value(t, 1e200), "too large.*'bad'.*Rescale"),
    "text": (lambda t: t.assign(bad="1.5"), "'bad' holds text.*to_numeric"),
    "dates": (lambda t: t.assign(bad=t.index), "'bad' holds dates.*set_index"),
    "complex": (lambda t: t.assign(bad=1j), "'bad' holds complex.*real part"),
    "constant": (lambda t: t.assign(bad=0.1), "constant.*'bad'.*Drop"),
    "duplicate": (lambda t: t.set_axis(["bad"] * t.shape[1], axis=1), "duplicate.*'bad'.*Rename"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_columns(fault):
    spoil, message = FAULTS[fault]
    y, f = dated_market()
    for pilot in [*PILOTS.values(), rc.kendall_tau, rc.kendall_corr]:
        with pytest.raises((ValueError, TypeError), match=f"^z.*{message}"):
            pilot(spoil(y))
    with pytest.raises((ValueError, TypeError), match=f"^data.*{message}"):
        rc.factor_covariance(spoil(y), f)
    with pytest.raises((ValueError, TypeError), match=f"^factors.*{message}"):
        rc.factor_covariance(y, spoil(f))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y, f: (y[:4], f[:4]), "too few rows: 4, where at least 5"),
        (lambda y, f: (y.to_numpy(), f[1:]), "unequal lengths: 150 and 149"),
        (lambda y, f: (y.reset_index(drop=True), f[1:].reset_index(drop=True)), "unequal"),
        (lambda y, f: (y[:70], f[70:]), "no dates in common"),
        (lambda y, f: (y, f.assign(sum=f["MKT"] + f["HML"])), "collinear.*'MKT', 'HML', 'sum'"),
        (lambda y, f: (pd.concat([y, y[:1]]), f), "data has duplicate dates: '2020-01-01'"),
        (lambda y, f: (np.zeros((2, 2, 2)), f), "observations, variables"),
    ],
)
def test_bad_panels(spoil, message):
    with pytest.raises(ValueError, match=message):
        rc.factor_covariance(*spoil(*dated_market()))


@pytest.mark.parametrize(
    "option",
    [{"pilot": "hubr"}, {"tau": -1}, {"tau": "big"}, {"rule": "firm"}, {"project": True},
     {"center": "no"}, {"n_jobs": 0}],
)  # fmt: skip
def test_bad_options(option):
    with pytest.raises((ValueError, TypeError), match=f"^{next(iter(option))}"):
        rc.factor_covariance(*dated_market(), **option)


@pytest.mark.parametrize(
    "stage",
    [
        rc.nearest_psd,
        lambda a: rc.schur_residual(a, 1),
        lambda a: rc.adaptive_threshold(a, 0.1),
        lambda a: rc.definite_threshold(a, 0.1),
    ],
)
def test_bad_matrices(stage):
    with pytest.raises(ValueError, match="not symmetric, first at columns 0, 1"):
        stage(1e-20 * np.array([[1, 0.5], [0.4, 1]]))
    with pytest.raises(ValueError, match="square"):
        stage(np.ones((3, 2)))
    with pytest.raises(ValueError, match="NaN or infinite"):
        stage([[1, np.nan], [np.nan, 1]])
