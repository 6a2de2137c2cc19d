"""Measurements that need a process of their own: start-up, and peak memory."""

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
market = rc.simulate_factor_model(100, 20, df=3, rng=0)
for pilot in "huber", "kendall":
    start = time.perf_counter()
    rc.factor_covariance(market.returns, market.factors, pilot=pilot)
    times.append(time.perf_counter() - start)
print(times)
"""
_LARGE = """
import re, sys, time
import numpy as np
import robcovstat as rc
for p in 20, int(sys.argv[1]):
    market = rc.simulate_factor_model(500, p, df=3, rng=0)
    start = time.perf_counter()
    fit = rc.factor_covariance(market.returns, market.factors)
    x = fit.solve(np.ones(p))
    assert abs(fit.risk(x) / x.sum() - 1) < 1e-9
seconds = time.perf_counter() - start
# getrusage would report the parent's peak, if that is higher.
peak = re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]
print([seconds, int(peak) * 1024 / 1e9])
"""


def _run(code: str, *arguments: str, **environment: str) -> list[float]:
    command = [sys.executable, "-c", code, *arguments]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def start_up() -> list[dict[str, object]]:
    with tempfile.TemporaryDirectory() as cache:
        runs = {name: _run(_START_UP, NUMBA_CACHE_DIR=cache) for name in ("Empty", "Warm")}
    steps = "`import robcovstat`", "First Huber fit", "Then the first Kendall fit"
    return [
        {"Kernel cache": name} | {step: f"{t:.2f} s" for step, t in zip(steps, times, strict=True)}
        for name, times in runs.items()
    ]


def scaling() -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for p in (2500, 5000, 10_000):
        seconds, peak = _run(_LARGE, str(p))
        rows.append(
            {"n × p": f"500 × {p:,}", "Seconds": f"{seconds:.2f}", "Peak GB": f"{peak:.2f}"}
            | {"Picoseconds / (n p²)": f"{1e12 * seconds / (500 * p * p):.0f}"}
        )
    return rows
