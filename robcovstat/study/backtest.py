"""Rolling out-of-sample comparison of covariance estimators."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, cast

import numpy as np
import pandas as pd

from .._input.dates import periods_per_year
from .._input.frames import shown
from .._input.matrix import per_asset, unpack_per_asset
from .._input.messages import warn
from .._input.options import integer
from .._input.panel import aligned_panel
from .._input.table import check_values, gap_remedy_for
from .._input.types import Data
from .._input.weights import Strategy
from ..estimators._reporting import lag_notes
from ..risk.weights import random_weights
from ._estimates import Estimator, is_ours, require_estimators
from ._parallel import parallel_map
from ._strategies import Holding, Record, record
from ._windows import Score, Scorer
from .backtest_result import BacktestResult


def backtest(
    returns: Data,
    factors: Data | None,
    estimators: Mapping[str, Estimator],
    *,
    window: int = 252,
    step: int = 1,
    weights: Data | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    nan_policy: str = "raise",
    min_obs: int = 60,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResult:
    """Fit each estimator on a rolling window, and score it on the next `step` rows.

    Only whole blocks of `step` rows are scored. A window that fails is recorded, with one warning
    for all of them, and the rest are kept. The cost is one fit for each window and estimator.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        One column for each asset. Undated rows are taken as days, oldest first.
    factors : (n, r) array, Series, DataFrame or None
        Matched to the returns by date if both are labelled, and else by position.
    estimators : mapping of names to callables
        Each maps the window's ``(returns, factors)`` to a matrix, a `FactorCovariance`, a fitted
        scikit-learn estimator, or a statsmodels result with a ``cov``.
    window, step : int
        In rows.
    weights : (p,) or (k, p), optional
        The portfolios whose risk is forecast; by default ``random_weights(p, size=50, rng=0)``.
    strategies : mapping of names to callables, optional
        Each maps ``(estimate, the window's returns)`` to weights, and is scored with every
        estimator. `estimate` is the `FactorCovariance` that the estimator returned, or else its
        matrix, labelled as the returns are. Labelled weights may leave out assets that are not
        held. See `BacktestResult.strategy_summary`.
    nan_policy : {"raise", "pairwise"}
        With "pairwise", each window holds the assets that have `min_obs` returns in it, one of them
        on its last day, and the portfolios are rescaled to those. The estimators still meet gaps,
        so give them their own ``nan_policy``; `factor_covariance` and `portfolio_covariance`
        themselves get it from here.
    min_obs : int
        At most `window` are asked for.
    n_jobs : int, optional
        joblib's workers. The numbers do not depend on it.
    progress : bool, optional
        By default a bar is shown on a terminal only.

    Returns
    -------
    BacktestResult

    Examples
    --------
    >>> from robcovstat import factor_covariance, simulate_factor_model
    >>> market = simulate_factor_model(300, 20, df=4, rng=0)
    >>> result = backtest(market.returns, market.factors, {"robust": factor_covariance}, step=12)
    >>> int(result.summary().loc["robust", "windows"])
    4
    """
    require_estimators(estimators)
    strategies = {} if strategies is None else strategies
    if not (isinstance(strategies, Mapping) and all(map(callable, strategies.values()))):
        raise TypeError(
            "strategies must map names to functions, as in "
            '{"least risk": lambda estimate, past: min_variance_weights(estimate)}.'
        )
    window, step = integer(window, "window", 2), integer(step, "step", 1)
    y, f = aligned_panel(returns, factors, nan_policy)
    remedy = gap_remedy_for(nan_policy)
    check_values(y, gap_remedy=remedy, min_rows=window + step, min_history=0, allow_constant=True)
    if factors is not None:
        check_values(f)
    if any(map(is_ours, estimators.values())):  # whose fits leave the warning to this call
        for note in lag_notes(y.values, f.values):
            warn(f"{note.worded(y, f)} {note.advice}")
    n, p = y.values.shape
    weights = random_weights(p, size=50, rng=0) if weights is None else weights
    given = unpack_per_asset(weights, "weights", axis=-1)
    held = np.atleast_2d(per_asset(given, "weights", p, y.columns, axis=-1))
    if not held.any(axis=1).all():
        raise ValueError("weights has a portfolio that is all zero. Drop it.")

    # Each task carries only its own rows, which keeps traffic to a cluster small.
    stop = n - (n - window) % step
    stride = step * max(1, min(16, (stop - window) // step // 32))
    spans = [
        slice(start - window, min(start + stride, stop)) for start in range(window, stop, stride)
    ]
    tasks = [(y.rows(span), f.rows(span)) for span in spans]
    least = None if remedy else min(integer(min_obs, "min_obs", 2), window)
    estimators = {
        name: partial(cast(Any, fit), nan_policy=nan_policy) if is_ours(fit) else fit
        for name, fit in estimators.items()
    }
    scorer = Scorer(estimators, window, step, np.ascontiguousarray(held), least, dict(strategies))
    scores = [s for part in parallel_map(scorer, tasks, "Backtest", n_jobs, progress) for s in part]

    dates = (pd.RangeIndex(n) if y.index is None else y.index)[window:stop]
    names = shown(given.labels(0)) if len(given.axes) == 2 else None
    portfolios = pd.RangeIndex(len(held)) if names is None else names
    result = _collect(scores, dates, portfolios, window, step, periods_per_year(y.index))
    return _with_strategies(result, scores, list(strategies), dates, step) if strategies else result


def _with_strategies(
    result: BacktestResult,
    scores: list[dict[str, Score | str]],
    strategies: list[str],
    dates: pd.Index,
    step: int,
) -> BacktestResult:
    records: dict[str, dict[str, Record]] = {strategy: {} for strategy in strategies}
    failures = []
    for strategy, name in product(strategies, scores[0]):
        holdings: list[Holding | None] = []
        for date, outcomes in zip(dates[::step], scores, strict=True):
            score = outcomes[name]
            held = None if isinstance(score, str) else score.holdings[strategy]
            if isinstance(held, str):
                failures.append((strategy, name, date, held))
            holdings.append(None if isinstance(held, str) else held)
        records[strategy][name] = record(holdings, step)
    if failures:
        strategy, name, date, cause = failures[0]
        warn(
            f"{len(failures)} calls of strategies failed and are left out; see .strategy_failures. "
            f"The first is {strategy!r} with {name!r}, for {date}: {cause}"
        )
    return replace(result, _records=records, _strategy_failures=tuple(failures))


def _collect(
    scores: list[dict[str, Score | str]],
    dates: pd.Index,
    portfolios: pd.Index,
    window: int,
    step: int,
    per_year: float,
) -> BacktestResult:
    shape = (2, len(dates), len(portfolios) + 1)
    tables, failures = {name: np.full(shape, np.nan) for name in scores[0]}, []
    for start, outcomes in zip(range(0, len(dates), step), scores, strict=True):
        for name, outcome in outcomes.items():
            if isinstance(outcome, str):
                failures.append((name, dates[start], outcome))
            else:
                tables[name][:, start : start + step] = outcome.predicted, outcome.returns
    if failures:
        name, date, cause = failures[0]
        warn(
            f"{len(failures)} fits failed and are left out; see .failures. "
            f"The first is {name!r}, for {date}: {cause}"
        )
    failed = pd.DataFrame(failures, columns=["estimator", "date", "cause"])
    return BacktestResult(failed, tables, dates, portfolios, step, per_year, window)
