"""The half-life's arithmetic, against the rule of docs/options.md written as a loop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc


def clipped(series, halflife, lowest=0.01):
    """For columns of unit variance."""
    decay, level, rows = 0.5 ** (1 / halflife), 1.0, []
    for row in series:
        limit = 4 * np.sqrt(np.maximum(level, lowest))
        rows.append(np.clip(row, -limit, limit))
        level = decay * level + (1 - decay) * rows[-1] ** 2
    return np.array(rows)


def recent_over_flat(series, halflife):
    decay, squares = 0.5 ** (1 / halflife), series**2
    recent = flat = squares.mean()
    for row in squares:
        recent = decay * recent + (1 - decay) * row.mean()
    return recent / flat


def residual_levels(residuals, halflife):
    squares = unit_variance(clipped(unit_variance(residuals), halflife, lowest=1)) ** 2
    decay, n, levels = 0.5 ** (1 / halflife), len(squares), []
    weights = [(1 - decay) * decay ** (n - 1 - t) + decay**n / n for t in range(n)]
    common = np.average(squares.mean(axis=1), weights=weights)
    for own in squares.T:
        ratio, relative = np.average(own, weights=weights) / common, own / squares.mean(axis=1)
        noise = relative.var() / relative.mean() ** 2 * np.dot(weights, weights)
        prior = 0.06 + ratio - 1 - np.log(ratio)
        levels.append(common * (noise + prior * ratio) / (noise + prior))
    return np.sqrt(np.outer(levels, levels))


def unit_variance(series):
    return series / np.sqrt(np.mean(series**2, axis=0))


def fits(returns, factors, halflife, **options):
    options |= {"pilot": "sample", "center": False, "tau": 0.05}
    return (rc.factor_covariance(returns, factors, halflife=h, **options) for h in (None, halflife))


@pytest.mark.parametrize("halflife", [5, 40])
@pytest.mark.parametrize("calm", [1, 1e-3])
def test_levels_follow_clipped_weighted_moments(rng, halflife, calm):
    f, noise = rng.standard_t(3, (120, 1)), rng.standard_t(3, (120, 4))
    f[40:110] *= calm  # the limit must not close in on a factor that all but stops
    y = f * [1, 2, 0.5, -1] + noise
    flat, recent = fits(y, f, halflife)
    expected = recent_over_flat(clipped(unit_variance(f), halflife), halflife)
    assert_allclose(recent.low_rank, expected * flat.low_rank)

    u = y - f @ np.linalg.lstsq(f, y)[0]
    expected = residual_levels(u, halflife)
    assert_allclose(recent.residual_cov, expected * flat.residual_cov, atol=1e-12)


def test_residual_level_stops_at_a_hundredth(rng):
    f, noise = rng.standard_normal((300, 1)), rng.standard_normal((300, 4))
    f[100:] *= 0.03
    noise[100:] *= 0.03
    flat, recent = fits(f + noise, f, 5)
    assert_allclose(recent.residual_cov, flat.residual_cov / 100, atol=1e-12)


def test_a_latent_factor_and_what_it_leaves_have_their_own_levels(rng):
    # Bounded draws, so that no score needs to resist a wild value.
    factor = rng.uniform(-2, 2, (150, 1)) * np.linspace(1, 3, 150)[:, None]
    y = factor * rng.uniform(0.3, 0.6, 30) + rng.uniform(-2, 2, (150, 30))
    flat, recent = fits(y, None, 15, n_latent=1)
    direction = np.linalg.svd(unit_variance(y))[2][:1]
    common = unit_variance(y) @ direction.T @ direction
    assert_allclose(recent.low_rank, recent_over_flat(common, 15) * flat.low_rank)
    expected = residual_levels(unit_variance(y) - common, 15) * flat.residual_cov
    assert_allclose(recent.residual_cov, expected, atol=1e-12)


def test_each_factor_is_clipped_against_its_own_level(rng):
    f = rng.standard_t(3, (200, 2)) * np.geomspace([1, 4], [4, 1], 200)
    f = unit_variance(np.linalg.qr(f)[0])  # uncorrelated, as the factors are when they are clipped
    _, recent = fits(f @ rng.normal(size=(2, 4)) + rng.standard_normal((200, 4)), f, 10)
    expected = [recent_over_flat(clipped(column[:, None], 10), 10) for column in f.T]
    assert_allclose(np.diag(recent.factor_cov), expected, rtol=0.01)


def test_correlated_factors_get_their_weighted_moments_where_nothing_is_clipped(rng):
    f = rng.choice([-1.0, 1.0], (200, 2)) * np.linspace(1, 2, 200)[:, None] @ [[1, 1], [0, 0.1]]
    _, recent = fits(f @ rng.normal(size=(2, 4)) + rng.standard_normal((200, 4)), f, 20)
    decay, expected = 0.5 ** (1 / 20), f.T @ f / 200
    for row in f:
        expected = decay * expected + (1 - decay) * np.outer(row, row)
    assert_allclose(recent.factor_cov, expected)
