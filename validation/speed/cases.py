"""What is timed, against whom, and how the answers are checked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from sklearn.covariance import GraphicalLassoCV, LedoitWolf

import robcovstat as rc
from robcovstat.interop.r import from_r, r_function, to_r
from tests import naive
from validation import data


@dataclass(frozen=True)
class Case:
    work: str
    size: str
    peer_name: str
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    check: Callable[[Any, Any], None] | None = None


def market(n: int, p: int, shrink: int):
    return rc.simulate_factor_model(max(n // shrink, 10), max(p // shrink, 10), df=3, rng=0)


def _size(z: np.ndarray) -> str:
    return "{:,} × {:,}".format(*z.shape)


def _check_huber(z, ours, _peer):
    some = [0, 1, -1]
    centred = naive.centred(z[:, some])
    alpha = naive.default_alpha(centred) * np.sqrt(np.log(9 / 0.05) / np.log(len(ours) ** 2 / 0.05))
    np.testing.assert_allclose(ours[np.ix_(some, some)], naive.huber_cov(centred, alpha), 1e-9)


def huber(shrink: int) -> Iterator[Case]:
    for size in (450, 903), (2265, 396), (1000, 3000):
        z = market(*size, shrink).returns
        calls = partial(rc.huber_cov, z), partial(np.cov, z, rowvar=False)
        yield Case("`huber_cov`", _size(z), "`np.cov`", *calls, partial(_check_huber, z))


def _check_catoni(z, ours, _peer):
    some = [0, 1, -1]
    centred = naive.centred(z[:, some])
    alpha = naive.default_alpha(centred) * np.sqrt(np.log(9 / 0.05) / np.log(len(ours) ** 2 / 0.05))
    expected = naive.entrywise(centred, lambda x, i, j: naive.catoni_mean(x, alpha[i, j]))
    np.testing.assert_allclose(ours[np.ix_(some, some)], expected, 1e-9)


def _check_median_of_means(z, ours, _peer):
    some = [0, 1, -1]
    count = min(int(np.ceil(4.5 * np.log(len(ours) / 0.05))), max(len(z) // 10, 3))
    centred = naive.centred(z[:, some])
    expected = naive.entrywise(centred, lambda x, _i, _j: naive.median_of_means(x, count))
    np.testing.assert_allclose(ours[np.ix_(some, some)], expected, 1e-9)


def other_pilots(shrink: int) -> Iterator[Case]:
    for pilot, check in (
        (rc.catoni_cov, _check_catoni),
        (rc.median_of_means_cov, _check_median_of_means),
    ):
        for size in (450, 903), (2265, 396):
            z = market(*size, shrink).returns
            calls = partial(pilot, z), partial(np.cov, z, rowvar=False)
            yield Case(f"`{pilot.__name__}`", _size(z), "`np.cov`", *calls, partial(check, z))


def wrapped(shrink: int) -> Iterator[Case]:
    z = market(1000, 3000, shrink).returns
    calls = partial(rc.wrapped_cov, z), partial(np.cov, z, rowvar=False)
    yield Case("`wrapped_cov`", _size(z), "`np.cov`", *calls)


def _check_kendall(ours, peer):
    np.testing.assert_allclose(ours, from_r(peer), rtol=0, atol=1e-12)


def kendall(shrink: int) -> Iterator[Case]:
    for size in (252, 396), (450, 903), (2265, 396), (100_000, 10):
        untied = market(*size, shrink).returns
        for work, z in {"`kendall_tau`": untied, "`kendall_tau`, ties": untied.round(1)}.items():
            calls = partial(rc.kendall_tau, z), partial(r_function("pcaPP::cor.fk"), to_r(z))
            yield Case(work, _size(z), "`pcaPP::cor.fk`", *calls, _check_kendall)


def _scs(a):
    x = cp.Variable(a.shape, PSD=True)
    return cp.Problem(cp.Minimize(cp.max(cp.abs(x - a)))).solve(solver="SCS")


def _check_projection(a, ours, optimum):
    # SCS stops at an absolute tolerance, which is 1e-5 under cvxpy.
    np.testing.assert_allclose(rc.max_norm(ours - a), optimum, rtol=1e-3, atol=1e-4)


def _check_proof(a, ours, _peer):
    dual = rc.psd_projection(a).dual
    assert min(np.linalg.eigvalsh(ours)[0], np.linalg.eigvalsh(dual)[0]) > -1e-11
    assert rc.max_norm(ours - a) <= -1.001 * (dual * a).sum() / np.abs(dual).sum() + 1e-12


def projection(shrink: int) -> Iterator[Case]:
    small, large = (rc.kendall_corr(market(p // 2, p, shrink).returns) for p in (100, 1000))
    calls = partial(rc.nearest_psd, small), partial(_scs, small)
    check = partial(_check_projection, small)
    yield Case("`nearest_psd`", f"p = {len(small)}", "cvxpy with SCS", *calls, check)
    calls = partial(rc.nearest_psd, large), partial(np.linalg.eigh, large)
    check = partial(_check_proof, large)
    yield Case("`nearest_psd`", f"p = {len(large):,}", "one `eigh`", *calls, check)


FITS = {
    "`repairs=False`": partial(rc.factor_covariance, repairs=False),
    "`factor_covariance`": rc.factor_covariance,
    "`portfolio_covariance`": rc.portfolio_covariance,
    "`calibrate=False`": partial(rc.portfolio_covariance, calibrate=False),
}


def _fit_case(call: str, kind: str, returns: np.ndarray, factors: np.ndarray) -> Case:
    ours = partial(FITS[call], returns, factors)
    peer = partial(LedoitWolf(store_precision=False).fit, returns)
    return Case(f"{call}, {kind}", _size(returns), "`LedoitWolf`", ours, peer)


def real_samples() -> dict[str, np.ndarray]:
    if not (folder := data.folder()):
        print(f"Skipped the genes and the stocks: {data.UNSET}.")
        return {}
    stocks = np.ascontiguousarray(data.sp500(folder)[0][1000:1252])
    return {"colon genes": data.genes(folder).to_numpy(), "US stocks": stocks}


def tuned(shrink: int) -> Iterator[Case]:
    """`GraphicalLassoCV` does not end on thousands of columns."""
    for size, peer in (
        ((200, 200), GraphicalLassoCV()),
        ((100, 6000), LedoitWolf(store_precision=False)),
    ):
        z = market(*size, shrink).returns
        calls = partial(rc.tuned_covariance, z), partial(peer.fit, z / z.std(axis=0))
        yield Case("`tuned_covariance`", _size(z), f"`{type(peer).__name__}`", *calls)
    for name, z in real_samples().items():
        calls = partial(rc.tuned_covariance, z), partial(LedoitWolf(store_precision=False).fit, z)
        yield Case(f"`tuned_covariance`, {name}", _size(z), "`LedoitWolf`", *calls)
    for size in (10_000, 20), (2000, 100), (252, 442):
        z = market(*size, shrink).returns
        gapped = np.where(np.random.default_rng(0).random(z.shape) < 0.1, np.nan, z)
        calls = (partial(rc.tuned_covariance, x, nan_policy="em") for x in (gapped, z))
        yield Case("`tuned_covariance`, 10% missing", _size(z), "itself, with none", *calls)


def estimator(shrink: int) -> Iterator[Case]:
    if folder := data.folder():
        panel = [table.to_numpy() for table in data.sp500(folder)]
        for call in FITS:
            for n in 252, 756, 5000:  # the longest runs through the panel more than once
                rows = np.arange(1252 - n, 1252) % len(panel[0])
                yield _fit_case(call, "US stocks", *(np.ascontiguousarray(z[rows]) for z in panel))
    else:
        print(f"Skipped the real stocks: {data.UNSET}.")
    large = market(1000, 3000, shrink)
    yield _fit_case("`factor_covariance`", "simulated", large.returns, large.factors)
