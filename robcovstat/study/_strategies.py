"""What a strategy chooses in one window, and its record over all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._input.types import Floats, Integers
from ._books import Market, keep_books


@dataclass(frozen=True)
class Choice:
    """The weights on all assets, their predicted variance, and h and r for each row scored."""

    weights: Floats
    risk: float
    predicted: Floats
    returns: Floats


@dataclass(frozen=True)
class Record:
    """NaN where the window was lost. Pickles name this class, and may lack the last fields."""

    predicted: Floats  # h and r of the weights as chosen, by date
    returns: Floats
    turnover: Floats  # by window
    gross_exposure: Floats
    earned: Floats | None = None  # by date, from the books, where those were kept
    traded: Floats | None = None


@dataclass(frozen=True)
class Targets:
    """A portfolio's weights and predicted variance at each refit; NaN where the window was lost."""

    weights: Floats
    risk: Floats

    @classmethod
    def of(cls, choices: Sequence[Choice | None], n_assets: int) -> "Targets":
        weights, risk = np.full((len(choices), n_assets), np.nan), np.full(len(choices), np.nan)
        for k, chosen in enumerate(choices):
            if chosen is not None:
                weights[k], risk[k] = chosen.weights, chosen.risk
        return cls(weights, risk)


def record(choices: Sequence[Choice | None], edges: Integers) -> Record:
    """What needs no books."""
    predicted, returns = np.full((2, edges[-1]), np.nan)
    turnover, gross = np.full((2, len(choices)), np.nan)
    for k, chosen in enumerate(choices):
        if chosen is not None:
            rows = slice(edges[k], edges[k + 1])
            predicted[rows], returns[rows] = chosen.predicted, chosen.returns
            gross[k] = np.abs(chosen.weights).sum()
    return Record(predicted, returns, turnover, gross)


def record_with_books(
    choices: Sequence[Choice | None], market: Market, cost: float, drift: bool
) -> Record:
    targets = [None if chosen is None else chosen.weights for chosen in choices]
    books = keep_books(market, targets, cost, drift)
    # Turnover is what the refits ask for, without the trades that hold weights fixed in between.
    drifting = books if drift else keep_books(market, targets, cost, drift=True)
    turnover = np.add.reduceat(np.nan_to_num(drifting.traded), market.edges[:-1])
    turnover[~drifting.carried_over | np.array([target is None for target in targets])] = np.nan
    scored = record(choices, market.edges)
    return replace(scored, turnover=turnover, earned=books.returns, traded=books.traded)
