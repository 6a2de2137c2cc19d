"""The forecast against markets whose risk is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat._kernels.fisher import fisher_soft
from robcovstat.stages._spikes import signal_share

N, P = 500, 60
STRUCTURES = [{}, {"structure": "three_steps", "tau": 0.2, "n_latent": 1}]
EQUAL, SPREAD = np.full(P, 1 / P), np.resize([1.0, -1.0], P) / np.sqrt(P)


def market(rng, factor=1.0, residual=1.0, rows=100):
    """Betas and variances of 1, until the last `rows` have those deviations."""
    f, u = rng.standard_normal((N, 1)), rng.standard_normal((N, P))
    f[-rows:] *= factor
    u[-rows:] *= residual
    return (f + u) / 100, f / 100


def mean_risk(rng, weights, observed=True, options=None, runs=12, **change):
    """One fit's level has an error of a fifth, so that of the mean is 6%."""
    risks = []
    for _ in range(runs):
        y, f = market(rng, **change)
        fit = rc.portfolio_covariance(y, f if observed else None, calibrate=False, **options or {})
        risks.append(fit.risk(weights))
    return 1e4 * np.mean(risks, axis=0)


@pytest.mark.parametrize("options", STRUCTURES, ids=["components", "three steps"])
@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize(("factor", "residual"), [(1, 1), (2, 1), (1, 2), (0.6, 0.6)])
def test_factor_and_residuals_each_get_their_own_level(rng, options, observed, factor, residual):
    found = mean_risk(rng, [EQUAL, SPREAD], observed, options, factor=factor, residual=residual)
    assert_allclose(found, [factor**2 + residual**2 / P, residual**2], rtol=0.25)


@pytest.mark.parametrize("halflife", [10, 40])
def test_half_of_a_change_shows_after_one_halflife(rng, halflife):
    """The factor's values are ±1 and then ±1.5, so that only the weights of the rows matter."""
    f = np.resize([1.0, -1.0], (N, 1)) * np.repeat([1, 1.5], [N - halflife, halflife])[:, None]
    y = f + rng.standard_normal((N, 5))
    before, after = (
        rc.portfolio_covariance(y[:end], f[:end], halflife=halflife, calibrate=False).factor_cov
        for end in (-halflife, N)
    )
    # Three rows at the usual level come first, which holds back a sixth at the shorter half-life.
    assert (after / before - 1) / (1.5**2 - 1) == pytest.approx(0.5, abs=0.08)


def test_a_level_from_few_rows_is_raised_to_students_variance(rng):
    f = np.resize([1.0, -1.0], (N, 1))
    fit = rc.portfolio_covariance(f + rng.standard_normal((N, 5)), f, halflife=20, calibrate=False)
    degrees = 3 + 1 / (1 - 0.5 ** (1 / 20))
    assert fit.factor_cov == pytest.approx(degrees / (degrees - 2), rel=1e-3)


def test_one_asset_that_grows_riskier_moves_no_other(rng):
    single = np.eye(P)[:2]
    found = mean_risk(rng, single, residual=np.r_[3, np.ones(P - 1)])
    assert_allclose(found, [1 + 3**2, 2], rtol=0.3)


def test_factors_that_come_to_move_together_show_it(rng):
    f = rng.standard_normal((N, 2))
    f[-100:, 1] = 0.9 * f[-100:, 0] + np.sqrt(0.19) * f[-100:, 1]
    y = f @ rng.standard_normal((2, P)) + rng.standard_normal((N, P))
    cov = rc.portfolio_covariance(y, f, calibrate=False).factor_cov
    assert cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]) == pytest.approx(0.9, abs=0.12)


def test_one_outlier_does_little_but_a_crash_counts_in_full(rng):
    y, f = market(rng)
    lone, crash, fall = y.copy(), y.copy(), f.copy()
    lone[-1, 0], crash[-1], fall[-1] = 0.2, y[-1] - f[-1] - 0.1, -0.1
    calm, spoilt, crashed = (
        rc.portfolio_covariance(*panel, calibrate=False)
        for panel in [(y, f), (lone, f), (crash, fall)]
    )
    # The last row has a thirtieth of the weight, so unclipped the outlier would give 7 times.
    assert spoilt.covariance[0, 0] < 1.7 * calm.covariance[0, 0]
    assert crashed.risk(EQUAL) - calm.risk(EQUAL) == pytest.approx(0.1**2 / 30, rel=0.25)


def test_the_threshold_is_soft_on_fishers_scale(rng):
    r, rows, columns = rng.uniform(-1, 1, (6, 9)), rng.uniform(0, 0.6, 6), rng.uniform(0, 0.6, 9)
    cuts = np.arctanh(np.minimum.outer(rows, columns))
    soft = np.sign(r) * np.tanh(np.maximum(np.arctanh(np.abs(r)) - cuts, 0))
    expected = 0.85 * soft + 0.15 * r
    assert fisher_soft(r, rows, columns, 0.15) == np.count_nonzero(soft)
    assert_allclose(r, expected)


@pytest.mark.parametrize("spike", [0, 3, 10])
def test_the_share_of_signal_is_the_squared_cosine_in_a_simulation(rng, spike):
    found = []
    for _ in range(10):
        z = rng.standard_normal((200, 400)) * np.sqrt(np.r_[1 + spike, np.ones(399)])
        _, sizes, vectors = np.linalg.svd(z, full_matrices=False)
        found.append([signal_share(sizes[:1] ** 2 / 200, 2)[0], vectors[0, 0] ** 2])
    assert np.subtract(*np.mean(found, axis=0)) == pytest.approx(0, abs=0.07)
