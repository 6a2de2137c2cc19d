"""The paper's simulation study."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._input.options import choice, integer
from .._input.types import Seed
from ..estimators.factor import factor_covariance
from ..model._foreign import from_r_by_name
from ..model._options import Repairs
from ..stages.pilots import PILOT_NAMES, PilotLike
from ._checkpoint import Checkpoint
from ._errors import PAPER_NORMS
from ._table import table_of
from ._trials import Referee, Trial, drawn
from .simulate import SimulatedMarket, simulate_factor_model


def _market(p: int, df: float, elliptical: bool, rng: np.random.Generator) -> SimulatedMarket:
    return simulate_factor_model(p // 2, p, df=df, elliptical=elliptical, rng=rng)


def simulate_errors(
    p: int | Sequence[int],
    *,
    df: float = math.inf,
    elliptical: bool = True,
    pilots: Sequence[PilotLike] | Mapping[str, PilotLike] = ("huber", "kendall", "sample"),
    n_replications: int = 100,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    repairs: Repairs = True,
    checkpoint: str | Path | None = None,
) -> pd.DataFrame:
    """Each pilot's error against the truth, on the same simulated markets with n = p / 2.

    Each replication costs O(p³). The numbers do not depend on the number of workers. For other
    estimators or designs, see `compare_estimators`.

    Parameters
    ----------
    p : int or sequence of int
        The numbers of assets.
    df : float
        Degrees of freedom of Student's t, above 2; ``inf`` is Gaussian.
    elliptical : bool
        True makes factors and residuals multivariate t; False draws each entry independently.
    pilots : sequence or mapping
        The pilots to compare, by name or as functions; a mapping gives them names of your own. The
        name of an R function will do too. Where a function fails, the error is NaN, with a warning.
    n_replications : int
        The number of markets for each p.
    rng : int or Generator, optional
        The seed or source of the draws; by default a fresh one.
    n_jobs : int, optional
        joblib's workers. The errors do not depend on it.
    progress : bool, optional
        Whether to show a progress bar; by default on a terminal only.
    repairs : bool, or names
        As in `factor_covariance`. False gives the paper's estimator exactly.
    checkpoint : path, optional
        As in `compare_estimators`.

    Returns
    -------
    DataFrame
        Columns ``df``, ``p``, ``replication``, ``pilot``, ``norm`` and ``error``. The norms are
        "residual" and "precision", the operator norms of the errors in Σu and Σ⁻¹, and
        "relative_frobenius", that of the error in Σ.

    References
    ----------
    Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
    https://doi.org/10.1016/j.jeconom.2018.09.003

    Examples
    --------
    >>> simulate_errors(40, df=3, pilots=["huber"], n_replications=2, rng=0).shape
    (6, 6)
    """
    sizes = [integer(size, "p", 10) for size in np.atleast_1d(p)]
    named, runs = _named_pilots(pilots), range(integer(n_replications, "n_replications", 1))
    saved = Checkpoint(checkpoint, rng)
    streams = iter(np.random.default_rng(saved.rng).spawn(len(sizes) * len(runs)))
    # A checkpoint tells studies apart by their designs' names.
    trials = [
        Trial(
            (size, repairs if isinstance(repairs, bool | np.bool_ | str) else str(sorted(repairs))),
            partial(drawn, partial(_market, size, df, elliptical)),
            run,
            next(streams),
        )
        for size in sizes
        for run in runs
    ]
    estimators = [
        (name, partial(factor_covariance, pilot=pilot, repairs=repairs)) for name, pilot in named
    ]
    referee = Referee(estimators, PAPER_NORMS, strict=all(isinstance(x, str) for _, x in named))
    results = referee.outcomes(trials, saved, n_jobs, progress)
    table = table_of([each._replace(design=each.design[0]) for own in results for each in own])
    table = table.rename(columns={"design": "p", "estimator": "pilot"}).assign(df=float(df))
    return table[["df", "p", "replication", "pilot", "norm", "error"]]


def _named_pilots(pilots: Any) -> list[tuple[str, PilotLike]]:
    if not isinstance(pilots, Mapping):
        given = [pilots] if isinstance(pilots, str) or callable(pilots) else list(pilots)
        pilots = {
            x if isinstance(x, str) else getattr(x, "__name__", type(x).__name__): x for x in given
        }
        if len(pilots) < len(given) and not all(isinstance(x, str) for x in given):
            raise ValueError("pilots has two functions of one name. Pass a dict that names them.")
    named = []
    for name, pilot in pilots.items():
        if isinstance(pilot, str) and "::" not in pilot:
            choice(pilot, "pilots", PILOT_NAMES)
        named.append(
            (name, from_r_by_name(pilot) if isinstance(pilot, str) and "::" in pilot else pilot)
        )
    return named
