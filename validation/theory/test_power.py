"""The tests' power beside classical ones on normal rows, and what allowing for dependence costs."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats import multivariate

import robcovstat as rc
from validation.theory.covariance_laws import neighbours
from validation.theory.test_discoveries import Setting, intercepts, mean_within

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def chain(p, correlation):
    return correlation ** np.abs(np.subtract.outer(range(p), range(p)))


def record(tables, name, peer_name, found, most_lost):
    own, peer = np.transpose(found).astype(float)
    row = {"Test": name, "Power": f"{own.mean():.2f}", "Beside": peer_name}
    tables["powers"].append(row | {"Its power": f"{peer.mean():.2f}"})
    assert 0.2 < peer.mean() < 0.98  # else no loss could show
    assert (own == peer).all() or mean_within(peer - own, most_lost, "≤").pvalue > 0.005


# The groups' sizes, and the covariance of all but the last and of the last.
CHANGES = {
    "50 and 50, one variance": ((50, 50), np.eye(4), np.diag([2.8, 1, 1, 1])),
    "20 and 80, all variances": ((20, 80), np.eye(4), 1.95 * np.eye(4)),
    "30 and 30, a direction of little variance": (
        (30, 30),
        chain(4, 0.8),
        chain(4, 0.8) + 0.35 * np.eye(4),
    ),
    "three groups of 40, correlations": ((40, 40, 40), chain(6, 0.8), chain(6, 0.6)),
}


@pytest.mark.parametrize("name", CHANGES)
def test_equal_covariances_beside_box(tables, rng, full, name):
    (sizes, usual, last), found = CHANGES[name], []
    groups = np.repeat(range(len(sizes)), sizes)
    for _ in range(1000 if full else 60):
        y = rng.standard_normal((len(groups), len(usual)))
        y = np.where(
            (groups == groups[-1])[:, None], *(y @ np.linalg.cholesky(c).T for c in (last, usual))
        )
        own = rc.equal_covariance_test(
            y + groups[:, None], groups=groups, n_permutations=199, rng=rng
        )
        box = multivariate.test_cov_oneway([np.cov(y[groups == k].T) for k in set(groups)], sizes)
        found.append([own.pvalue <= 0.05, box.pvalue <= 0.05])
    record(tables, f"Equal covariances: {name}", "Box's M", found, 0.15)


def pesaran_yamagata(returns, factors):
    """Their J, with the correlations thresholded as in their paper."""
    (n, p), (_, t, v) = returns.shape, intercepts(returns, factors)
    design = np.c_[np.ones(n), factors]
    r = np.corrcoef((returns - design @ np.linalg.lstsq(design, returns)[0]).T)[
        np.triu_indices(p, 1)
    ]
    kept = np.mean(r**2 * (v * r**2 >= stats.norm.isf(0.05 / (p - 1)) ** 2))
    sd = v / (v - 2) * np.sqrt(2 * (v - 1) / (v - 4) * (1 + (p - 1) * kept) * p)
    return stats.norm.sf((t**2 - v / (v - 2)).sum() / sd)


def funds(rng, alphas):
    factors = 0.15 + rng.standard_normal((60, 3))
    noise = (alphas + rng.standard_normal((60, 442))) * rng.uniform(0.5, 2, 442)
    return noise + factors @ rng.standard_normal((3, 442)), factors


def test_many_small_alphas_beside_pesaran_and_yamagata(tables, rng, full):
    found, singly = [], []
    for _ in range(1000 if full else 60):
        returns, factors = funds(rng, 0.055 * rng.standard_normal(442))
        result = rc.factor_adjusted_test(returns, factors)
        found.append([result.joint_pvalue <= 0.05, pesaran_yamagata(returns, factors) <= 0.05])
        singly.append(result.rejected.sum())
    assert np.median(singly) == 0
    record(tables, "Joint: 442 small alphas, 60 rows", "Pesaran and Yamagata's", found, 0.1)


def test_a_few_large_alphas(tables, rng, full):
    found = []
    for _ in range(300 if full else 20):
        returns, factors = funds(rng, 0.75 * (np.arange(442) < 2))
        own = rc.factor_adjusted_test(returns, factors).joint_pvalue
        found.append([own <= 0.05, pesaran_yamagata(returns, factors) <= 0.05])
    record(tables, "Joint: 2 large alphas of 442", "Pesaran and Yamagata's", found, -0.05)


def _alphas(rng):
    returns, factors, real = Setting("Gaussian", alpha=0.3).draw(rng)
    return lambda **k: rc.factor_adjusted_test(returns, factors, **k).rejected[real].mean()


def _joint(rng):
    sample = funds(rng, 0.055 * rng.standard_normal(442))
    return lambda **k: rc.factor_adjusted_test(*sample, **k).joint_pvalue <= 0.05


def _mean(rng):
    x = 0.3 + rng.standard_normal(60)
    return lambda **k: rc.huber_mean_test(x, **k).pvalue <= 0.05


def _pairs(rng):
    y = rng.standard_normal((150, 40)) @ neighbours(40, 0.27)
    return lambda **k: np.sum(rc.correlation_test(y, **k).pairs.eval("second - first") == 1) / 39


def _equal(rng):
    a, b, seed = *rng.standard_normal((2, 100, 10)), rng.integers(1 << 30)
    b, options = b @ neighbours(10, 0.27), {"n_permutations": 199, "rng": seed}
    return lambda **k: rc.equal_covariance_test(a, b, **options, **k).pvalue <= 0.05


def _variance(rng):
    y = 1.1 * rng.standard_normal((250, 10))
    return lambda **k: np.mean(rc.variance_interval(y, **k).low > 1)


def _loading(rng):
    f = rng.standard_normal((250, 1))
    y = 0.14 * f + rng.standard_normal((250, 10))
    return lambda **k: np.mean(rc.loading_intervals(y, f, **k).low > 0)


ALLOWING = {
    "one mean, 60 rows": _mean,
    "alphas": _alphas,
    "joint": _joint,
    "pairs": _pairs,
    "equal covariances": _equal,
    "a variance": _variance,
    "a loading": _loading,
}


@pytest.mark.parametrize("name", ALLOWING)
def test_allowing_for_dependence_costs_little(tables, rng, full, name):
    runs = (1000 if full else 25) * (5 if name.startswith("one") else 1)
    calls = (ALLOWING[name](rng) for _ in range(runs))
    found = [[call(dependence=True), call(dependence=False)] for call in calls]
    record(tables, f"`dependence=True`: {name}", "`dependence=False`", found, 0.05)
