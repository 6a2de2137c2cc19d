import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation.checks import bounded, mean_is
from validation.theory.laws import standardised

RHO = 0.6


def correlations(function, draw, runs):
    mixing = np.linalg.cholesky([[1, RHO], [RHO, 1]]).T
    return np.array([function(draw((2000, 2)) @ mixing)[0, 1] for _ in range(runs)])


@pytest.mark.parametrize("control", ["no sine transform", "skewed, non-elliptical data"])
def test_sine_identity(judge, rng, full, control):
    df, runs = (3 if control == "no sine transform" else 10), (1000 if full else 200)

    def elliptical(shape):
        return rng.standard_normal(shape) / np.sqrt(rng.chisquare(df, (shape[0], 1)))

    if control == "no sine transform":
        wrong = correlations(rc.kendall_tau, elliptical, runs)
    else:
        wrong = correlations(rc.kendall_corr, lambda s: standardised(stats.chi2(1), s, rng), runs)
    right = mean_is(correlations(rc.kendall_corr, elliptical, runs), RHO)
    judge(f"sin(πτ/2) is the correlation, elliptical t({df})", right, control, mean_is(wrong, RHO))


def inflation(estimate, truth, norm="max"):
    return rc.max_norm(rc.nearest_psd(estimate, norm=norm) - truth) / rc.max_norm(estimate - truth)


def doubles_at_most(ratios, factor=2):
    # The claim is certain, so one exception rejects it. The solver's proven gap adds 0.001.
    return bounded(np.array(ratios), factor + 1e-3, 0)


def test_projection_of_a_pilot(judge, rng, full):
    markets = [rc.simulate_factor_model(20, 40, df=3, rng=rng) for _ in range(200 if full else 20)]
    ratios = [inflation(rc.kendall_cov(m.returns), m.covariance) for m in markets]
    claim = "Projection at most doubles the max-norm error, Kendall pilot"
    judge(claim, doubles_at_most(ratios), "it halves the error", doubles_at_most(ratios, 0.5))


def test_projection_near_a_singular_truth(judge, rng, full):
    ratios = []
    for _ in range(200 if full else 20):
        loading, noise = rng.standard_normal(60), np.triu(rng.choice([-0.1, 0.1], (60, 60)), 1)
        truth = np.outer(loading, loading)
        ratios.append([inflation(truth + noise + noise.T, truth, n) for n in ("max", "frobenius")])
    right, wrong = map(doubles_at_most, np.transpose(ratios))
    judge(
        "Projection at most doubles the max-norm error, noise on a singular truth",
        right,
        "eigenvalue clipping",
        wrong,
    )
