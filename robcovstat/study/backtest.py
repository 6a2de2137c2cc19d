"""Rolling out-of-sample comparison of covariance estimators."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from .._input.date_labels import are_dates
from .._input.dates import periods_per_year
from .._input.frames import shown
from .._input.messages import warn
from .._input.options import flag, integer, number
from .._input.panel import aligned_panel
from .._input.table import Table, check_values, missing_remedy_for
from .._input.types import Data, Floats, Integers
from .._input.weights import Holdings, Strategy, read_holdings, unpack_holdings
from ..forecast._lags import lag_notes
from ..model._foreign import Estimator, as_estimators, is_ours
from ..portfolios.weights import random_weights
from ._books import Market
from ._collect import forecast_tables, min_variance_earnings, strategy_records, targets_of
from ._dated_weights import is_dated_table, weights_by_refit
from ._parallel import parallel_map
from ._schedule import read_step, refit_edges
from ._strategies import record, record_with_books
from ._units import GROSS, unit_fault
from ._windows import Refit, Scorer
from .backtest_result import BacktestResult

# The longest holidays of any exchange last two weeks.
_LONGEST_HOLIDAY_IN_YEARS = 1 / 25


def backtest(
    returns: Data,
    factors: Data | None,
    estimators: Mapping[str, Estimator],
    *,
    window: int = 252,
    step: int | str = 1,
    weights: Holdings | None = None,
    strategies: Mapping[str, Strategy | Data] | None = None,
    cost: float = 0.0,
    drift: bool = False,
    nan_policy: str = "raise",
    min_obs: int = 60,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResult:
    """Fit each estimator on a rolling window, and score it on the rows up to the next refit.

    A window that fails is recorded, with one warning for all of them, and the rest are kept. It
    takes one fit for each window and estimator. The strategies and the minimum-variance portfolio
    are traded at the close, and an asset with no return on a row keeps its position.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        One column for each asset. Undated rows are taken as days, oldest first.
    factors : (n, r) array, Series, DataFrame or None
        Matched to the returns by date if both are labelled, and else by position.
    estimators : mapping of names to callables
        Each maps the window's ``(returns, factors)`` to a matrix, a `FactorCovariance`, a fitted
        scikit-learn estimator, or a statsmodels result with a ``cov``.
    window : int
        In rows.
    step : int or {"week", "month", "quarter", "year"}
        The rows between refits, of which only whole blocks are scored; or refit after the last row
        of each such period.
    weights : (p,) or (k, p), or a dict, optional
        Fixed portfolios whose risk is forecast; by default ``random_weights(p, size=50, rng=0)``.
        Labelled weights, here and in strategies, may leave out assets that are not held.
    strategies : mapping of names to callables or dated tables, optional
        Each is scored with every estimator; see `BacktestResult.strategy_summary`. A callable maps
        ``(estimate, the window's returns)`` to weights, where `estimate` is the `FactorCovariance`
        that the estimator returned, or else its matrix, labelled as the returns are. A table's
        rows are known at the end of their dates, and each refit trades to the latest.
    cost : float
        The share of each unit bought or sold that is paid: 0.001 is ten basis points.
    drift : bool
        Whether weights move with prices until the next refit. If not, they are restored after
        every row, and those trades pay `cost` too.
    nan_policy : {"raise", "pairwise"}
        With "pairwise", each window holds the assets that have `min_obs` returns in it, one of them
        in its last two weeks, and `weights` are rescaled to those. The estimators still meet
        missing values, so give them their own ``nan_policy``; this package's functions, and
        partials of them, get it from here.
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
    functions = as_estimators(estimators, "estimators", nan_policy)
    strategies = {} if strategies is None else strategies
    _require_strategies(strategies)
    window, step = integer(window, "window", 2), read_step(step)
    cost, drift = number(cost, "cost", least=0, below=1), flag(drift, "drift")
    y, f = aligned_panel(returns, factors, nan_policy)
    remedy = missing_remedy_for(nan_policy)
    min_rows = window + (1 if isinstance(step, str) else step)
    check_values(y, missing_remedy=remedy, min_rows=min_rows, min_history=0, allow_constant=True)
    if factors is not None:
        check_values(f)
    if any(map(is_ours, estimators.values())):  # whose fits leave the warning to this call
        for note in lag_notes(y.values, f.values):
            warn(f"{note.worded(y, f)} {note.advice}")
    edges, per_year = refit_edges(y, window, step), periods_per_year(y)
    p, (held, portfolios) = y.values.shape[1], _fixed_portfolios(weights, y)
    # From the rows before the first refit alone, so that no later row decides how these are scored.
    fault = unit_fault(y.rows(slice(edges[0])))
    summary_warning = _report_units(fault, y, bool(strategies), needs_books=cost > 0 or drift)

    dated = {
        name: weights_by_refit(table, f"strategies[{name!r}]", y, edges[:-1])
        for name, table in strategies.items()
        if not callable(table)
    }
    scorer = Scorer(
        functions,
        window,
        held,
        min_obs=None if remedy else min(integer(min_obs, "min_obs", 2), window),
        longest_holiday=round(per_year * _LONGEST_HOLIDAY_IN_YEARS),
        strategies={name: choose for name, choose in strategies.items() if callable(choose)},
    )
    tasks = _stretches(y, f, edges, window, dated)
    scores = [s for part in parallel_map(scorer, tasks, "Backtest", n_jobs, progress) for s in part]

    dates = (pd.RangeIndex(len(y.values)) if y.index is None else y.index)[edges[0] : edges[-1]]
    blocks = edges - edges[0]
    failures, tables = forecast_tables(scores, blocks, dates, len(held))
    if fault:
        earned, recorder = None, partial(record, edges=blocks)
    else:
        market = Market.of(y.values, edges, window)
        earned = min_variance_earnings(scores, market, cost, drift)
        recorder = partial(record_with_books, market=market, cost=cost, drift=drift)
    records, lost = strategy_records(scores, list(strategies), dates[blocks[:-1]], recorder)
    return BacktestResult(
        failures,
        tables,
        dates,
        portfolios,
        _step=int(np.diff(edges).max()),
        _per_year=per_year,
        _window=window,
        _records=records or None,
        _strategy_failures=lost,
        _edges=blocks,
        _min_variance_earned=earned,
        _cost=cost,
        _summary_warning=summary_warning,
        _targets=targets_of(scores, list(strategies), p),
        _assets=pd.RangeIndex(p) if y.columns is None else y.columns,
    )


def _require_strategies(strategies: object) -> None:
    if not isinstance(strategies, Mapping) or not all(
        callable(given) or is_dated_table(given, "strategies") for given in strategies.values()
    ):
        raise TypeError(
            "strategies must map names to functions, or to tables of weights with a row for each "
            'date, as in {"least risk": lambda estimate, past: min_variance_weights(estimate)}.'
        )


def _fixed_portfolios(weights: Holdings | None, y: Table) -> tuple[Floats, pd.Index]:
    """One row of weights for each, and their names."""
    p = y.values.shape[1]
    weights = random_weights(p, size=50, rng=0) if weights is None else weights
    given = unpack_holdings(weights, "weights", p, y.columns)
    held = np.ascontiguousarray(np.atleast_2d(read_holdings(given, "weights", p, y.columns)))
    names = shown(given.labels(0)) if len(given.axes) == 2 else None
    if are_dates(names):
        warn(
            f"weights has dates, but its rows are scored as {len(held)} fixed portfolios, each on "
            'every date. To hold each row from its date, pass strategies={"mine": weights}.'
        )
    if not held.any(axis=1).all():
        raise ValueError("weights has a portfolio that is all zero. Drop it.")
    return held, pd.RangeIndex(len(held)) if names is None else names


def _report_units(
    fault: str | None, y: Table, has_strategies: bool, needs_books: bool
) -> str | None:
    """Raises, warns, or returns a warning for when the figures that it concerns are read."""
    if fault is None:
        return None
    if needs_books:
        raise ValueError(f"cost and drift need returns that compound, but {fault}")
    if fault == GROSS:
        warn(f"{fault} As they are, the losses mean nothing, and turnover is NaN.")
        return None
    message = f"Turnover and the annual figures of strategies are NaN: {fault}"
    if has_strategies and y.clock is not None:
        warn(message)
        return None
    return message  # undated rows may be a simulation's, whose risk is scored in any unit


def _stretches(
    y: Table, f: Table, edges: Integers, window: int, dated: Mapping[str, list[Floats | None]]
) -> list[tuple[Table, Table, list[Refit]]]:
    """Each task carries only its own rows, which keeps traffic to a cluster small."""
    count = len(edges) - 1
    stride = max(1, min(16, count // 32))
    tasks = []
    for first in range(0, count, stride):
        own = edges[first : first + stride + 1]
        rows = slice(own[0] - window, own[-1])
        refits = [
            Refit(start, stop, {name: weights[k] for name, weights in dated.items()})
            for k, (start, stop) in enumerate(pairwise(own - rows.start), first)
        ]
        tasks.append((y.rows(rows), f.rows(rows), refits))
    return tasks
