"""With no tuning from the user, each estimator beats its sample version on heavy tails."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation.checks import median_at_most

# A tie must not pass for a win, so the error has to fall by a margin. Products have heavier tails
# than the data, so a matrix has more to gain than a mean.
MOST_FOR_A_MEAN, MOST_FOR_A_MATRIX = 0.95, 0.9
# On Gaussian data the sample version is efficient, and there is nothing to gain.
CONTROL = "the same gain on Gaussian data"


@pytest.fixture
def runs(full):
    return 400 if full else 30


@pytest.mark.parametrize("name", ["huber_mean", "catoni_mean"])
def test_default_mean_beats_the_sample_mean(judge, rng, runs, name):
    def gain(law):
        samples = (law.rvs((100, 300), random_state=rng) for _ in range(runs))
        errors = np.linalg.norm([[getattr(rc, name)(x), x.mean(axis=0)] for x in samples], axis=2)
        return median_at_most(errors[:, 0] / errors[:, 1], MOST_FOR_A_MEAN)

    claim = f"`{name}` beats the sample mean, t(3), n = 100"
    judge(claim, gain(stats.t(3)), CONTROL, gain(stats.norm()))


def matrix_gain(robust, sample, rng, runs, **tails):
    """Both estimators take a market. The error is in the relative Frobenius norm."""
    ratios = []
    for _ in range(runs):
        market = rc.simulate_factor_model(200, 50, rng=rng, **tails)
        truth = market.covariance
        errors = [rc.relative_frobenius_norm(f(market) - truth, truth) for f in (robust, sample)]
        ratios.append(errors[0] / errors[1])
    return median_at_most(np.array(ratios), MOST_FOR_A_MATRIX)


@pytest.mark.parametrize("name", ["huber_cov", "kendall_cov"])
def test_default_pilot_beats_the_sample_covariance(judge, rng, runs, name):
    pair = lambda m: getattr(rc, name)(m.returns), lambda m: np.cov(m.returns.T, bias=True)
    heavy, gaussian = (matrix_gain(*pair, rng, runs, df=df) for df in (3, np.inf))
    judge(f"`{name}` beats the sample covariance, elliptical t(3)", heavy, CONTROL, gaussian)


@pytest.mark.parametrize("repairs", [False, True])
@pytest.mark.parametrize("tails", ["elliptical", "independent"])
def test_default_estimator_beats_the_sample_pilot(judge, rng, runs, tails, repairs):
    def estimator(**options):
        options["repairs"] = repairs
        return lambda m: rc.factor_covariance(m.returns, m.factors, **options).covariance

    pair = estimator(), estimator(pilot="sample")
    heavy = matrix_gain(*pair, rng, runs, df=3, elliptical=tails == "elliptical")
    claim = f"`factor_covariance(repairs={repairs})` beats its sample pilot, {tails} t(3)"
    judge(claim, heavy, CONTROL, matrix_gain(*pair, rng, runs))
