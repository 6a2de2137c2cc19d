"""Repairs set in gradually, and the columns' order has no say."""

import numpy as np
import pytest

import robcovstat as rc
from tests.helpers import dated_market
from validation.theory.hard_cases import index_funds, spread

ESTIMATORS = [rc.factor_covariance, rc.portfolio_covariance]


def largest_step(values):
    return np.expm1(np.abs(np.diff(np.log(values))).max())


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("start", [750, 2000])
def test_the_order_of_real_twins_changes_nothing(sp500, rng, estimator, start):
    y, f = (table[start : start + 252] for table in sp500)
    fit, again = estimator(y, f), estimator(y.iloc[:, rng.permutation(442)], f)
    assert "twins" in set(fit.repairs["repair"]) or estimator is rc.portfolio_covariance
    assert (fit.correlation - again.correlation).abs().max(axis=None) < 1e-6


@pytest.mark.parametrize(("p", "options"), [(60, {}), (1020, {"tau": "cv", "calibrate": False})])
def test_nor_does_the_order_with_gaps_or_of_a_sample_for_tau(p, options):
    y, _ = dated_market(100, p)  # beyond 1,000 columns, τ is chosen on a sample of them
    y["twin"], y["third"] = y["A0"] + y["A1"].to_numpy()[::-1] / 9, y["A0"]
    y.iloc[:-30, 5] = y.iloc[:40, -1] = np.nan
    fit, again = (rc.portfolio_covariance(z, min_obs=0, **options) for z in (y, y.iloc[:, ::-1]))
    assert (fit.correlation - again.correlation).abs().max(axis=None) < 1e-6


@pytest.mark.parametrize(
    ("estimator", "n", "p"),
    [(ESTIMATORS[0], 252, 100), (ESTIMATORS[0], 126, 400), (ESTIMATORS[1], 252, 30)],
)
def test_a_spreads_risk_has_no_cliff(rng, estimator, n, p):
    market = rc.simulate_factor_model(n, p, df=5, rng=rng)
    y, u, ratios = market.returns.copy(), market.returns - market.factors @ market.loadings.T, []
    for rho in np.arange(0.8, 0.991, 0.005):
        y[:, 1] = y[:, 0] + (rho - 1) * u[:, 0] + np.sqrt(1 - rho**2) * u[:, 1]
        ratios.append(np.sqrt(estimator(y, market.factors).risk(spread(p, 1, -1)) / (1 - rho)))
    assert largest_step(ratios) < 0.1


@pytest.mark.parametrize("observed", [True, False])
def test_a_hedges_risk_has_no_cliff_as_the_factor_explains_more(observed):
    ratios = []
    for r_squared in np.arange(0.7, 0.98, 0.005):
        case = index_funds(np.random.default_rng(0), r_squared)
        fit = rc.factor_covariance(case.returns, case.factors if observed else None)
        ratios.append(case.risk_ratio(fit))
    assert largest_step(ratios) < 0.03


@pytest.mark.parametrize(("where", "size"), [("factor", 1.1), ("factor", 0.9), ("asset", 10)])
def test_a_wrong_price_barely_moves_a_real_fit(sp500, where, size):
    y, f = sp500[0].iloc[1500:1752, ::8].copy(), sp500[1][1500:1752].copy()
    clean, table = rc.portfolio_covariance(y, f), f if where == "factor" else y
    table.iloc[-6:-4, 0] = (1 + table.iloc[-6:-4, 0]) * [size, 1 / size] - 1
    fit = rc.portfolio_covariance(y, f)
    assert list(fit.repairs.query("repair == 'wrong price'")["column"]) == [table.columns[0]]
    assert np.abs(np.sqrt(np.diag(fit.covariance) / np.diag(clean.covariance)) - 1).max() < 0.05
    assert np.abs(fit.loadings["Mkt-RF"] / clean.loadings["Mkt-RF"] - 1).max() < 0.05


def test_twins_are_repaired_alike_whatever_other_groups_there_are():
    y, f = dated_market(252, 30)
    y["twin"] = y["A0"] + y["A9"].to_numpy()[::-1] / 20
    more = y.assign(**{f"copy{k}": y["A1"] + np.roll(y["A8"], k) / 20 for k in (1, 2, 3)})
    alone, beside = (rc.factor_covariance(z, f, pilot="sample") for z in (y, more))
    assert set(beside.repairs.query("repair == 'twins'")["column"]) >= {"A0", "twin", "copy3"}
    held = {"A0": 1, "twin": -1}
    assert beside.risk(held) == pytest.approx(alone.risk(held), rel=1e-3)
    assert alone.risk(held) == pytest.approx(np.var(y["A0"] - y["twin"]), rel=0.01)
