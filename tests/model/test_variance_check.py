"""No fit passes in silence if a variance is far from what the column's own rows show."""

import warnings

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import AWKWARD, dated_market


@pytest.mark.parametrize("estimator", [rc.factor_covariance, rc.portfolio_covariance])
@pytest.mark.parametrize(("error", "side"), [(10, "large"), (0.1, "small")])
def test_a_faulty_pilot_is_caught(estimator, error, side):
    def faulty(z):
        scale = np.r_[error, np.ones(z.shape[1] - 1)]
        return np.cov(z.T) * np.outer(scale, scale)

    with pytest.warns(UserWarning, match=f"of 'A0' is over three times as {side}"):
        fit = estimator(dated_market()[0], pilot=faulty, n_latent=0, tau=0.5)
    assert f"as {side}" in " ".join(fit.summary().split())


@pytest.mark.parametrize("estimator", [rc.factor_covariance, rc.portfolio_covariance])
@pytest.mark.parametrize("case", ["thin", "twins", "outlier", "crisis"])
def test_sound_fits_pass_in_silence(estimator, case):
    y, f = AWKWARD.get(case, lambda *panel: panel)(*dated_market(500, df=3))
    if case == "outlier":
        y.iloc[9, 0] = 50
    if case == "crisis":
        y.iloc[-30:] *= 8
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "the standard deviation")
        estimator(y, f)
