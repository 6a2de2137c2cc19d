"""Spreads between twins, and between a fund and its constituents."""

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import least_eigenvalue
from validation.theory import hard_cases


@pytest.mark.parametrize(
    ("correlation", "missing"), [(0.9, 0), (0.99, 0), (0.999, 0), (0.99, 130), (0.999, 130)]
)
@pytest.mark.parametrize("observed", [True, False])
def test_twins_keep_the_risk_of_their_spread(rng, correlation, missing, observed):
    ratios = []
    for _ in range(5):
        case = hard_cases.share_classes(rng, 2, correlation, df=np.inf)
        case.returns[:missing, 0] = np.nan
        factors = case.factors if observed else None
        ratios.append(case.risk_ratio(rc.portfolio_covariance(case.returns, factors, min_obs=60)))
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("rows", "step", "held"), [(252, 8, 30), (756, 4, 110), (252, 1, 20), (756, 1, 50)]
)
@pytest.mark.parametrize("observed", [True, False])
def test_a_fund_beside_its_constituents(sp500, rng, rows, step, held, observed):
    y, error = sp500[0].iloc[-rows:, ::step], 0.01 / np.sqrt(252)
    holdings = y.iloc[0, rng.choice(y.shape[1], held, replace=False)] * 0 + 1 / held
    y = y.assign(fund=y[holdings.index] @ holdings + rng.normal(0, error, rows))
    fit = rc.portfolio_covariance(y, sp500[1] if observed else None)
    ratio = np.sqrt(fit.risk({"fund": 1}, benchmark=holdings)) / error
    assert 1 / 1.5 < ratio < 1.5
    assert least_eigenvalue(fit.covariance) > 1e-5
