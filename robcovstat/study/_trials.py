"""One simulated market: drawing it, fitting each estimator, and measuring the errors."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._input.matrix import matching_matrix
from .._input.table import Table, read_table
from ..model._foreign import Estimator, fit_on_copies, in_order
from ._errors import Estimate, Norm, Truth

Design: TypeAlias = Callable[[np.random.Generator], Any]

_PARTS = ("returns", "factors", "covariance")


class Trial(NamedTuple):
    name: Any
    design: Design
    replication: int
    rng: np.random.Generator


class Outcome(NamedTuple):
    design: Any
    estimator: Any
    replication: int
    norm: str
    error: float
    seconds: float
    cause: str | None


@dataclass(frozen=True)
class Referee:
    """Gives one outcome for each estimator and norm. With `strict`, any failure is raised."""

    estimators: Sequence[tuple[Any, Estimator]]
    norms: Mapping[str, Norm]
    strict: bool = False

    def __call__(self, trial: Trial) -> list[Outcome]:
        try:
            # A copy, because the designs of one replication share a stream.
            y, f, truth = _read_market(trial.design(deepcopy(trial.rng)))
        except Exception as error:  # the user's design may raise anything
            if self.strict:
                raise
            cause = f"The design {trial.name!r} gave no market. {_cause(error)}"
            if trial.replication == 0:  # most likely a mistake, which should not wait for the end
                raise ValueError(cause) from error
            return [
                Outcome(trial.name, name, trial.replication, norm, math.nan, math.nan, cause)
                for name, _ in self.estimators
                for norm in self.norms
            ]
        return [
            Outcome(trial.name, name, trial.replication, *measured)
            for name, estimator in self.estimators
            for measured in self._fit(estimator, y, f, truth)
        ]

    def _fit(
        self, estimator: Estimator, y: Table, f: Table, truth: Truth
    ) -> list[tuple[str, float, float, str | None]]:
        start = time.perf_counter()
        try:
            try:
                returned = fit_on_copies(estimator, y, f)
            finally:
                seconds = time.perf_counter() - start
            estimate = Estimate(in_order(returned, y))
        except Exception as error:  # and so may an estimator
            if self.strict:
                raise
            return [(norm, math.nan, seconds, _cause(error)) for norm in self.norms]
        measured = {name: self._measure(norm, estimate, truth) for name, norm in self.norms.items()}
        return [(name, size, seconds, cause) for name, (size, cause) in measured.items()]

    def _measure(self, norm: Norm, estimate: Estimate, truth: Truth) -> tuple[float, str | None]:
        try:
            with np.errstate(all="ignore"):
                size = norm(estimate, truth)
            if not math.isfinite(size):
                raise OverflowError("the error is too large to compute")
        except Exception as error:
            if self.strict:
                raise
            return math.nan, _cause(error)
        return size, None


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _read_market(market: Any) -> tuple[Table, Table, Truth]:
    parts: list[Any]
    if isinstance(market, Mapping):
        parts = [market.get(name) for name in _PARTS]
    elif isinstance(market, tuple | list) and not hasattr(market, "returns"):
        parts = list(market)
    else:
        parts = [getattr(market, name, None) for name in _PARTS]
    if len(parts) != len(_PARTS) or parts[0] is None or parts[2] is None:
        raise TypeError(
            "a market is (returns, factors, covariance), or an object or a mapping with those "
            f"names, where factors may be None; got {type(market).__name__}."
        )
    returns, factors, covariance = parts
    y = read_table(returns, "returns")
    if factors is None or np.shape(factors)[1:] == (0,):
        f = Table(np.empty((len(y.values), 0)), "factors")
    else:
        f = read_table(factors, "factors")
    return y, f, Truth(matching_matrix(covariance, "the true covariance", y), market)
