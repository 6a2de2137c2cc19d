"""Large fits, each in a process of its own so that its peak memory shows."""

import json
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import robcovstat as rc

DEFAULT, PORTFOLIO = "`factor_covariance`", "`portfolio_covariance`, with missing values"
TUNED, TUNED_GAPS = "`tuned_covariance`", "`tuned_covariance`, 10% missing"
CALLS = {
    TUNED: rc.tuned_covariance,
    TUNED_GAPS: partial(rc.tuned_covariance, nan_policy="em"),
    DEFAULT: rc.factor_covariance,
    PORTFOLIO: partial(rc.portfolio_covariance, nan_policy="pairwise"),
}
RUNS = (
    (252, 12_500, DEFAULT),
    (252, 50_000, DEFAULT),
    (756, 10_000, PORTFOLIO),
    (100, 6000, TUNED),
    (100, 6000, TUNED_GAPS),
)
_BLOCK, _CORRELATION, _DF = 10, 0.5, 3
_WARM_UP = 1200  # assets: enough to load the code that only large fits use


def market(n: int, p: int, gaps: bool) -> tuple[np.ndarray, np.ndarray]:
    """Multivariate t returns and three factors, with residuals correlated within blocks."""
    rng = np.random.default_rng(0)
    scale = np.sqrt(_DF / rng.chisquare(_DF, (n, 1)))
    factors = rng.standard_normal((n, 3))
    returns = np.sqrt(1 - _CORRELATION) * rng.standard_normal((n, p))
    shared = np.sqrt(_CORRELATION) * rng.standard_normal((n, -(-p // _BLOCK)))
    returns += shared[:, rng.permutation(p) // _BLOCK]
    returns += factors @ rng.standard_normal((3, p))
    returns *= scale
    if gaps:  # a tenth list late, a tenth delist, and 1% of all returns are lost
        row, kind = np.arange(n)[:, None], rng.integers(10, size=p)
        absent = rng.integers(1, n - 60, p)
        returns[(kind == 0) & (row < absent) | (kind == 1) & (row >= n - absent)] = np.nan
        returns[rng.random((n, p)) < 0.01] = np.nan
    return returns, factors * scale


def peak_gigabytes() -> float:
    """Of this process. getrusage would report the parent's peak, if that is higher."""
    return int(re.search("VmHWM:(.*)kB", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9


def _fit(n: int, p: int, call: str) -> dict[str, float]:
    returns, factors = market(n, p, gaps=call == PORTFOLIO)
    if call == TUNED_GAPS:
        returns[np.random.default_rng(0).random((n, p)) < 0.1] = np.nan
    start = time.perf_counter()
    fit = CALLS[call](returns, factors)
    x = fit.solve(np.ones(p))
    risk = fit.risk(x)
    fit.log_likelihood(returns[-1])
    fit.scores(returns[-1], 3)
    end = time.perf_counter()
    np.testing.assert_allclose(risk, x.sum(), rtol=1e-8)
    return {
        "all": end - start,
        "peak": peak_gigabytes(),
        "pairs": (fit.sparse_residual.nnz - p) // 2,
    }


def _in_a_process(n: int, p: int, call: str) -> dict[str, float]:
    command = [sys.executable, "-m", "validation.speed.scaling", json.dumps([n, p, call])]
    return json.loads(subprocess.check_output(command))


def scaling() -> list[dict[str, object]]:
    rows = []
    for n, p, call in RUNS:
        run = _in_a_process(n, p, call)
        cells = {"Pairs kept": f"{run['pairs']:,}", "Peak GB": f"{run['peak']:.2f}"}
        rows.append({"Call": call, "n × p": f"{n} × {p:,}", "Seconds": f"{run['all']:.1f}"} | cells)
    return rows


if __name__ == "__main__":
    length, assets, chosen = json.loads(sys.argv[1])
    _fit(length, min(assets, _WARM_UP), chosen)
    print(json.dumps(_fit(length, assets, chosen)))
