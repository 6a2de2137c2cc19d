"""The number of latent factors, against the published rules written out plainly."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from tests.helpers import block_correlation


def count(matrix, n_obs=None):
    return rc.latent_residual(matrix, n_obs=n_obs).loadings.shape[1]


def with_spectrum(rng, values):
    values = np.sort(values)[::-1] / np.mean(values)
    matrix = stats.random_correlation.rvs(values, random_state=rng, tol=1e-9)
    return (matrix + matrix.T) / 2, values


def tracy_widom_bound(n, p):
    """Johnstone's centre and scale, at the law's 99.9% point."""
    centre = (np.sqrt(n) + np.sqrt(p)) ** 2
    return (centre + 3.27 * np.sqrt(centre) * np.cbrt(n**-0.5 + p**-0.5)) / n


def fan_guo_zheng(values, n):
    p, found = len(values), 0
    for j in range(1, min(n, p) // 2 + 1):
        z, ratio = values[j - 1], (p - j) / n
        others = np.append(values[j:], (3 * z + values[j]) / 4)
        corrected = -1 / (-(1 - ratio) / z + ratio * np.sum(1 / (others - z)) / (p - j))
        if corrected > 1 + np.sqrt(p / n) and z > tracy_widom_bound(n, p):
            found = j
    return found


def onatski(values):
    found = most = min(20, len(values) // 3)
    for _ in range(most + 1):
        slope = stats.linregress(np.arange(found, found + 5) ** (2 / 3), values[found:][:5]).slope
        wide = [j for j in range(1, most + 1) if values[j - 1] - values[j] > 2 * abs(slope)]
        found = max(wide, default=0)
    return found


@pytest.mark.parametrize(("n", "p"), [(200, 8), (50, 5), (2000, 11)])
@pytest.mark.parametrize(("multiple", "expected"), [(0.999, 0), (1.001, 1)])
def test_a_factor_must_pass_the_bound_for_noise(n, p, multiple, expected):
    leading = multiple * tracy_widom_bound(n - 1, p)
    assert count(block_correlation(p, p, (leading - 1) / (p - 1)), n) == expected


def test_small_matrices_follow_fan_guo_and_zheng(rng):
    for _ in range(300):
        matrix, values = with_spectrum(rng, rng.lognormal(size=rng.integers(4, 12)))
        n = int(rng.choice([20, 50, 200, 5000]))
        assert count(matrix, n) == fan_guo_zheng(values, n - 1)


def test_without_a_row_count_the_rule_is_onatskis(rng):
    for _ in range(100):
        matrix, values = with_spectrum(rng, rng.lognormal(size=rng.choice([12, 20, 40, 70])))
        assert count(matrix) == onatski(values)
        assert count(matrix, 100) == min(onatski(values), fan_guo_zheng(values, 99))


def test_a_small_matrix_needs_its_row_count():
    with pytest.raises(ValueError, match="needs n_obs"):
        count(block_correlation(11, 11, 0.5))


@pytest.mark.parametrize(("p", "expected"), [(1, 0), (2, 1), (3, 1)])
def test_a_factor_among_very_few_assets(rng, p, expected):
    market = rc.simulate_factor_model(500, p, 1, residual_cov=block_correlation(p, p, 0.8), rng=rng)
    assert rc.regression_residuals(market.returns, market.factors).n_latent == expected


@pytest.mark.parametrize("hidden", [0, 1, 2])
def test_scattered_gaps_neither_add_nor_hide_a_factor(rng, hidden):
    market = rc.simulate_factor_model(300, 60, df=5, rng=rng)
    returns = np.where(rng.random((300, 60)) < 0.03, np.nan, market.returns)
    observed = market.factors[:, : 3 - hidden]
    assert rc.regression_residuals(returns, observed, pilot="sample").n_latent == hidden


@pytest.mark.parametrize("gaps", [0, 0.02])
@pytest.mark.parametrize("hidden", [0, 1])
@pytest.mark.parametrize("p", [30, 150, 400])
def test_holidays_are_not_a_factor(rng, p, hidden, gaps):
    market = rc.simulate_factor_model(250, p, rng=rng)
    days = np.arange(5, 245, 12)
    returns = np.insert(market.returns, days, -0.01 * np.std(market.returns), axis=0)
    returns[rng.random(returns.shape) < gaps] = np.nan
    observed = np.insert(market.factors, days, 0, axis=0)[:, : 3 - hidden]
    assert rc.regression_residuals(returns, observed, pilot="sample").n_latent == hidden


@pytest.mark.parametrize("p", [150, 400])
def test_a_repeated_row_is_not_a_factor(rng, p):
    market, rows = rc.simulate_factor_model(250, p, rng=rng), np.r_[:250, [7] * 10]
    assert rc.regression_residuals(market.returns[rows], market.factors[rows]).n_latent == 0
