"""The paper's simulation study."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from .._input.options import choice, integer
from .._input.types import Seed
from ..estimators.factor import factor_covariance
from ..stages.pilots import PILOT_NAMES
from ._errors import PAPER_NORMS
from ._parallel import parallel_map
from ._trials import Referee, Trial
from .simulate import SimulatedMarket, simulate_factor_model


def _market(p: int, df: float, elliptical: bool, rng: np.random.Generator) -> SimulatedMarket:
    return simulate_factor_model(p // 2, p, df=df, elliptical=elliptical, rng=rng)


def simulate_errors(
    p: int | Sequence[int],
    *,
    df: float = math.inf,
    elliptical: bool = True,
    pilots: Sequence[str] = ("huber", "kendall", "sample"),
    n_replications: int = 100,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    repairs: bool = True,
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
    pilots : sequence of str
        The pilots to compare, by their names in `factor_covariance`.
    n_replications : int
        The number of markets for each p.
    rng : int or Generator, optional
        The seed or source of the draws; by default a fresh one.
    n_jobs : int, optional
        joblib's workers. The errors do not depend on it.
    progress : bool, optional
        Whether to show a progress bar; by default on a terminal only.
    repairs : bool
        As in `factor_covariance`. False gives the paper's estimator exactly.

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
    pilots = [pilots] if isinstance(pilots, str) else pilots
    for pilot in pilots:
        choice(pilot, "pilots", PILOT_NAMES)
    runs = range(integer(n_replications, "n_replications", 1))
    streams = iter(np.random.default_rng(rng).spawn(len(sizes) * len(runs)))
    trials = [
        Trial(size, partial(_market, size, df, elliptical), run, next(streams))
        for size in sizes
        for run in runs
    ]
    estimators = [
        (pilot, partial(factor_covariance, pilot=pilot, repairs=repairs)) for pilot in pilots
    ]
    referee = Referee(estimators, PAPER_NORMS, strict=True)
    rows = [
        (float(df), each.design, each.replication, each.estimator, each.norm, each.error)
        for outcomes in parallel_map(referee, trials, "Replications", n_jobs, progress)
        for each in outcomes
    ]
    return pd.DataFrame(rows, columns=["df", "p", "replication", "pilot", "norm", "error"])
