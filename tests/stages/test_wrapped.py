"""The wrapped pilot, alone and in the estimator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robcovstat as rc
from robcovstat.model._options import ALL_REPAIRS
from tests.helpers import TIMED_THREE_STEPS, assert_same_cov, dated_market, least_eigenvalue

WRAPPED = {"pilot": "wrapped", "nan_policy": "pairwise"}


def spoiled(z, rng, share=0.02):
    return np.where(rng.random(z.shape) < share, 50 * z, z)


def error(fit, market):
    return rc.relative_frobenius_norm(fit.covariance - market.covariance, market.covariance)


def published_psi(x):
    if abs(x) <= 1.5:
        return x
    return 1.540793 * np.tanh(0.8622731 * (4 - abs(x))) * np.sign(x) if abs(x) < 4 else 0.0


def test_equals_a_plain_loop(rng):
    z, columns, sds = spoiled(rng.standard_t(5, (120, 6)) + rng.normal(size=(120, 1)), rng), [], []
    for x in z.T:
        scale = np.quantile(np.abs(x - np.median(x)), 0.75) / stats.norm.ppf(0.875)
        kept = x[np.abs(x - np.median(x)) <= 4 * scale]
        sds.append(kept.std() / stats.truncnorm(-4, 4).std())
        columns.append([published_psi(v) for v in (x - kept.mean()) / max(sds[-1], scale)])
    unit = columns / np.linalg.norm(columns, axis=1, keepdims=True)
    assert_same_cov(rc.wrapped_cov(z), unit @ unit.T * np.outer(sds, sds), 1e-6)


def test_semidefinite_with_more_columns_than_rows(rng):
    assert least_eigenvalue(rc.wrapped_cov(spoiled(rng.standard_t(3, (30, 600)), rng))) > -1e-12


def test_consistent_on_gaussian_data_unless_the_bend_is_fixed(rng):
    truth = np.array([[1, 1.2], [1.2, 4]])
    z = rng.multivariate_normal([5, -5], truth, 1_000_000)
    assert_allclose(rc.wrapped_cov(z), truth, rtol=0.006)  # three standard errors
    assert rc.wrapped_cov(z, 1.5)[0, 1] < 0.98 * 1.2


def test_it_understates_heavy_tails(rng):
    variances = np.diag(rc.wrapped_cov(rng.standard_t(4, (252, 400))))
    assert np.mean(variances) / 2 == pytest.approx(0.75, abs=0.05)


def test_pairs_use_their_shared_rows(rng):
    z = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 20_000)
    z[:8000, 0] = z[14_000:, 1] = np.nan
    assert_allclose(rc.wrapped_cov(z, nan_policy="pairwise"), [[1, 0.8], [0.8, 1]], atol=0.05)


@pytest.mark.parametrize("options", [{}, TIMED_THREE_STEPS])
@pytest.mark.parametrize("factors", ["clean", "spoiled", "latent"])
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_bad_cells_cost_under_twice_the_clean_error(rng, options, factors, gaps):
    market = rc.simulate_factor_model(252, 100, rng=rng)
    y = np.where(rng.random((252, 100)) < gaps, np.nan, spoiled(market.returns, rng))
    f = {"clean": market.factors, "spoiled": spoiled(market.factors, rng), "latent": None}[factors]
    clean = rc.factor_covariance(market.returns, market.factors)
    assert error(rc.factor_covariance(y, f, **WRAPPED, **options), market) < 2 * error(
        clean, market
    )


@pytest.mark.parametrize("where", ["returns", "factors"])
def test_bad_cells_on_the_last_days_do_not_raise_the_level(rng, where):
    y, f = (frame.to_numpy().copy() for frame in dated_market(252, 60, df=np.inf))
    clean = rc.factor_covariance(y, f, halflife=20, **WRAPPED)
    if where == "returns":
        y[-5:, :12] = rng.choice([-1, 1], (5, 12))
    else:
        f[-2:, 0] = 1, -0.5
    fit = rc.factor_covariance(y, f, halflife=20, **WRAPPED)
    assert np.median(np.diag(fit.covariance) / np.diag(clean.covariance)) < 1.02
    assert np.abs(fit.loadings - clean.loadings).max() < 0.3  # two standard errors


def test_a_crisis_does_raise_the_level():
    y, f = dated_market(252, 60, df=np.inf)
    calm = rc.factor_covariance(y, f, halflife=10, **WRAPPED)
    y[-30:] *= 4
    f[-30:] *= 4
    ratio = np.diag(rc.factor_covariance(y, f, halflife=10, **WRAPPED).covariance)
    assert np.median(ratio / np.diag(calm.covariance)) > 4


# Huber's pilot takes five trades in a year for so many wrong prices.
@pytest.mark.parametrize(
    ("pilot", "idle"),
    [*[("wrapped", s) for s in (0.5, 0.7, 0.9, 0.98)], ("huber", 0.7), ("huber", 0.9)],
)
@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize("excess", [False, True])
def test_thin_trading_keeps_its_variance_and_makes_no_twins(rng, idle, pilot, observed, excess):
    market = rc.simulate_factor_model(252, 40, rng=rng)
    y = market.returns + 2 * market.factors[:, :1]
    y[:, :10] *= rng.permuted(np.tile(np.arange(252)[:, None] >= idle * 252, 10), axis=0)
    y -= excess * 0.005 * np.repeat(rng.random(12), 21)[:, None]  # a rate that changes monthly
    options = {"pilot": pilot, "n_latent": "auto", "repairs": ALL_REPAIRS}
    fit = rc.factor_covariance(y, market.factors if observed else None, **options)
    ratios = np.diag(fit.covariance)[:10] / y[:, :10].var(axis=0)
    if excess:  # beside a rate that moves, a few trades that all go one way look like wrong codes
        ratios = ratios[(y[:, :10] > 0.2).any(axis=0) & (y[:, :10] < -0.2).any(axis=0)]
    assert 0.4 < ratios.min() <= ratios.max() < 1.5
    twins = fit.repairs.query("repair == 'twins'")
    assert not set(twins["column"]) & set(range(10))


def test_rare_trades_make_no_twins_under_huber(rng):
    market = rc.simulate_factor_model(252, 40, rng=rng)
    y = market.returns + 2 * market.factors[:, :1]
    y[:, :10] *= rng.permuted(np.tile(np.arange(252)[:, None] < 5, 10), axis=0)
    assert "one series" not in rc.factor_covariance(y, market.factors).summary()


def test_the_summary_names_a_column_that_overwhelms_huber(rng):
    y, f = dated_market(252, 30)
    y.iloc[10:210:10, 4] = rng.choice([-0.5, 1], 20)
    y.iloc[50, 9] = 5
    note = " ".join(rc.factor_covariance(y, f).summary().split())
    assert "extreme values in 'A4', which" in note
    assert 'pilot="wrapped"' in note
    assert "wild" not in rc.factor_covariance(y, f, pilot="wrapped").summary()


def test_real_tails_are_not_called_wild(sp500):
    for end in range(252, 2265, 252):
        assert "wild" not in rc.factor_covariance(sp500[0][end - 252 : end], sp500[1]).summary()
