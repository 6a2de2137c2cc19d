"""From the scores of every window to the result of a backtest."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import pandas as pd

from .._input.messages import warn
from .._input.types import Floats, Integers
from ._books import Market, keep_books
from ._strategies import Choice, Record
from ._windows import Scores

StrategyFailure = tuple[str, str, object, str]


def forecast_tables(
    scores: Sequence[Scores], edges: Integers, dates: pd.Index, n_portfolios: int
) -> tuple[pd.DataFrame, dict[str, Floats]]:
    """The fits that failed, and each estimator's h and r by date and portfolio."""
    shape = (2, len(dates), n_portfolios + 1)
    tables, failures = {name: np.full(shape, np.nan) for name in scores[0]}, []
    for start, stop, outcomes in zip(edges[:-1], edges[1:], scores, strict=True):
        for name, outcome in outcomes.items():
            if isinstance(outcome, str):
                failures.append((name, dates[start], outcome))
            else:
                tables[name][:, start:stop] = outcome.predicted, outcome.returns
    if failures:
        name, date, cause = failures[0]
        warn(
            f"{len(failures)} fits failed and are left out; see .failures. "
            f"The first is {name!r}, for {date}: {cause}"
        )
    return pd.DataFrame(failures, columns=["estimator", "date", "cause"]), tables


def min_variance_earnings(
    scores: Sequence[Scores], market: Market, cost: float, drift: bool
) -> dict[str, Floats]:
    earned = {}
    for name in scores[0]:
        outcomes = (window[name] for window in scores)
        targets = [None if isinstance(score, str) else score.min_variance for score in outcomes]
        earned[name] = keep_books(market, targets, cost, drift).returns
    return earned


def strategy_records(
    scores: Sequence[Scores],
    strategies: Sequence[str],
    first_dates: pd.Index,
    record: Callable[[Sequence[Choice | None]], Record],
) -> tuple[dict[str, dict[str, Record]], tuple[StrategyFailure, ...]]:
    records: dict[str, dict[str, Record]] = {strategy: {} for strategy in strategies}
    failures: list[StrategyFailure] = []
    for strategy, name in product(strategies, scores[0]):
        choices: list[Choice | None] = []
        for date, outcomes in zip(first_dates, scores, strict=True):
            score = outcomes[name]
            chosen = None if isinstance(score, str) else score.choices[strategy]
            if isinstance(chosen, str):
                failures.append((strategy, name, date, chosen))
            choices.append(None if isinstance(chosen, str) else chosen)
        records[strategy][name] = record(choices)
    if failures:
        strategy, name, date, cause = failures[0]
        warn(
            f"{len(failures)} calls of strategies failed and are left out; see .strategy_failures. "
            f"The first is {strategy!r} with {name!r}, for {date}: {cause}"
        )
    return records, tuple(failures)
