"""Finite-sample bounds. All laws are standardised, so v = 1 for a mean."""

import numpy as np
import pytest

import robcovstat as rc
from validation.checks import bounded
from validation.theory.laws import FOUR_MOMENTS, HEAVY, is_symmetric, replicate, standardised

N, EPS = 4000, 0.01
LOG = np.log(1 / EPS)
CATONI_ALPHA = np.sqrt(N * (1 + 2 * LOG / (N - 2 * LOG)) / (2 * LOG))

# The estimator, the paper's tuning, a tuning that ignores n, the radius, its failure probability.
BOUNDS = {
    "Huber": (rc.huber_mean, rc.huber_alpha(N, 1, EPS), 0.1, 4 * np.sqrt(LOG / N), 2 * EPS),
    "Catoni": (rc.catoni_mean, CATONI_ALPHA, 0.1, np.sqrt(2 * LOG / (N - 2 * LOG)), 2 * EPS),
    "Median-of-means": (rc.median_of_means, int(4.5 * LOG) + 1, N, np.sqrt(27 * LOG / N), EPS),
}


@pytest.mark.parametrize("law", HEAVY)
@pytest.mark.parametrize("name", BOUNDS)
def test_bound_on_a_mean(judge, rng, full, name, law):
    mean, tuning, fixed, radius, probability = BOUNDS[name]
    errors = replicate(lambda x: mean(x, tuning), HEAVY[law], N, 10_000 if full else 500, rng)
    if is_symmetric(HEAVY[law]):
        control = "a radius of one standard error", bounded(errors, N**-0.5, probability)
    else:
        biased = replicate(lambda x: mean(x, fixed), HEAVY[law], N, 100, rng)
        control = "fixed α" if fixed < 1 else "blocks of one", bounded(biased, radius, probability)
    judge(f"{name} bound, {law}", bounded(errors, radius, probability), *control)


def test_sample_mean_breaks_hubers_bound(judge, rng, full):
    """Rare jumps, each just large enough to carry the sample mean out: Chebyshev's worst case."""
    n, eps, runs = 100, 1e-3, 100_000 if full else 30_000
    radius = 4 * np.sqrt(np.log(1 / eps) / n)
    jump = 1.05 * n * radius
    chance = 0.99 / jump**2
    x = rng.choice([-jump, 0, jump], (n, runs), p=[chance / 2, 1 - chance, chance / 2])
    x += rng.normal(0, 0.1, x.shape)
    huber = bounded(rc.huber_mean(x, rc.huber_alpha(n, 1, eps)), radius, 2 * eps)
    judge("Huber bound, rare jumps", huber, "sample mean", bounded(x.mean(axis=0), radius, 2 * eps))


@pytest.mark.parametrize("law", FOUR_MOMENTS)
@pytest.mark.parametrize("claim", ["Lemma 3.1", "Corollary 3.1"])
def test_max_norm_bound(judge, rng, full, claim, law):
    n, d, delta = 30_000, 8, 0.05
    mixing = np.eye(d)
    if claim.startswith("Corollary"):  # the last two coordinates are factors of the others
        mixing[:-2, -2:] = rng.uniform(-1, 1, (d - 2, 2))
        mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    fourth_moment = (3 + FOUR_MOMENTS[law].stats("k") * (mixing**4).sum(axis=1)).max()
    v = np.sqrt(fourth_moment - (claim == "Lemma 3.1"))
    alphas = rc.huber_alpha(n, v, delta / d**2), 0.1
    errors = []
    for _ in range(500 if full else 40):
        z = standardised(FOUR_MOMENTS[law], (n, d), rng) @ mixing.T
        errors.append(
            [rc.max_norm(rc.huber_cov(z, a, center=False) - mixing @ mixing.T) for a in alphas]
        )
    radius = 4 * v * np.sqrt(np.log(d**2 / delta) / n)
    tuned, fixed = (bounded(column, radius, delta) for column in np.transpose(errors))
    judge(f"{claim}, max norm, {law}", tuned, "fixed α", fixed)
