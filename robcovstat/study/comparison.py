"""Any estimators on any simulated designs, on the same draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import warn
from .._input.options import integer
from .._input.types import Seed
from ..model._foreign import Estimator, as_estimators
from ._errors import GENERAL_NORMS
from ._parallel import parallel_map
from ._trials import Design, Outcome, Referee, Trial


def compare_estimators(
    designs: Mapping[Any, Design],
    estimators: Mapping[Any, Estimator],
    *,
    n_replications: int = 100,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Each estimator's errors against the truth, on the same markets from each design.

    Every estimator gets its own copy of each market. A failure is recorded, with one warning for
    all of them; only a design that cannot draw its first market stops the study. Measuring a fit
    costs O(p³).

    Parameters
    ----------
    designs : mapping of names to callables
        Each maps a NumPy ``Generator`` to a market: the result of `simulate_factor_model`, a tuple
        ``(returns, factors, covariance)``, or an object or a mapping with those three names.
        ``factors`` may be None, and ``covariance`` is the truth.
    estimators : mapping of names to callables
        Each maps ``(returns, factors)`` to a matrix, a `FactorCovariance`, a fitted scikit-learn
        estimator, or a statsmodels result with a ``cov``. One that draws random numbers must fix
        its own seed.
    n_replications : int
        The number of markets from each design.
    rng : int or Generator, optional
        Replication k of every design draws from ``default_rng(rng).spawn(k + 1)[k]``. So no error
        depends on `n_jobs`, or on which other designs and estimators are present.
    n_jobs : int, optional
        joblib's workers. The errors do not depend on it.
    progress : bool, optional
        Whether to show a progress bar; by default on a terminal only.

    Returns
    -------
    DataFrame
        Columns ``design``, ``estimator``, ``replication``, ``norm``, ``error``, ``seconds`` and
        ``cause``. The norms of the error in Σ are "relative_frobenius", "operator" and "max";
        "precision" is the operator norm of the error in Σ⁻¹; and "min_variance" is the share by
        which the true volatility of the estimate's minimum-variance portfolio exceeds the least.
        The last two need a definite estimate. After a failure, ``error`` is NaN and ``cause`` says
        why. ``seconds`` is the time of the estimator's call, with BLAS on one thread.

    Examples
    --------
    >>> from robcovstat import factor_covariance, sample_cov, simulate_factor_model
    >>> designs = {"t(3)": lambda rng: simulate_factor_model(60, 20, df=3, rng=rng)}
    >>> estimators = {"huber": factor_covariance, "sample": lambda y, f: sample_cov(y)}
    >>> errors = compare_estimators(designs, estimators, n_replications=10, rng=0)
    >>> errors.query("norm == 'precision'").groupby("estimator")["error"].median().idxmin()
    'huber'
    """
    if not (isinstance(designs, Mapping) and designs and all(map(callable, designs.values()))):
        raise TypeError(
            "designs must map names to functions, as in "
            '{"t(3)": lambda rng: simulate_factor_model(100, 50, df=3, rng=rng)}.'
        )
    estimators = as_estimators(estimators, "estimators")
    streams = np.random.default_rng(rng).spawn(integer(n_replications, "n_replications", 1))
    # Every design's first market comes first, so that a mistake in any of them shows at once.
    trials = [
        Trial(name, design, replication, stream)
        for replication, stream in enumerate(streams)
        for name, design in designs.items()
    ]
    referee = Referee(list(estimators.items()), GENERAL_NORMS)
    results = parallel_map(referee, trials, "Markets", n_jobs, progress)
    outcomes = [
        outcome
        for position in range(len(designs))
        for market in results[position :: len(designs)]
        for outcome in market
    ]
    _warn_of_failures(outcomes)
    return pd.DataFrame(outcomes, columns=list(Outcome._fields))


def _warn_of_failures(outcomes: list[Outcome]) -> None:
    failed = [outcome for outcome in outcomes if outcome.cause is not None]
    if failed:
        first = failed[0]
        count = len({(each.design, each.estimator, each.replication) for each in failed})
        warn(
            f"{count} fits failed in some or all norms, where their error is NaN; see the column "
            f"'cause'. The first is {first.estimator!r} on {first.design!r}, replication "
            f"{first.replication}, norm {first.norm!r}: {first.cause}"
        )
