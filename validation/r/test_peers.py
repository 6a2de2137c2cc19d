"""R's robust estimators beside ours, where the truth is known."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import robcovstat as rc
from robcovstat.interop.r import r_function, r_pilot
from validation.checks import Outcome
from validation.r_setup import PEERS, require_r

N, P = 500, 5
TRUTH = 0.5 ** np.abs(np.subtract.outer(range(P), range(P)))


def trob_consistency(nu=5):
    """cov.trob estimates a t law's scatter, which on Gaussian data is this multiple of Σ."""
    distance = stats.chi2(P)
    return optimize.brentq(
        lambda s: distance.expect(lambda d: (nu + P) * d / (nu * s + d)) - P, 0.1, 2
    )


@pytest.fixture
def estimators(r, rng):
    require_r(*PEERS)
    r["set.seed"](int(rng.integers(2**31)))
    trob, multiple = r_pilot("MASS::cov.trob"), trob_consistency()
    return {
        "huber_cov": rc.huber_cov,
        "kendall_cov": rc.kendall_cov,
        "sample_cov": rc.sample_cov,
        "covOGK": r_pilot("robustbase::covOGK", sigmamu=r_function("robustbase::scaleTau2")),
        "covMcd": r_pilot("robustbase::covMcd"),
        "CovMrcd": r_pilot("rrcov::CovMrcd"),
        "cov.trob": lambda z: trob(z) / multiple,
        "cov.shrink": r_pilot("corpcor::cov.shrink", verbose=False),
    }


def draw(rng, df=np.inf, elliptical=True, outliers=0.0):
    options = {"df": df, "elliptical": elliptical, "residual_cov": TRUTH, "rng": rng}
    z = rc.simulate_factor_model(N, P, 0, **options).returns
    z[rng.random(N) < outliers] *= 20
    return z


def within_sampling_error(estimates):
    """H0: no entry's bias exceeds the sd of one estimate. Bonferroni over the entries."""
    errors = (np.array(estimates) - TRUTH)[:, *np.triu_indices(P)]
    runs, entries = errors.shape
    worst = np.abs(errors.mean(axis=0) / errors.std(axis=0, ddof=1)).max()
    pvalue = min(1, 2 * entries * stats.nct(runs - 1, np.sqrt(runs)).sf(worst * np.sqrt(runs)))
    return Outcome("noncentral t, bias ≤ 1 sd", f"largest bias {worst:.2f} sd", pvalue)


def test_all_agree_on_gaussian_data(judge, estimators, rng, full):
    samples = [draw(rng) for _ in range(200 if full else 40)]
    control = within_sampling_error([r_pilot("MASS::cov.trob")(z) for z in samples])
    for name, estimator in estimators.items():
        outcome = within_sampling_error([estimator(z) for z in samples])
        judge(f"`{name}` finds Σ on Gaussian data", outcome, "`cov.trob`, not rescaled", control)


SETTINGS = {
    "Gaussian": draw,
    "elliptical t(4)": partial(draw, df=4),
    "independent t(4)": partial(draw, df=4, elliptical=False),
    "0.2% of rows × 20": partial(draw, outliers=0.002),
    "10% of rows × 20": partial(draw, outliers=0.1),
}


@pytest.mark.parametrize("setting", SETTINGS)
def test_who_wins(tables, estimators, rng, full, setting):
    samples = [SETTINGS[setting](rng) for _ in range(200 if full else 15)]
    errors = {
        name: np.mean([rc.relative_frobenius_norm(f(z) - TRUTH, TRUTH) for z in samples])
        for name, f in estimators.items()
    }
    best = min(errors, key=errors.get)
    cells = {f"`{k}`": f"**{e:.3f}**" if k == best else f"{e:.3f}" for k, e in errors.items()}
    tables["r-peers"].append({"Data": setting} | cells)
    if "10%" in setting:  # the limit that the docs state
        assert errors["covMcd"] < errors["huber_cov"]
    elif "t(4)" in setting:
        assert errors["huber_cov"] < errors["covMcd"]
