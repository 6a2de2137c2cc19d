"""Start-up, which only a new process shows."""

import json
import os
import subprocess
import sys
import tempfile

_START_UP = """
import time
start = time.perf_counter()
import robcovstat as rc
times = [time.perf_counter() - start]
market = rc.simulate_factor_model(252, 100, df=3, rng=0)
for pilot in "huber", "kendall":
    start = time.perf_counter()
    rc.portfolio_covariance(market.returns, market.factors, pilot=pilot)
    times.append(time.perf_counter() - start)
print(times)
"""


def _run(code: str, **environment: str) -> list[float]:
    command = [sys.executable, "-c", code]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def start_up() -> list[dict[str, object]]:
    with tempfile.TemporaryDirectory() as cache:
        runs = {name: _run(_START_UP, NUMBA_CACHE_DIR=cache) for name in ("Empty", "Warm")}
    steps = (
        "`import robcovstat`",
        "First `portfolio_covariance`",
        "Then the first with Kendall's pilot",
    )
    return [
        {"Kernel cache": name} | {step: f"{t:.2f} s" for step, t in zip(steps, times, strict=True)}
        for name, times in runs.items()
    ]
