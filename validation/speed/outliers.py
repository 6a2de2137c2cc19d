"""`find_outliers` against its peers, and its time and memory as rows are added."""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.covariance import MinCovDet

import robcovstat as rc
from validation.outliers.designs import NORMAL_LAWS
from validation.speed.cases import Case, _size
from validation.speed.scaling import peak_gigabytes


def table(n: int, p: int) -> np.ndarray:
    """Three factors, with 2% of the cells set to 12."""
    rng = np.random.default_rng(0)
    return np.where(rng.random((n, p)) < 0.02, 12, NORMAL_LAWS["Three factors"](rng, n, p))


def _quietly(z: np.ndarray) -> None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rc.find_outliers(z)


def outliers(shrink: int) -> Iterator[Case]:
    for shape, name, peer in (
        ((1000, 50), "`MinCovDet`", MinCovDet(random_state=0).fit),
        ((100, 2000), "`tuned_covariance`", rc.tuned_covariance),
    ):
        z = table(*(size // shrink for size in shape))
        yield Case("`find_outliers`", _size(z), name, partial(_quietly, z), partial(peer, z))


def long_tables() -> list[dict[str, object]]:
    """Each in a process of its own, so that its peak memory shows."""
    rows = []
    for n in 12_500, 25_000, 50_000, 100_000:
        command = [sys.executable, "-m", "validation.speed.outliers", str(n)]
        seconds, peak = json.loads(subprocess.check_output(command))
        rows.append({"n × p": f"{n:,} × 20", "Seconds": f"{seconds:.1f}", "Peak GB": f"{peak:.2f}"})
    return rows


if __name__ == "__main__":
    _quietly(table(200, 20))
    data, start = table(int(sys.argv[1]), 20), time.perf_counter()
    _quietly(data)
    print(json.dumps([time.perf_counter() - start, peak_gigabytes()]))
