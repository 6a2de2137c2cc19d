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


@pytest.mark.parametrize("leverage", [-1, -2, 2])
def test_a_fund_may_be_short_of_its_holdings_and_hold_a_factor(sp500, rng, leverage):
    y, error = sp500[0].iloc[-504:, ::8], 0.01 / np.sqrt(252)
    holdings, f = y.iloc[0, :50] * 0 + leverage / 50, sp500[1].loc[y.index]
    overlay = 0.3 * f.iloc[:, 0]
    y = y.assign(fund=y[holdings.index] @ holdings + overlay + rng.normal(0, error, 504))
    fit = rc.portfolio_covariance(y, f, calibrate=False)
    assert fit.repairs.set_index("column").loc["fund", "repair"] == "fund"
    exposures = fit.loadings.loc["fund"] - holdings @ fit.loadings.loc[holdings.index]
    np.testing.assert_allclose(exposures[:3], [0.3, 0, 0], atol=0.05)
    hedge = (-holdings).reindex(y.columns, fill_value=0.0) + (y.columns == "fund")
    assert np.sqrt(hedge @ fit.residual_cov @ hedge) == pytest.approx(error, rel=0.3)
