"""A fit with any kind of label loads equal, or is refused when it is saved."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import robcovstat as rc

RETURNS = np.random.default_rng(0).standard_normal((30, 3))
ZONES = [None, "UTC", "Asia/Tokyo", "Europe/Berlin", "dateutil/Europe/Berlin", "+05:30"]
TIMES = st.datetimes(datetime.datetime(1800, 1, 1), datetime.datetime(2200, 1, 1))
KINDS = [
    st.text(),
    st.integers(),
    st.floats(),
    st.binary(),
    st.dates(),
    st.times(),
    st.decimals(allow_nan=False),
    st.uuids(),
    st.sampled_from([None, True, pd.NA, pd.NaT, np.float32(0.1), np.timedelta64(1, "ns"), 1j]),
    st.timedeltas(datetime.timedelta(-9999), datetime.timedelta(9999)),
    st.integers(0, 99).map(lambda k: pd.Interval(k, k + 1)),
    *(TIMES.map(lambda t, z=z: pd.Timestamp(t, tz="UTC").tz_convert(z)) for z in ZONES),
    *(TIMES.map(lambda t, f=f: pd.Period(t, f)) for f in ["M", "Q-NOV", "W-FRI", "2D", "h"]),
]
ANY = st.one_of(KINDS)
LABELS = st.one_of(
    st.lists(kind, min_size=3, max_size=3, unique_by=str)
    for kind in [*KINDS, ANY, st.tuples(ANY, ANY), st.tuples(st.text(), st.integers())]
)


def fit_under(labels):
    return rc.factor_covariance(pd.DataFrame(RETURNS, columns=labels), pilot="sample", tau=0.5)


@settings(max_examples=300, deadline=None, suppress_health_check=list(HealthCheck))
@given(LABELS, st.sampled_from([None, object, "category"]), st.none() | st.text() | st.integers())
def test_a_fit_loads_equal_or_is_not_saved(tmp_path, labels, dtype, name):
    try:
        index = pd.Index(labels, dtype)
        fit = fit_under(index.set_names([name] * index.nlevels))
    except (TypeError, ValueError, OverflowError, NotImplementedError):
        return  # pandas has no such index, or its labels repeat
    (path := tmp_path / "fit.npz").unlink(missing_ok=True)
    try:
        fit.save(path)
    except TypeError as error:
        refusal = str(error)
    else:
        loaded = rc.load_fit(path)
        assert loaded.assets.names == fit.assets.names
        assert (
            loaded.assets.to_flat_index()
            .astype(object)
            .equals(fit.assets.to_flat_index().astype(object))
        )
        assert np.array_equal(loaded.covariance, fit.covariance)
        return
    assert "cannot be saved" in refusal
    assert not path.exists()


@pytest.mark.parametrize("zone", ZONES)
def test_timestamps_keep_their_zone(tmp_path, zone):
    expiries = pd.DatetimeIndex(["2020-01-17", "2020-06-19", "2020-12-18"], tz=zone)
    fit_under(expiries).save(tmp_path / "fit.npz")
    pd.testing.assert_index_equal(rc.load_fit(tmp_path / "fit.npz").assets, expiries)
