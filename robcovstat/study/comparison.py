"""Any estimators on any simulated designs, on the same draws."""

import inspect
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._input.options import flag, integer, number
from .._input.types import Seed
from ..model._foreign import as_estimators
from ._checkpoint import Checkpoint
from ._errors import GENERAL_NORMS, NAMED_LOSSES, Losses, chosen_losses
from ._table import table_of
from ._trials import Design, Referee, Trial, drawn
from .simulate import simulate_factor_model


def compare_estimators(
    designs: Mapping[Any, Design | Mapping[str, Any]],
    estimators: Mapping[Any, Any],
    *,
    n_replications: int = 100,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    losses: Losses | None = None,
    norms: bool = True,
    timeout: float | None = None,
    checkpoint: str | Path | None = None,
) -> pd.DataFrame:
    """Each estimator's errors against the truth, on the same markets from each design.

    Every estimator gets its own copy of each market. A failure is recorded, with one warning for
    all of them; only a design that cannot draw its first market stops the study. Measuring a fit
    costs O(p³).

    Parameters
    ----------
    designs : mapping of names to callables, or to keywords
        Each maps a NumPy ``Generator`` to a market: the result of `simulate_factor_model`, a tuple
        ``(returns, factors, covariance)``, or an object or a mapping with those three names.
        ``factors`` may be None, and ``covariance`` is the truth. Keywords, such as
        ``{"n": 100, "p": 50}``, are those of `simulate_factor_model`, and become columns of the
        result.
    estimators : mapping of names to estimators
        A scikit-learn estimator; the name of an R function, such as ``"robustbase::covMcd"``; or a
        function of ``(returns, factors)``, or of the returns alone. That may give a matrix, a
        `FactorCovariance`, or a result with a ``covariance_`` or a ``cov``. One that draws random
        numbers must fix its own seed.
    n_replications : int
        The number of markets from each design.
    rng : int or Generator, optional
        Replication k of every design draws from ``default_rng(rng).spawn(k + 1)[k]``. So no error
        depends on `n_jobs`, or on which other designs and estimators are present.
    n_jobs : int, optional
        joblib's workers. The errors do not depend on it.
    progress : bool, optional
        Whether to show a progress bar; by default on a terminal only.
    losses : names, or a mapping of names to functions, optional
        More losses: "stein", "frobenius", "residual", "loadings", or a function from ``(estimate,
        truth)`` to a number. Both are arrays, with the attributes of the fit and of the market.
    norms : bool
        False measures only the `losses`.
    timeout : float, optional
        The seconds after which a fit counts as failed. Fits then run in another process.
    checkpoint : path, optional
        A file that keeps each finished fit. Called again, the study does only the others. It knows
        an estimator or a loss by its name, so rename one that you change.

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
    is_usable = isinstance(designs, Mapping) and all(
        callable(design) or isinstance(design, Mapping) for design in designs.values()
    )
    if not (is_usable and designs):
        raise TypeError(
            "designs must map names to functions, as in "
            '{"t(3)": lambda rng: simulate_factor_model(100, 50, df=3, rng=rng)}, or to keywords.'
        )
    measures = (GENERAL_NORMS if flag(norms, "norms") else {}) | chosen_losses(losses, NAMED_LOSSES)
    if not measures:
        raise ValueError("With norms=False there is nothing to measure. Pass losses.")
    referee = Referee(
        list(as_estimators(estimators, "estimators").items()),
        measures,
        timeout=None if timeout is None else number(timeout, "timeout", above=0),
    )
    count, saved = integer(n_replications, "n_replications", 1), Checkpoint(checkpoint, rng)
    # Every design's first market comes first, so that a mistake in any of them shows at once.
    trials = [
        Trial(
            name,
            partial(drawn, design if callable(design) else partial(_simulated, design)),
            k,
            stream,
        )
        for k, stream in enumerate(np.random.default_rng(saved.rng).spawn(count))
        for name, design in designs.items()
    ]
    results = referee.outcomes(trials, saved, n_jobs, progress)
    table = table_of(
        [
            each
            for k in range(len(designs))
            for market in results[k :: len(designs)]
            for each in market
        ]
    )
    keywords = {name: own for name, own in designs.items() if isinstance(own, Mapping)}
    for key in dict.fromkeys(
        key for own in keywords.values() for key in own if np.isscalar(own[key])
    ):
        usual = inspect.signature(simulate_factor_model).parameters[key].default
        table[key] = [
            keywords[x].get(key, usual) if x in keywords else None for x in table["design"]
        ]
    return table


def _simulated(keywords: Mapping[str, Any], rng: np.random.Generator) -> Any:
    return simulate_factor_model(**keywords, rng=rng)
