"""Theorem 3.2, and the test and efficiency that follow from it."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation.checks import efficiency_is, frequency, mean_is, standard_normal
from validation.theory.laws import (
    FOUR_MOMENTS,
    HEAVY,
    expected_score,
    is_symmetric,
    population_location,
    replicate,
)

SKEWED = [name for name, law in FOUR_MOMENTS.items() if not is_symmetric(law)]


@pytest.fixture
def size(full):
    """n grows with the replications, so that what is left of the limit stays out of sight."""
    return (40_000, 4000) if full else (10_000, 1000)


@pytest.mark.parametrize("name", FOUR_MOMENTS)
def test_normal_limit(judge, rng, size, name):
    law, n = FOUR_MOMENTS[name], size[0]
    alpha = n**0.25
    estimates = replicate(lambda x: rc.huber_mean(x, alpha), law, *size, rng)
    z = np.sqrt(n) * (estimates - population_location(law, alpha))
    claim = f"√n (Tₙ − tₙ) → N(0, σ²), α = σ n^¼, {name}"
    judge(claim, standard_normal(z), "variance σ²/3", standard_normal(z * np.sqrt(3)))


def test_limit_is_centred_at_tn_not_the_mean(judge, rng, size):
    law, n = stats.chi2(1), size[0]
    alpha = n ** (1 / 6)
    estimates = replicate(lambda x: rc.huber_mean(x, alpha), law, *size, rng)
    centred = standard_normal(np.sqrt(n) * (estimates - population_location(law, alpha)))
    claim = "√n (Tₙ − tₙ) → N(0, σ²), α = σ n^⅙, χ²(1)"
    judge(claim, centred, "centred at μ", standard_normal(np.sqrt(n) * estimates))


@pytest.mark.parametrize("name", SKEWED)
def test_bias_ratio(judge, rng, size, name):
    law = FOUR_MOMENTS[name]
    tails = np.array([5e-2, 5e-3, 5e-4])
    alphas = (law.isf(tails) - law.mean()) / law.std()
    exact = np.array([population_location(law, a) / expected_score(law, a, 0) for a in alphas])
    assert (np.abs(exact - 1) < 2 * tails).all()  # it is 1 / P(not clipped), at a point nearby

    # The sample mean is unbiased, and subtracting it takes out nearly all of the noise.
    bias = replicate(lambda x: rc.huber_mean(x, alphas[-1]) - x.mean(axis=0), law, *size, rng)
    ratio = bias / expected_score(law, alphas[-1], 0)
    claim = f"(tₙ − μ) / Eψₙ(X − μ) → 1, {name} ({exact[-1]:.4f} by quadrature)"
    judge(claim, mean_is(ratio, 1), "ψ twice as large", mean_is(ratio / 2, 1))


def rejections(x, alpha=None, shrink=1.0):
    """Whether the test rejects the true mean at 5%, and whether the 90% interval misses it."""
    result = rc.huber_mean_test(x, alpha=alpha)
    if shrink != 1:
        return np.abs(result.statistic) / shrink > stats.norm.isf([[0.025], [0.05]])
    low, high = result.confidence_interval(0.9)
    return np.array([result.pvalue < 0.05, (low > 0) | (high < 0)])


@pytest.mark.parametrize("name", FOUR_MOMENTS)
def test_size_and_coverage(judge, rng, size, name):
    law, n = FOUR_MOMENTS[name], size[0]
    control, options = (
        ("half the variance", {"shrink": 0.5**0.5})
        if is_symmetric(law)
        else ("fixed α", {"alpha": 1})
    )
    events = replicate(
        lambda x: np.array([rejections(x), rejections(x, **options)]), law, *size, rng
    )
    for row, (claim, rate) in enumerate([("size of the 5% test", 0.05), ("90% coverage", 0.1)]):
        right, wrong = (frequency(e, rate, "two-sided") for e in events[:, row])
        judge(f"`huber_mean_test`, {claim}, n = {n:,}, {name}", right, control, wrong)


@pytest.mark.parametrize("name", HEAVY)
def test_small_samples_distort_the_test_on_skewed_data(tables, rng, full, name):
    runs = 20_000 if full else 2000
    rates = {
        f"n = {n:,}": replicate(rejections, HEAVY[name], n, runs, rng)[0].mean()
        for n in (20, 50, 200, 1000, 5000)[: 5 if full else 4]
    }
    tables["distortion"].append({"Law": name} | {n: f"{rate:.1%}" for n, rate in rates.items()})
    if not is_symmetric(HEAVY[name]):
        assert rates["n = 20"] > rates["n = 1,000"]


def corrected_rejections(x):
    return np.array([rc.huber_mean_test(x, correct_skew=on).pvalue < 0.05 for on in (True, False)])


@pytest.mark.parametrize("name", ["Gaussian", *HEAVY])
def test_small_samples_with_the_correction_for_skewness(tables, rng, full, name):
    law, runs = HEAVY.get(name, stats.norm()), 20_000 if full else 2000
    rates = {
        f"n = {n:,}": replicate(corrected_rejections, law, n, runs, rng).mean(axis=1)
        for n in (20, 50, 200, 1000, 5000)[: 5 if full else 3]
    }
    row = {n: f"{corrected:.1%}" for n, (corrected, _) in rates.items()}
    tables["distortion-corrected"].append({"Law": name} | row)
    corrected, plain = rates["n = 50"]
    assert corrected < (0.07 if is_symmetric(law) else 0.75 * plain)


def test_gaussian_efficiency(judge, rng, full):
    n = 2020

    def errors(x):
        means = rc.huber_mean(x), rc.median_of_means(x, 101), rc.median_of_means(x, 3)
        return np.sqrt(n) * np.array(means)

    huber, many, few = replicate(errors, stats.norm(), n, 20_000 if full else 10_000, rng)
    claim = "Huber's default is fully efficient on Gaussian data"
    judge(claim, efficiency_is(huber, 1), "median-of-means", efficiency_is(many, 1))
    claim = "Median-of-means has efficiency 2/π with 101 blocks"
    judge(claim, efficiency_is(many, 2 / np.pi), "3 blocks", efficiency_is(few, 2 / np.pi))
