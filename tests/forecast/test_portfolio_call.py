"""`portfolio_covariance`, and the calibration and shrinkage behind it."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.cli import main
from tests.helpers import AWKWARD, PILOTS, assert_same_cov, dated_market, least_eigenvalue

PAIRWISE = {"nan_policy": "pairwise"}
Y, F = dated_market(120, 150)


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


def test_thousands_of_assets_with_late_listings(rng):
    market = rc.simulate_factor_model(300, 2400, df=8, rng=rng)
    y = market.returns.copy()
    y[:200, ::5] = np.nan
    fit = rc.portfolio_covariance(y, min_obs=60)
    errors = np.log(np.diag(fit.covariance) / np.diag(market.covariance)) / 2
    assert np.quantile(np.abs(errors), 0.99) < np.log(1.35)
    by_chance = math.erfc(math.sqrt(math.log(2400) / 2))  # on normal rows, so t(8) passes more
    assert fit.sparse_residual.nnz < 3 * by_chance * 2400**2
    assert_allclose(fit.covariance @ fit.solve(np.ones(2400)), 1)


@pytest.mark.parametrize("options", [{"repairs": False}, {"center": False}, {"memory": None}])
def test_other_keywords_keep_the_components(options):
    fit = rc.portfolio_covariance(Y, F, **options)
    assert "components" in fit.summary()
    assert "components" not in rc.portfolio_covariance(Y, F, rule="soft", **options).summary()
    with pytest.raises(TypeError, match="unexpected keyword argument 'half_life'"):
        rc.portfolio_covariance(Y, F, half_life=3, **options)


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
    rows = (
        rc.portfolio_covariance(Y.iloc[:, :p], F, memory=None, shrinkage="auto")
        .summary()
        .splitlines()
    )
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


def test_the_structure_can_be_named_and_is_shown(tmp_path):
    y, f = dated_market(150, 20)
    for structure, implied in {"components": {}, "three_steps": {"rule": "soft"}}.items():
        named, inferred = (
            rc.portfolio_covariance(y, f, **k) for k in ({"structure": structure}, implied)
        )
        assert_same_cov(named.covariance, inferred.covariance)
        inferred.save(tmp_path / "fit.npz")
        lines = rc.load_fit(tmp_path / "fit.npz").summary().splitlines()
        assert ["Structure", structure] in map(str.split, lines)
    with pytest.raises(ValueError, match=r"does not take 'rule'"):
        rc.portfolio_covariance(y, f, structure="components", rule="soft")
    with pytest.raises(ValueError, match="structure must be"):
        rc.portfolio_covariance(y, f, structure="poet")
