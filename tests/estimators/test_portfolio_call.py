"""`portfolio_covariance`, and the calibration and shrinkage behind it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.cli import main
from tests.helpers import AWKWARD, PILOTS, assert_same_cov, dated_market, least_eigenvalue

PAIRWISE = {"nan_policy": "pairwise"}
Y, F = dated_market(120, 150)


def least_risk_of_the_stocks(fit):
    """The weights, and how far each asset counts as a stock, as docs/options.md defines that."""
    cov = fit.covariance.to_numpy()
    sd = np.sqrt(np.diag(cov))
    size, beta = sd / np.median(sd), cov @ (1 / sd) / np.median(np.abs(cov @ (1 / sd)))
    stock = np.clip((size - 0.2) / 0.15, 0, 1) * np.clip(np.fmax(4 * beta, 4 * size - 2), 0, 1)
    return np.linalg.solve(cov, stock), stock


def test_calibration_is_the_walk_forward_done_by_hand():
    y, f = dated_market(120, 150, df=np.inf)
    y, f = y.add(f["MKT"], axis=0), f["MKT"]
    y = y.add(np.random.default_rng(1).normal(0, 0.003, 120), axis=0)  # a factor that is missed
    plain = rc.factor_covariance(y, f, tau=0.8)
    fit, excess = rc.factor_covariance(y, f, tau=0.8, calibrate=True), []
    for cut in range(70, 120, 10):
        past = rc.factor_covariance(y[:cut], f[:cut], tau=0.8 * np.sqrt(120 / cut))
        w = least_risk_of_the_stocks(past)[0]
        squares = ((y[cut : cut + 10] - plain.location) @ w) ** 2 / past.risk(w)
        excess.append(squares.mean() - 1)
    added, (w, stock) = np.average(excess, weights=[1, 2, 3, 4, 5]), least_risk_of_the_stocks(plain)
    assert added > 1
    assert fit.calibration == pytest.approx(np.sqrt(1 + added))
    expected = plain.covariance + added * np.outer(stock, stock) / plain.risk(w)
    assert_same_cov(fit.covariance, expected)
    assert_allclose(fit.solve(stock), w / (1 + added), rtol=1e-8)
    assert plain.calibration is None


def test_calibration_stays_in_factor_form_and_is_stored(tmp_path):
    rc.portfolio_covariance(Y, F).save(tmp_path / "fit.npz")
    fit = rc.load_fit(tmp_path / "fit.npz")
    low_rank = fit.loadings @ fit.factor_cov @ fit.loadings.T
    assert_same_cov(fit.covariance, low_rank + fit.sparse_residual.toarray())
    assert list(fit.loadings) == ["MKT", "SMB", "HML", "calibration"]
    assert f"volatility times {fit.calibration:.2f}" in fit.summary()
    assert "n_factors=3" in repr(fit)


@pytest.mark.parametrize("p", [2, 20, 150])
def test_one_wrong_price_in_the_scored_rows(p):
    y, f = dated_market(252, p)
    clean = rc.portfolio_covariance(y, f)
    y.iloc[-9:-7, int(np.argmax(rc.min_variance_weights(clean)))] = 99, -0.99
    assert rc.portfolio_covariance(y, f).calibration < 1.4 * clean.calibration


@pytest.mark.parametrize("pilot", [*PILOTS, lambda z: np.atleast_2d(np.cov(z.T))])
@pytest.mark.parametrize("observed", [True, False])
def test_any_pilot_with_listings_and_delistings(pilot, observed):
    y, f = dated_market(p=15)
    y.iloc[:120, 0] = y.iloc[100:, 1] = y.iloc[::5, 2] = np.nan
    fit = rc.portfolio_covariance(y, f if observed else None, pilot=pilot, **PAIRWISE)
    assert least_eigenvalue(fit.covariance) > 0.01
    assert 1 <= fit.calibration < 2


@pytest.mark.parametrize("case", [case for case in AWKWARD if case != "wide"])
@pytest.mark.parametrize("observed", [True, False])
def test_awkward_panels(case, observed):
    y, f = AWKWARD[case](*dated_market(p=20))
    fit = rc.portfolio_covariance(y, f if observed else None)
    assert least_eigenvalue(fit.covariance) > 1e-9


def test_short_windows():
    assert rc.portfolio_covariance(Y[:20], F).calibration >= 1
    with pytest.raises(ValueError, match=r"needs 20 rows; got 19.*calibrate=False"):
        rc.factor_covariance(Y[:19], F, calibrate=True)


@pytest.mark.parametrize(("freq", "rows"), [("B", 20), ("W-FRI", 12), ("ME", 12), ("h", 118)])
def test_the_halflife_follows_the_dates(freq, rows):
    y = Y.iloc[:, :10].set_axis(pd.date_range("2000-01-07", periods=120, freq=freq))
    expected = rc.portfolio_covariance(y, halflife=rows)
    assert rc.portfolio_covariance(y).summary() == expected.summary()


@pytest.mark.parametrize(("p", "shown"), [(30, "50%"), (90, "25%"), (120, None)])
def test_shrinkage_fades_as_the_assets_near_the_rows(p, shown):
    rows = rc.portfolio_covariance(Y.iloc[:, :p], F, memory=None).summary().splitlines()
    assert next((row.split()[2] for row in rows if "shrinkage" in row), None) == shown


def test_shrinkage_recovers_weak_correlations_and_keeps_the_variances(rng):
    mixing = rng.standard_normal((20, 60))
    market = rc.simulate_factor_model(400, 20, df=5, residual_cov=mixing @ mixing.T / 12, rng=rng)
    plain, blended = (
        rc.factor_covariance(market.returns, market.factors, shrinkage=w) for w in (0, "auto")
    )
    errors = [np.linalg.norm(fit.residual_cov - market.residual_cov) for fit in (plain, blended)]
    assert errors[1] < 0.9 * errors[0]
    assert_allclose(np.diag(blended.covariance), np.diag(plain.covariance))


def test_a_common_change_of_unit_only_rescales():
    y, f = Y.iloc[:, :30].to_numpy(), F.to_numpy()
    expected = 1e4 * rc.portfolio_covariance(y, f[:, :1]).covariance
    assert_same_cov(rc.portfolio_covariance(100 * y, f[:, :1]).covariance, expected, 1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shrinkage": 1.5}, "at most 1"),
        ({"halflife": "daily"}, "halflife, unless"),
        ({"ensure_pd": False}, "needs a definite"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        rc.portfolio_covariance(Y, F, **options)


@pytest.mark.parametrize(
    ("flags", "options"),
    [([], {}), (["--no-calibrate", "--tau", "0.5"], {"calibrate": False, "tau": 0.5})],
)
def test_the_command(tmp_path, flags, options):
    source, out = tmp_path / "returns.csv", tmp_path / "fit.npz"
    Y.iloc[:, :20].to_csv(source)
    main(["estimate", str(source), "--portfolio", "--out", str(out), *flags])
    expected = rc.portfolio_covariance(Y.iloc[:, :20], **options).covariance
    assert_same_cov(rc.load_fit(out).covariance, expected, 1e-8)
