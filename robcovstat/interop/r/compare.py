"""Our estimators beside R's on one data set."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._input.memory import require_bytes
from ..._input.panel import as_panel
from ..._input.types import Data, Floats
from ...estimators.factor import factor_covariance
from ...stages.pilots import huber_cov, sample_cov
from ...stages.pilots.kendall import kendall_tau
from ._costs import cost
from .importing import from_r
from .pilot import call_r, r_pilot
from .session import has_package, r_function

# Ours, R's function, and its arguments. The first two pairs compute the same thing.
_PEERS: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("sample_cov", "stats::cov.wt", {"method": "ML"}),
    ("kendall_tau", "pcaPP::cor.fk", {}),
    ("huber_cov", "adaHuber::adaHuber.cov", {}),
    ("huber_cov", "robustbase::covOGK", {}),
    ("huber_cov", "robustbase::covMcd", {}),
    ("huber_cov", "rrcov::CovMrcd", {}),
    ("huber_cov", "MASS::cov.trob", {}),
    ("factor_covariance", "corpcor::cov.shrink", {"verbose": False}),
    ("factor_covariance", "POET::POET", {"C": 0.5, "thres": "soft", "matrix": "vad"}),
)
_SLOW_SECONDS, _LARGE_BYTES = 60, 1e9
_NEEDS_TALL_DATA = ("robustbase::covMcd", "MASS::cov.trob")


def compare_with_r(
    data: Data, factors: Data | None = None, *, skip_slow: bool = True
) -> pd.DataFrame:
    """A table of our estimators beside R's, one row for each R function.

    Only ``cov.wt`` and ``cor.fk`` compute the same quantity as ours; the other differences show how
    much the choice of method matters on this data. POET and adaHuber run where they are installed.
    POET gets as many principal components as our fit has factors, observed and latent.

    Parameters
    ----------
    data : (n, p) array or DataFrame
        Complete: it may have no missing values.
    factors : (n, r) array, Series or DataFrame, optional
        Only `factor_covariance` uses them.
    skip_slow : bool
        Leave out R functions that would take over about a minute, or a gigabyte, on data of
        this shape. One that cannot fit in memory is left out either way.

    Returns
    -------
    DataFrame
        ``ours``; ``difference``, the Frobenius norm of the difference over that of ours;
        ``max_difference``, the largest one over ``sqrt(ΣᵢᵢΣⱼⱼ)``; ``our_seconds``; ``r_seconds``;
        and a ``note`` that says why a row is empty.
    """
    y, f = as_panel(data, factors, "raise")
    z, observed = y.values, None if factors is None else f.values
    methods: dict[str, Callable[[], Floats]] = {
        "sample_cov": partial(sample_cov, z),
        "kendall_tau": partial(kendall_tau, z),
        "huber_cov": partial(huber_cov, z),
        "factor_covariance": lambda: factor_covariance(z, observed).covariance,
    }
    r_function("stats::cov")
    # These first calls load the kernels before they are timed.
    n_factors = factor_covariance(z, observed).loadings.shape[1]
    for pilot in sample_cov, kendall_tau, huber_cov:
        pilot(z)
    ours = {name: _timed(method) for name, method in methods.items()}
    rows = {}
    for own, peer, arguments in _PEERS:
        matrix, seconds = ours[own]
        row = {"ours": own, "our_seconds": seconds, "note": _obstacle(peer, z.shape, skip_slow)}
        if not row["note"]:
            try:
                theirs, row["r_seconds"] = _timed(_call(peer, arguments, z, n_factors))
            except ValueError as error:
                row["note"] = " ".join(str(error).split())
            else:
                sd = np.sqrt(np.diag(matrix))
                row["difference"] = np.linalg.norm(theirs - matrix) / np.linalg.norm(matrix)
                row["max_difference"] = np.abs((theirs - matrix) / np.outer(sd, sd)).max()
        rows[peer] = row
    columns = ["ours", "difference", "max_difference", "our_seconds", "r_seconds", "note"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="R"), columns)


def _obstacle(peer: str, shape: tuple[int, ...], skip_slow: bool) -> str:
    n, p = shape
    if not has_package(peer.split("::")[0]):
        return "not installed"
    if peer in _NEEDS_TALL_DATA and n <= p + 1:
        return "needs more rows than columns"
    seconds, memory = cost(peer, n, p)
    try:
        require_bytes(memory, "it")
    except MemoryError as error:
        return str(error)
    if skip_slow and (seconds > _SLOW_SECONDS or memory > _LARGE_BYTES):
        return "slow at this size; pass skip_slow=False"
    return ""


def _call(peer: str, arguments: dict[str, Any], z: Floats, n_factors: int) -> Callable[[], Floats]:
    if peer == "POET::POET":  # it takes variables as rows
        poet = partial(call_r, peer, z.T, {"K": n_factors, **arguments})
        return lambda: np.asarray(from_r(poet())["SigmaY"])
    if peer == "robustbase::covOGK":
        arguments = {"sigmamu": r_function("robustbase::scaleTau2")}
    pilot = r_pilot(peer, **arguments)
    if peer == "adaHuber::adaHuber.cov":  # its tolerances are absolute, so it gets unit variances
        sd = z.std(axis=0)
        return lambda: pilot(z / sd) * np.outer(sd, sd)
    return partial(pilot, z)


def _timed(function: Callable[[], Floats]) -> tuple[Floats, float]:
    start = time.perf_counter()
    return function(), time.perf_counter() - start
