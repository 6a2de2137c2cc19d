"""Each estimator, at its defaults, tends to the truth itself and not to something near it."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import robcovstat as rc
from tests.helpers import block_correlation
from validation.checks import slope_at_most, standard_normal
from validation.theory.laws import replicate

PILOTS = ["huber", "kendall", "sample", "catoni", "median_of_means"]
# At the last size the noise is near 1.5%, so an error of 5% that stays flattens the slope.
SIZES = np.array([500, 4000, 32_000])
# The rate is -0.5; the allowance is that of Theorem 3.1's tests.
MOST_SLOPE = -0.4
P = 4


def judge_consistency(judge, name, estimator, rng, full):
    """On elliptical t(10) data, with means that are not zero and residuals linked in pairs."""
    residual = block_correlation(P, 2, 0.4)

    def errors(n):
        market = rc.simulate_factor_model(n, P, 1, df=10, residual_cov=residual, rng=rng)
        estimate, truth = estimator(market.returns + 1, market.factors - 1), market.covariance
        return [rc.relative_frobenius_norm(c * estimate - truth, truth) for c in (1, 1.05)]

    table = np.array([[errors(n) for n in SIZES] for _ in range(200 if full else 30)])
    right, wrong = (slope_at_most(SIZES, table[:, :, k], MOST_SLOPE) for k in (0, 1))
    judge(f"{name} is consistent", right, "1.05 times the estimate", wrong)


@pytest.mark.parametrize("pilot", PILOTS)
def test_pilot_is_consistent(judge, rng, full, pilot):
    function = getattr(rc, f"{pilot}_cov")
    judge_consistency(judge, f"`{pilot}_cov`", lambda returns, _: function(returns), rng, full)


# The median of means now and then leaves a negative residual variance at the first size, where the
# paper's estimator is undefined. So it is tested with the repairs.
@pytest.mark.parametrize(
    ("pilot", "repairs"), [*((p, p == "median_of_means") for p in PILOTS), ("huber", True)]
)
def test_estimator_is_consistent(judge, rng, full, pilot, repairs):
    def estimator(returns, factors):
        return rc.factor_covariance(returns, factors, pilot=pilot, repairs=repairs).covariance

    name = f'`factor_covariance(pilot="{pilot}", repairs={repairs})`'
    judge_consistency(judge, name, estimator, rng, full)


def test_estimator_is_consistent_with_gaps(judge, rng, full):
    def estimator(returns, factors):
        returns[: len(returns) // 4, 0] = np.nan
        return rc.factor_covariance(returns, factors, nan_policy="pairwise").covariance

    judge_consistency(judge, "`factor_covariance` with a late listing", estimator, rng, full)


def catoni_limit(law):
    """The root of E h(X − θ) for the standardised law, and the sandwich formula's sd."""

    def expect(function, theta):
        def integrand(x):
            return function((x - law.mean()) / law.std() - theta) * law.pdf(x)

        return integrate.quad(integrand, *law.support(), epsabs=1e-7)[0]

    def influence(u):
        return np.sign(u) * np.log(1 + abs(u) + u**2 / 2)

    theta = optimize.brentq(lambda t: expect(influence, t), -1, 1, xtol=1e-7)
    slope = expect(lambda u: (1 + abs(u)) / (1 + abs(u) + u**2 / 2), theta)
    return theta, np.sqrt(expect(lambda u: influence(u) ** 2, theta)) / slope


def test_catoni_has_a_limit_of_its_own(judge, rng, full):
    """Catoni's and Huber's means obey like bounds, but on skewed data a fixed α parts them."""
    law, (n, runs) = stats.expon(), (20_000, 2000) if full else (4000, 200)
    theta, sd = catoni_limit(law)
    estimates = replicate(
        lambda x: np.array([rc.catoni_mean(x, 1.0), rc.huber_mean(x, 1.0)]), law, n, runs, rng
    )
    catoni, huber = map(standard_normal, np.sqrt(n) * (estimates - theta) / sd)
    claim = "`catoni_mean` is normal about the root of Catoni's equation, α = σ, exponential"
    judge(claim, catoni, "Huber's mean", huber)
