"""A study's trials: drawing a sample, fitting each estimator, and measuring the errors."""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._input.matrix import matching_matrix
from .._input.table import Table, to_table
from ..model._foreign import Estimator
from ._checkpoint import Checkpoint, digest
from ._errors import Estimate, Norm, Truth
from ._parallel import parallel_results
from ._timing import timed_fit

Design: TypeAlias = Callable[[np.random.Generator], Any]
# From a generator to the data, the factors, and what a loss sets an estimate against.
Sampler: TypeAlias = Callable[[np.random.Generator], tuple[Table, Table, Any]]
# By norm: the error, the fit's seconds, and the cause of a failure.
_Measures: TypeAlias = dict[str, tuple[float, float, str | None]]

_PARTS = ("returns", "factors", "covariance")


class Trial(NamedTuple):
    name: Any
    sampler: Sampler
    replication: int
    rng: np.random.Generator
    known_as: str | None = None  # in a checkpoint; a design is known by its first sample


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
    """Measures estimators on trials. With `strict`, any failure is raised."""

    estimators: Sequence[tuple[Any, Estimator]]
    norms: Mapping[str, Norm]
    strict: bool = False
    timeout: float | None = None

    def outcomes(
        self, trials: Sequence[Trial], saved: Checkpoint, n_jobs: int | None, progress: bool | None
    ) -> list[list[Outcome]]:
        """Of each trial. What the checkpoint holds is not done again, and the rest joins it."""
        keys = self._keys(trials) if saved.is_kept else [[()] * len(self.estimators)] * len(trials)
        found: list[list[Any]] = [[saved.get(key) for key in own] for own in keys]
        lacking = [[k for k, each in enumerate(own) if each is None] for own in found]
        places = [t for t, own in enumerate(lacking) if own]
        tasks = [(trials[t], lacking[t]) for t in places]
        for t, new in zip(
            places, parallel_results(self._trial, tasks, "Samples", n_jobs, progress), strict=True
        ):
            for k, measures in zip(lacking[t], new, strict=True):
                found[t][k] = measures
            saved.add({keys[t][k]: found[t][k] for k in lacking[t]})
        return [
            [
                Outcome(trial.name, name, trial.replication, norm, *measures[norm])
                for (name, _), measures in zip(self.estimators, own, strict=True)
                for norm in self.norms
            ]
            for trial, own in zip(trials, found, strict=True)
        ]

    def _keys(self, trials: Sequence[Trial]) -> list[list[tuple[Any, ...]]]:
        """What a result is seen to depend on."""
        firsts = {t.name: self._digests(t) for t in trials if not t.replication}
        setting = tuple(sorted(self.norms)), self.timeout
        keys = []
        for trial in trials:
            sample, truth = firsts[trial.name]
            place = sample, str(trial.name), trial.replication
            keys.append([(*place, str(name), *setting, truth) for name, _ in self.estimators])
        return keys

    def _digests(self, trial: Trial) -> tuple[str, str]:
        """Of the sample, and of what it is judged against."""
        if trial.known_as is not None:
            return trial.known_as, trial.known_as
        y, f, truth = self._draw(trial)
        return digest(y.values, f.values), digest(truth.covariance)

    def _draw(self, trial: Trial) -> tuple[Table, Table, Any]:
        try:
            # A copy, because the designs of one replication share a stream.
            return trial.sampler(deepcopy(trial.rng))
        except Exception as error:  # the user's design may raise anything
            if self.strict:
                raise
            raise ValueError(
                f"The design {trial.name!r} gave no market. {_cause(error)}"
            ) from error

    def _trial(self, task: tuple[Trial, list[int]]) -> list[_Measures]:
        trial, wanted = task
        try:
            y, f, truth = self._draw(trial)
        except ValueError as error:
            if self.strict or not trial.replication:  # a mistake should not wait for the end
                raise
            return [dict.fromkeys(self.norms, (math.nan, math.nan, str(error))) for _ in wanted]
        return [self._fit(self.estimators[k][1], y, f, truth) for k in wanted]

    def _fit(self, estimator: Estimator, y: Table, f: Table, truth: Any) -> _Measures:
        result, seconds = timed_fit(estimator, y, f, self.timeout)
        if isinstance(result, Exception):
            if self.strict:
                raise result
            return dict.fromkeys(self.norms, (math.nan, seconds, _cause(result)))
        estimate = Estimate(result)
        measured = {name: self._measure(norm, estimate, truth) for name, norm in self.norms.items()}
        return {name: (size, seconds, cause) for name, (size, cause) in measured.items()}

    def _measure(self, norm: Norm, estimate: Estimate, truth: Any) -> tuple[float, str | None]:
        try:
            with np.errstate(all="ignore"):
                size = float(norm(estimate, truth))
            if not math.isfinite(size):
                raise OverflowError("the error is too large to compute")
        except Exception as error:
            if self.strict:
                raise
            return math.nan, _cause(error)
        return size, None


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def drawn(design: Design, rng: np.random.Generator) -> tuple[Table, Table, Truth]:
    """The sampler of a design."""
    market = design(rng)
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
    y = to_table(returns, "returns")
    if factors is None or np.shape(factors)[1:] == (0,):
        f = Table(np.empty((len(y.values), 0)), "factors")
    else:
        f = to_table(factors, "factors")
    return y, f, Truth(matching_matrix(covariance, "the true covariance", y), market)
