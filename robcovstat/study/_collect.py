"""From the scores of every window to the result of a backtest."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import pandas as pd

from .._input.messages import warn
from .._input.types import Floats, Integers
from ._books import Market, keep_books
from ._strategies import Choice, Record, Targets
from ._windows import Score, Scores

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


def choices_of(
    scores: Sequence[Scores], estimator: str, strategy: str | None
) -> list[Choice | None]:
    """At each refit, or None where it was lost. No strategy means minimum variance."""
    choices = []
    for window in scores:
        chosen: Choice | str | None = None
        if isinstance(score := window[estimator], Score):
            chosen = score.min_variance if strategy is None else score.choices[strategy]
        choices.append(chosen if isinstance(chosen, Choice) else None)
    return choices


def targets_of(
    scores: Sequence[Scores], strategies: Sequence[str], n_assets: int
) -> dict[str, dict[str, Targets]]:
    """By portfolio and estimator. A strategy that is called "min_variance" takes that name."""
    portfolios = {"min_variance": None} | {strategy: strategy for strategy in strategies}
    return {
        portfolio: {name: Targets.of(choices_of(scores, name, own), n_assets) for name in scores[0]}
        for portfolio, own in portfolios.items()
    }


def min_variance_earnings(
    scores: Sequence[Scores], market: Market, cost: float, drift: bool
) -> dict[str, Floats]:
    earned = {}
    for name in scores[0]:
        choices = choices_of(scores, name, None)
        weights = [None if chosen is None else chosen.weights for chosen in choices]
        earned[name] = keep_books(market, weights, cost, drift).returns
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
        records[strategy][name] = record(choices_of(scores, name, strategy))
        for date, window in zip(first_dates, scores, strict=True):
            score = window[name]
            if isinstance(score, Score) and isinstance(cause := score.choices[strategy], str):
                failures.append((strategy, name, date, cause))
    if failures:
        strategy, name, date, cause = failures[0]
        warn(
            f"{len(failures)} calls of strategies failed and are left out; see .strategy_failures. "
            f"The first is {strategy!r} with {name!r}, for {date}: {cause}"
        )
    return records, tuple(failures)
