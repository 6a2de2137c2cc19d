"""Fitting on one window of a backtest, and scoring on the rows that follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._input.matrix import matching_matrix
from .._input.table import Table
from .._input.types import Data, Floats
from ..model.result import FactorCovariance
from .portfolio import min_variance_or_none

Estimator: TypeAlias = Callable[[Data, Data], Data]


@dataclass(frozen=True)
class Score:
    """One row for each row scored. The last column is the minimum-variance portfolio, or NaN."""

    predicted: Floats
    returns: Floats


@dataclass(frozen=True)
class Scorer:
    estimators: Mapping[str, Estimator]
    window: int
    step: int
    weights: Floats

    def __call__(self, stretch: tuple[Table, Table]) -> list[dict[str, Score | str]]:
        """Every window in a stretch of rows; a failure is its message."""
        y, f = stretch
        results = []
        for end in range(self.window, len(y.values), self.step):
            past = slice(end - self.window, end)
            seen = y.rows(past), f.rows(past)
            # One memory layout, and so one rounding, whether or not the rows were pickled.
            future = np.ascontiguousarray(y.values[end : end + self.step])
            results.append(
                {name: self._try(fit, *seen, future) for name, fit in self.estimators.items()}
            )
        return results

    def _try(self, estimator: Estimator, y: Table, f: Table, future: Floats) -> Score | str:
        try:
            return _score(_fit(estimator, y, f), self.weights, future)
        except Exception as error:  # the user's estimator may raise anything
            return f"{type(error).__name__}: {error}"


def _fit(estimator: Estimator, y: Table, f: Table) -> FactorCovariance | Floats:
    # Copies, so that an estimator can neither change the data nor reach later rows through a view.
    factors = f.like(f.values.copy()) if f.values.size else None
    estimate = estimator(y.like(y.values.copy()), factors)
    if isinstance(estimate, FactorCovariance):
        assets = estimate._assets
        if assets is None or y.columns is None or assets.equals(y.columns):
            return estimate
        estimate = estimate.covariance
    return matching_matrix(getattr(estimate, "covariance_", estimate), "the estimate", y)


def _risk(estimate: FactorCovariance | Floats, weights: Floats) -> Floats:
    if isinstance(estimate, FactorCovariance):
        return np.asarray(estimate.risk(weights))
    return np.asarray((weights @ estimate * weights).sum(axis=1))


def _score(estimate: FactorCovariance | Floats, weights: Floats, future: Floats) -> Score:
    best = min_variance_or_none(estimate)
    held = np.vstack([weights, np.zeros(future.shape[1]) if best is None else best])
    predicted, returns = np.tile(_risk(estimate, held), (len(future), 1)), future @ held.T
    if best is None:
        predicted[:, -1] = returns[:, -1] = np.nan
    if (predicted <= 0).any():
        raise ValueError("the estimate gives a portfolio a variance that is not positive")
    return Score(predicted, returns)
