"""What is timed, against whom, and how the answers are checked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from sklearn.covariance import LedoitWolf

import robcovstat as rc
from robcovstat.interop.r import from_r, r_function, to_r
from tests import naive
from validation import data
from validation.speed.scaling import PORTFOLIO


@dataclass(frozen=True)
class Case:
    work: str
    size: str
    peer_name: str
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    most: float | None  # of our time over the peer's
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
        yield Case("`huber_cov`", _size(z), "`np.cov`", *calls, 8, partial(_check_huber, z))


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
            yield Case(f"`{pilot.__name__}`", _size(z), "`np.cov`", *calls, None, partial(check, z))


def wrapped(shrink: int) -> Iterator[Case]:
    z = market(1000, 3000, shrink).returns
    calls = partial(rc.wrapped_cov, z), partial(np.cov, z, rowvar=False)
    yield Case("`wrapped_cov`", _size(z), "`np.cov`", *calls, 4)


def _check_kendall(ours, peer):
    np.testing.assert_allclose(ours, from_r(peer), rtol=0, atol=1e-12)


def kendall(shrink: int) -> Iterator[Case]:
    for size, times in {
        (252, 396): 50,
        (450, 903): 50,
        (2265, 396): 10,
        (100_000, 10): 1.5,
    }.items():
        untied = market(*size, shrink).returns
        for work, z in {"`kendall_tau`": untied, "`kendall_tau`, ties": untied.round(1)}.items():
            calls = partial(rc.kendall_tau, z), partial(r_function("pcaPP::cor.fk"), to_r(z))
            yield Case(work, _size(z), "`pcaPP::cor.fk`", *calls, 1 / times, _check_kendall)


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
    yield Case("`nearest_psd`", f"p = {len(small)}", "cvxpy with SCS", *calls, 1 / 100, check)
    calls = partial(rc.nearest_psd, large), partial(np.linalg.eigh, large)
    check = partial(_check_proof, large)
    yield Case("`nearest_psd`", f"p = {len(large):,}", "one `eigh`", *calls, 70, check)


def _fit_case(
    work: str,
    returns,
    factors,
    options: dict[str, Any],
    most: float | None,
    fit=rc.factor_covariance,
) -> Case:
    ours = partial(fit, returns, factors, **options)
    peer = partial(LedoitWolf(store_precision=False).fit, returns)
    return Case(f"`{fit.__name__}`{work}", _size(returns), "`LedoitWolf`", ours, peer, most)


def estimator(shrink: int) -> Iterator[Case]:
    small, large = market(252, 442, shrink), market(1000, 3000, shrink)
    for m in small, large:
        yield _fit_case("", m.returns, m.factors, {}, 1.3)
    yield _fit_case(", portfolio options", small.returns, small.factors, PORTFOLIO, 20)
    yield _fit_case("", small.returns, small.factors, {}, 60, rc.portfolio_covariance)
    if folder := data.folder():
        last_year = [table.iloc[-252:] for table in data.sp500(folder)]
        yield _fit_case(", real stocks", *last_year, {}, None)
        yield _fit_case(", portfolio options, real stocks", *last_year, PORTFOLIO, 20)
        yield _fit_case(", real stocks", *last_year, {}, 60, rc.portfolio_covariance)
    else:
        print(f"Skipped the real stocks: {data.UNSET}.")
