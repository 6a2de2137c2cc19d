"""The forecast's arithmetic, against the formulas of docs/forecast.md written as loops."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat._kernels.fisher import fisher_soft
from robcovstat.forecast._history import levels_out
from robcovstat.stages._spikes import signal_share


def faded_sum(values, halflife):
    """No weight falls below that of 18 half-lives."""
    return sum(0.5 ** min(age / halflife, 18) * value for age, value in enumerate(values[::-1]))


def recent_over_usual(squares, halflife):
    """With three rows at the usual level before the first."""
    count = faded_sum(np.ones(len(squares)), halflife)
    return (faded_sum(squares / squares.mean(axis=0), halflife) + 3) / (count + 3)


def student(halflife):
    freedom = 3 + 1 / (1 - 0.5 ** (1 / halflife))
    return freedom / (freedom - 2)


def bounded(rng, *shape):
    """So near one size that nothing is clipped."""
    return rng.choice([-1.0, 1.0], shape) * rng.uniform(0.8, 1.2, shape)


def fits(returns, factors, halflife, **options):
    options |= {"pilot": "sample", "center": False, "tau": 0.05, "repairs": False}
    return (rc.factor_covariance(returns, factors, halflife=h, **options) for h in (None, halflife))


@pytest.mark.parametrize("halflife", [5, 40])
def test_levels_follow_weighted_moments(rng, halflife):
    f = bounded(rng, 120, 1) * np.linspace(1, 1.5, 120)[:, None]
    y = f * [1, 2, 0.5, -1] + bounded(rng, 120, 4) * np.linspace(1, [0.5, 1, 1.2, 2], 120)
    flat, recent = fits(y, f, halflife)
    assert_allclose(
        recent.low_rank, student(halflife) * recent_over_usual(f**2, halflife) * flat.low_rank
    )

    squares = (y - f @ np.linalg.lstsq(f, y)[0]) ** 2
    squares /= squares.mean(axis=0)
    crowd = squares.mean(axis=1)
    common = recent_over_usual(crowd, halflife)
    own, everyone = (faded_sum(x, 1.5 * halflife) + 3 * common for x in (squares, crowd))
    own *= common / everyone
    levels = (
        student(halflife) * own**0.7 * np.array([np.median([1, x, common]) for x in own]) ** 0.3
    )
    expected = np.sqrt(np.outer(levels, levels)) * flat.residual_cov
    assert_allclose(recent.residual_cov, expected, rtol=1e-5, atol=1e-12)


def test_the_first_latent_factor_has_its_own_level(rng):
    factor = bounded(rng, 150, 1) * np.linspace(1, 2, 150)[:, None]
    y = factor * rng.uniform(0.3, 0.6, 30) + bounded(rng, 150, 30)
    flat, recent = fits(y, None, 15, n_latent=1)
    scores = np.linalg.svd(y / np.sqrt(np.mean(y**2, axis=0)))[0][:, 0]
    assert_allclose(recent.low_rank, student(15) * recent_over_usual(scores**2, 15) * flat.low_rank)


def test_correlated_factors_get_their_weighted_moments(rng):
    f = bounded(rng, 200, 2) * np.linspace(1, 2, 200)[:, None] @ [[1, 1], [0, 0.1]]
    _, recent = fits(f @ rng.normal(size=(2, 4)) + rng.standard_normal((200, 4)), f, 20)
    sums = faded_sum([np.outer(row, row) for row in f], 20) + 3 * f.T @ f / 200
    assert_allclose(recent.factor_cov, student(20) * sums / (faded_sum(np.ones(200), 20) + 3))


def test_each_value_is_clipped_against_its_past_or_its_row(rng):
    y = rng.standard_t(2, (200, 5))
    y[150] = 30
    y[rng.random(y.shape) < 0.1] = np.nan
    history = levels_out(y, y[:, :0], 10, 1, center=False)
    z, size = y / history.scale, np.sqrt(2 / np.pi)
    rows = np.nanquantile(np.abs(z), 0.5, axis=1, method="lower") / 0.6744897501960817
    rows *= np.exp(-2 * 1.17 / np.sqrt((~np.isnan(z)).sum(axis=1)))
    for column in z.T:
        past = np.zeros(0)
        for t in np.flatnonzero(~np.isnan(column)):
            own = (faded_sum(past**2, 10) + 3) / (faded_sum(np.abs(past), 10) + 3 * size)
            limit = 4 * max(size * own, rows[t])
            column[t] = np.clip(column[t], -limit, limit)
            past = np.r_[past, column[t]]
    assert_allclose(history.clipped, np.nan_to_num(z))
    assert_allclose(z[150], y[150] / history.scale)  # a crash is no outlier
    assert np.nanmax(np.abs(y / history.scale - z)) > 1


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
