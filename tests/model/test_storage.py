"""Saved and pickled fits."""

import datetime
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import robcovstat as rc
from tests.helpers import TIMED_THREE_STEPS, assert_same_cov, dated_market

HERE = Path(__file__).parent
Y, F = dated_market(p=3)
DAYS = pd.date_range("2024-03-30", periods=3)


def reopened(fit, folder):
    fit.save(folder / "fit.npz")
    return rc.load_fit(folder / "fit.npz")


def test_everything_comes_back(tmp_path):
    y, f = dated_market(p=30)
    fit = rc.factor_covariance(y.assign(twin=y["A0"]), f["MKT"], **TIMED_THREE_STEPS)
    for again in reopened(fit, tmp_path), pickle.loads(pickle.dumps(fit)):
        for name in "covariance", "precision", "loadings", "factor_cov":
            pd.testing.assert_frame_equal(getattr(again, name), getattr(fit, name), rtol=0, atol=0)
        pd.testing.assert_series_equal(again.cv_curve, fit.cv_curve, rtol=0, atol=0)
        pd.testing.assert_series_equal(again.location, fit.location, rtol=0, atol=0)
        assert again.summary() == fit.summary()


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(["007", "Nestlé\0", "=1+1"], name="ticker"),
        pd.Index([10001, 10002, 2**60]),
        pd.Index([0.25, "1", 1]),
        pd.Index([("a", 1), ("a", 2), ("b", 1)], tupleize_cols=False),
        pd.MultiIndex.from_arrays([["a", "a", "b"], DAYS], names=["root", "expiry"]),
        DAYS.tz_localize("Europe/Berlin"),
        DAYS.to_period("D"),
        pd.Index(DAYS.date),
        pd.Index([datetime.timedelta(days) for days in (30, 90, 365)]),
    ],
)
def test_labels_keep_their_types(tmp_path, labels):
    found = reopened(rc.factor_covariance(Y.set_axis(labels, axis=1), F), tmp_path).location.index
    assert [(type(x), x) for x in found] == [(type(x), x) for x in labels]
    assert found.names == labels.names


def test_arrays_stay_arrays_and_the_name_is_kept(tmp_path):
    fit = rc.factor_covariance(Y.to_numpy(), F.to_numpy())
    fit.save(tmp_path / "model")
    assert_array_equal(rc.load_fit(tmp_path / "model").covariance, fit.covariance, strict=True)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    fit = reopened(rc.factor_covariance(Y, F), tmp_path)
    odd = rc.factor_covariance(Y.set_axis([frozenset([k]) for k in range(3)], axis=1), F)
    with pytest.raises(TypeError, match=r"type frozenset.*pickle"):
        odd.save(tmp_path / "fit.npz")
    assert rc.load_fit(tmp_path / "fit.npz").summary() == fit.summary()
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"about": np.frombuffer(json.dumps({"format": 99}).encode(), np.uint8)}, "newer"),
        ({"location": np.zeros(2)}, "damaged"),
        ({"location": np.array([None] * 3)}, "damaged"),
        ({"about": np.zeros(3)}, "damaged"),
    ],
)
def test_other_archives_are_refused(tmp_path, change, message):
    path = tmp_path / "fit.npz"
    rc.factor_covariance(Y, F).save(path)
    with np.load(path) as archive:
        parts = dict(archive)
    np.savez(path, **parts | change)
    with pytest.raises(ValueError, match=message):
        rc.load_fit(path)


@pytest.mark.parametrize("kept", [0, 100, 2000])
def test_a_file_cut_short_is_refused(tmp_path, kept):
    (tmp_path / "cut.npz").write_bytes((HERE / "fit-format-2.npz").read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"cut\.npz is not a file that"):
        rc.load_fit(tmp_path / "cut.npz")


def test_every_stored_format_still_opens(tmp_path):
    first, cov = pickle.loads((HERE / "fit-format-1.pickle").read_bytes())
    second = pickle.loads((HERE / "fit-format-2.pickle").read_bytes())
    for fit in first, second, rc.load_fit(HERE / "fit-format-2.npz"), reopened(first, tmp_path):
        assert_same_cov(fit.covariance, np.array(cov))
        assert_same_cov(fit.precision, np.linalg.inv(cov))
        assert list(fit.loadings) == ["MKT", "latent_1"]
        assert fit.tau == fit.cv_curve.idxmin()
        assert "20 rows" in fit.summary()
