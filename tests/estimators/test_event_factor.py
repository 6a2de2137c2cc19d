"""A factor that is 1 on one day, and 0 on all others."""

from functools import partial

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import PILOTS, dated_market

CALLS = {
    "tuned": rc.tuned_covariance,
    "components": rc.portfolio_covariance,
    "three steps": partial(rc.portfolio_covariance, structure="three_steps"),
    **{pilot: partial(rc.factor_covariance, pilot=pilot) for pilot in PILOTS},
}


def with_event(f, day):
    return f.assign(event=(np.arange(len(f)) == day).astype(float))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [252, 1000])
@pytest.mark.parametrize("name", CALLS)
def test_an_early_event_hardly_moves_the_fit(name, n):
    y, f = dated_market(n, 12)
    beside, alone = (np.diag(CALLS[name](y, x).covariance) for x in (with_event(f, 3), f))
    np.testing.assert_allclose(beside, alone, rtol=0.1)


def test_calibration_names_a_late_one():
    y, f = dated_market(252, 12)
    with pytest.raises(ValueError, match=r"'event' are constant.*calibrate=False"):
        rc.portfolio_covariance(y, with_event(f, 250))
    assert "event" in rc.portfolio_covariance(y, with_event(f, 250), calibrate=False).loadings
