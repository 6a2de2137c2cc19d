"""Fitting on one window of a backtest, and scoring on the rows that follow."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._input.frames import unpack
from .._input.table import Table, labelled
from .._input.types import Floats, Mask
from .._input.weights import Strategy, read_weights
from ..model.result import FactorCovariance
from ..risk.weights import min_variance_or_none
from ..stages._series import patterns
from ._estimates import Estimator, fit_on_copies, in_order
from ._strategies import Holding, drift


@dataclass(frozen=True)
class Score:
    """One row for each row scored. The last column is the minimum-variance portfolio, or NaN."""

    predicted: Floats
    returns: Floats
    holdings: Mapping[str, Holding | str] = field(default_factory=dict)


@dataclass(frozen=True)
class Scorer:
    estimators: Mapping[str, Estimator]
    window: int
    step: int
    weights: Floats
    min_obs: int | None  # None where there can be no gaps
    strategies: Mapping[str, Strategy]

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
        weights, eligible = self.weights, np.ones(future.shape[1], dtype=bool)
        try:
            if self.min_obs is not None:
                y, eligible = _investable(y, self.min_obs)
                future, weights = future[:, eligible], _restricted(weights, eligible)
            returned = fit_on_copies(estimator, y, f)
            estimate = in_order(returned, y)
            score = _score(estimate, weights, future)
        except Exception as error:  # the user's estimator may raise anything
            return f"{type(error).__name__}: {error}"
        holdings: dict[str, Holding | str] = {}
        for name, strategy in self.strategies.items():
            try:
                chosen = _choose(strategy, returned, estimate, y)
                holdings[name] = _hold(estimate, chosen, future, eligible)
            except Exception as error:  # and so may a strategy
                holdings[name] = f"{type(error).__name__}: {error}"
        return replace(score, holdings=holdings)


def _investable(y: Table, min_obs: int) -> tuple[Table, Mask]:
    """The assets with enough history that traded on the window's last day: no hindsight."""
    present = ~np.isnan(y.values)
    last_day = present[np.flatnonzero(present.any(axis=1))[-1:]].any(axis=0)
    varies = np.fmax.reduce(y.values) > np.fmin.reduce(y.values)
    eligible = (present.sum(axis=0) >= min_obs) & last_day & varies
    if not eligible.any():
        raise ValueError(f"no asset has min_obs = {min_obs} returns in this window")
    return y.among(eligible), eligible


def _restricted(weights: Floats, eligible: Mask) -> Floats:
    """The same gross exposure, on the eligible assets."""
    kept = np.ascontiguousarray(weights[:, eligible])
    gross = np.abs(kept).sum(axis=1, keepdims=True)
    return np.asarray(
        kept * (np.abs(weights).sum(axis=1, keepdims=True) / np.where(gross, gross, 1))
    )


def _choose(
    strategy: Strategy, returned: Any, estimate: FactorCovariance | Floats, y: Table
) -> Floats:
    # Copies, so that what one strategy changes reaches neither the scores nor the next one.
    past = y.like(y.values.copy())
    if isinstance(estimate, FactorCovariance):
        return read_weights(strategy(deepcopy(estimate), past), y)
    if not isinstance(returned, FactorCovariance):
        return read_weights(strategy(labelled(estimate.copy(), y.columns), past), y)
    chosen = strategy(deepcopy(returned), past)
    if not isinstance(chosen, Mapping) and unpack(chosen, "weights").labels(-1) is None:
        raise ValueError("the fit and the returns order the assets differently. Label the weights.")
    return read_weights(chosen, y)


def _hold(
    estimate: FactorCovariance | Floats, weights: Floats, future: Floats, eligible: Mask
) -> Holding:
    predicted, returns = (part[:, 0] for part in _outcomes(estimate, weights[None], future))
    # Holding nothing that traded earns nothing, unless the whole market was closed.
    returns[np.isnan(returns) & ~np.isnan(future).all(axis=1)] = 0
    bought, drifted = np.zeros((2, len(eligible)))
    bought[eligible], drifted[eligible] = weights, drift(weights, future)
    return Holding(predicted, returns, bought, drifted)


def _risk(estimate: FactorCovariance | Floats, weights: Floats) -> Floats:
    if isinstance(estimate, FactorCovariance):
        return np.asarray(estimate.risk(weights))
    return np.asarray((weights @ estimate * weights).sum(axis=1))


def _score(estimate: FactorCovariance | Floats, weights: Floats, future: Floats) -> Score:
    best = min_variance_or_none(estimate)
    held = np.vstack([weights, np.zeros(future.shape[1]) if best is None else best])
    return Score(*_outcomes(estimate, held, future))


def _outcomes(
    estimate: FactorCovariance | Floats, held: Floats, future: Floats
) -> tuple[Floats, Floats]:
    predicted, returns = np.empty((2, len(future), len(held)))
    # On a day that an asset has no return, it is left out of both the forecast and the outcome.
    for assets, days in patterns(future.T):
        traded = np.zeros_like(held)
        traded[:, assets] = held[:, assets]
        risk, empty = _risk(estimate, traded), ~traded.any(axis=1)
        if (risk[~empty] <= 0).any():
            raise ValueError("the estimate gives a portfolio a variance that is not positive")
        predicted[days] = np.where(empty, np.nan, risk)
        returns[days] = np.where(empty, np.nan, future[np.ix_(days, assets)] @ held[:, assets].T)
    return predicted, returns
