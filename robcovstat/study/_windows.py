"""Fitting on one window of a backtest, and scoring on the rows that follow."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._input.frames import unpack
from .._input.table import Table, labelled
from .._input.types import Floats, Mask
from .._input.weights import Strategy, read_weights
from ..model._foreign import Estimator, covered, fit_on_copies, in_order
from ..model.result import FactorCovariance
from ..portfolios.weights import min_variance_or_none
from ..stages._series import patterns
from ._strategies import Choice


@dataclass(frozen=True)
class Score:
    """One row for each row scored. The last column is the minimum-variance portfolio, or NaN."""

    predicted: Floats
    returns: Floats
    min_variance: Choice | None
    choices: Mapping[str, Choice | str]


Scores: TypeAlias = dict[str, Score | str]  # by estimator; a failure is its message


@dataclass(frozen=True)
class Refit:
    start: int  # the rows scored, within a stretch
    stop: int
    dated_weights: Mapping[str, Floats | None]


@dataclass(frozen=True)
class Scorer:
    estimators: Mapping[str, Estimator]
    window: int
    weights: Floats
    min_obs: int | None  # None where there can be no missing values
    longest_holiday: int
    strategies: Mapping[str, Strategy]

    def __call__(self, stretch: tuple[Table, Table, list[Refit]]) -> list[Scores]:
        """Every window in a stretch of rows."""
        y, f, refits = stretch
        results = []
        for refit in refits:
            past = slice(refit.start - self.window, refit.start)
            # One memory layout, and so one rounding, whether or not the rows were pickled.
            future = np.ascontiguousarray(y.values[refit.start : refit.stop])
            given = y.rows(past), f.rows(past), future, refit
            results.append({name: self._try(fit, *given) for name, fit in self.estimators.items()})
        return results

    def _try(
        self, estimator: Estimator, y: Table, f: Table, future: Floats, refit: Refit
    ) -> Score | str:
        weights, eligible = self.weights, np.ones(future.shape[1], dtype=bool)
        try:
            if self.min_obs is not None:
                eligible = _investable(y.values, self.min_obs, self.longest_holiday)
                y = y.among(eligible)
            returned = fit_on_copies(estimator, y, f)
            if not (in_fit := covered(returned, y)).all():
                y, eligible[np.flatnonzero(eligible)] = y.among(in_fit), in_fit
            if not eligible.all():
                future, weights = future[:, eligible], _restricted(weights, eligible)
            estimate = in_order(returned, y)
            best = min_variance_or_none(estimate)
            held = np.vstack([weights, np.zeros(future.shape[1]) if best is None else best])
            risks, predicted, returns = _outcomes(estimate, held, future)
        except Exception as error:  # the user's estimator may raise anything
            return f"{type(error).__name__}: {error}"
        choices: dict[str, Choice | str] = {}
        for name in [*self.strategies, *refit.dated_weights]:
            try:
                if name in self.strategies:
                    own = _choose(self.strategies[name], returned, estimate, y)
                    chosen = _on_all_assets(own, eligible)
                else:
                    chosen = _known(refit.dated_weights[name])
                choices[name] = _scored(estimate, chosen, future, eligible)
            except Exception as error:  # and so may a strategy
                choices[name] = f"{type(error).__name__}: {error}"
        least = Choice(
            _on_all_assets(held[-1], eligible), risks[-1], predicted[:, -1], returns[:, -1]
        )
        return Score(predicted, returns, None if best is None else least, choices)


def _investable(past: Floats, min_obs: int, longest_holiday: int) -> Mask:
    """The assets with enough history that still seem to be listed: no hindsight."""
    present = ~np.isnan(past)
    last_return = len(past) - 1 - present[::-1].argmax(axis=0)
    last_close = np.flatnonzero(present.any(axis=1)).max(initial=0)
    lowest = np.fmin.reduce(past)
    # Among returns in percent, which go lower, −1 is an ordinary day.
    worthless = (past[last_return, np.arange(past.shape[1])] == -1) & ~(lowest < -1).any()
    listed = (last_close - last_return <= longest_holiday) & ~worthless
    eligible: Mask = (present.sum(axis=0) >= min_obs) & listed & (np.fmax.reduce(past) > lowest)
    if not eligible.any():
        raise ValueError(f"no asset has min_obs = {min_obs} returns in this window")
    return eligible


def _on_all_assets(weights: Floats, eligible: Mask) -> Floats:
    full = np.zeros(len(eligible))
    full[eligible] = weights
    return full


def _known(dated_weights: Floats | None) -> Floats:
    if dated_weights is None:
        raise ValueError("the table of weights has no row that is known by this refit")
    return dated_weights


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


def _scored(
    estimate: FactorCovariance | Floats, weights: Floats, future: Floats, eligible: Mask
) -> Choice:
    held = weights[eligible][None]
    risk, predicted, returns = (part[..., 0] for part in _outcomes(estimate, held, future))
    # Holding nothing that traded earns nothing, unless the whole market was closed.
    returns[np.isnan(returns) & ~np.isnan(future).all(axis=1)] = 0
    return Choice(weights, float(risk), predicted, returns)


def _risk(estimate: FactorCovariance | Floats, weights: Floats) -> Floats:
    if isinstance(estimate, FactorCovariance):
        return np.asarray(estimate.risk(weights))
    return np.asarray((weights @ estimate * weights).sum(axis=1))


def _outcomes(
    estimate: FactorCovariance | Floats, held: Floats, future: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each portfolio's predicted variance, and its h and r on each later row."""
    whole = _risk(estimate, held)
    if (whole[held.any(axis=1)] <= 0).any():
        raise ValueError("the estimate gives a portfolio a variance that is not positive")
    predicted, returns = np.empty((2, len(future), len(held)))
    # On a day that an asset has no return, it is left out of both the forecast and the outcome.
    for assets, days in patterns(future.T):
        traded = np.zeros_like(held)
        traded[:, assets] = held[:, assets]
        risk = whole if np.array_equal(traded, held) else _risk(estimate, traded)
        empty = ~traded.any(axis=1)
        # Failing the window here would let one day's missing values change the scores of the days
        # before.
        predicted[days] = np.where(risk > 0, risk, np.nan)
        returns[days] = np.where(empty, np.nan, future[np.ix_(days, assets)] @ held[:, assets].T)
    return whole, predicted, returns
