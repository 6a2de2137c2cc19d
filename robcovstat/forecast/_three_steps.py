"""The paper's three steps as the forecast's estimator.

They know nothing of time. A row scaled by the root of its weight is a plain row to them.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._input.panel import least_history
from .._input.types import Floats, Mask
from ..model._model import Model
from ..model._options import Options
from ..repairs._repaired import fit_sample
from ..stages._least_squares import factor_scores
from ..stages._own_rows import posterior_loadings
from ..stages._series import FLOOR, live_columns
from ._history import History
from ._structure import Structure, mean_squares
from ._weights import fading

# A pilot that cannot weight rows gets the last ones that hold this share of the weight.
_HELD_WEIGHT = 0.75
# An asset whose missing values hold more than this share of the rows, or of the weight, is fitted
# apart.
_MOST_MISSING = 0.05
_LEAST_TUNING_ROWS = 20


@dataclass(frozen=True, eq=False)
class ThreeSteps:
    """The estimator, with its choices fixed so that calibration's refits need not redo them."""

    options: Options
    count: float  # the rows for which τ was set
    memory: float | None
    cv_curve: dict[float, float] | None = None

    @classmethod
    def tuned(
        cls, options: Options, history: History, weights: Floats, memory: float | None
    ) -> "ThreeSteps":
        """The number of latent factors and τ, from a fit on the last rows that do not overlap."""
        count = _count(history, weights, options, memory)
        if options.n_latent != "auto" and options.tau != "cv":
            return cls(options, count, memory)
        span = round(count * history.overlap)
        rows = np.arange(len(weights))[: -span - 1 : -history.horizon][::-1]
        y, f = _scaled(history, weights / fading(len(weights), memory), options)
        y, f = y[rows], f[rows][:, np.ptp(history.factors[rows], axis=0) > 0]
        used = (~np.isnan(y)).sum(axis=0) >= least_history(*f.shape)
        used &= live_columns(y, np.zeros(len(used)))
        # Sums may leave too few rows that are independent; plain rows get the usual error.
        is_short = history.horizon > 1 and len(rows) < _LEAST_TUNING_ROWS
        tau = options.tau if options.tau == "cv" and not is_short else None
        trial = replace(options, tau=tau, shrinkage=0.0, n_latent=_within(options, len(rows), used))
        fit = fit_sample(y[:, used], f, trial)
        if options.n_latent == "auto":
            options = replace(options, n_latent=fit.n_latent)
        if options.tau == "cv":
            best = min(fit.cv_curve, key=fit.cv_curve.__getitem__) if fit.cv_curve else fit.tau
            options = replace(options, tau=best * math.sqrt(len(rows) / count))
        return cls(options, count, memory, fit.cv_curve)

    def __call__(self, history: History, weights: Floats) -> Structure:
        options, count = self.options, _count(history, weights, self.options, self.memory)
        y, f = _scaled(history, weights, options)
        if not options.pilot.takes_weights:
            start = _first_held_row(history, self.memory)
            y, f = y[start:], f[start:]
            weights = np.where(np.arange(len(weights)) < start, FLOOR, 1.0)
            weights /= weights.sum()
        if isinstance(options.tau, float):  # τ shrinks as 1 / sqrt(n)
            options = replace(options, tau=options.tau * math.sqrt(self.count / count))
        options = replace(
            options, n_latent=_within(options, len(y) - f.shape[1], np.ones(y.shape[1], bool))
        )
        model = fit_sample(y, f, options, count)
        if self.memory is not None:
            model = replace(model, location=options.pilot.location(history.returns))
        if self.cv_curve is not None:  # τ is not the user's, so its rise needs no warning
            notes = tuple(replace(note, advice=None) for note in model.notes)
            model = replace(model, cv_curve=self.cv_curve, notes=notes)
        return _with_series(model, history, weights)


def _within(options: Options, rows: int, assets: Mask) -> int | Literal["auto"]:
    """The number of latent factors, lowered to what fewer rows or assets can show."""
    if options.n_latent == "auto":
        return "auto"
    return max(0, min(options.n_latent, int(assets.sum()) - 1, rows - 2))


def _scaled(history: History, weights: Floats, options: Options) -> tuple[Floats, Floats]:
    """Centred rows whose mean products are the weighted ones."""
    y, f, pilot = history.returns, history.factors, options.pilot
    if not pilot.takes_weights or np.allclose(weights, weights[0], atol=0):
        return y, f
    roots = np.sqrt(weights / weights.mean())[:, None]
    return (y - pilot.location(y)) * roots, (f - pilot.location(f)) * roots if f.size else f


def _first_held_row(history: History, memory: float | None) -> int:
    """For a pilot that cannot weight rows. An asset that has ended keeps some of its own."""
    if memory is None:
        return 0
    later = np.cumsum(history.present[::-1], axis=0)
    furthest = (later >= np.minimum(later[-1], math.ceil(memory))).argmax(axis=0).max() + 1
    return max(len(later) - max(math.ceil(-memory * math.log2(1 - _HELD_WEIGHT)), int(furthest)), 0)


def _count(history: History, weights: Floats, options: Options, memory: float | None) -> float:
    if options.pilot.takes_weights:
        return history.count(weights)
    return (len(weights) - _first_held_row(history, memory)) / history.overlap


def _with_series(model: Model, history: History, weights: Floats) -> Structure:
    """The factors' values on the clipped rows, and assets that lack many rows fitted on those.

    Such an asset's scaled rows are all larger or all smaller than the others'.
    """
    present, r, unit = history.present, model.n_observed, history.scale[:, None]
    missing = np.maximum(1 - present.mean(axis=0), 1 - history.own_sums(weights))
    apart = missing > _MOST_MISSING
    voters = ~apart if (~apart).sum() > model.n_latent else np.ones_like(apart)

    loadings, factors = model.loadings / unit, history.clipped_factors
    series = np.where(present, history.clipped - factors @ loadings[:, :r].T, np.nan)
    sd = (np.sqrt(model.residual.diagonal + (model.latent**2).sum(axis=1)) / history.scale)[voters]
    latent = factor_scores(series[:, voters] / sd, loadings[voters, r:] / sd[:, None])
    scores = np.hstack([factors, latent])
    residuals = present * (history.clipped - scores @ loadings.T)
    if not apart.any():
        return Structure(model, scores, residuals, weights)

    added = np.zeros(len(apart))
    if scores.size:
        root = np.linalg.cholesky(model.factor_cov)
        white, own = np.linalg.solve(root, scores.T).T, weights[:, None] * present[:, apart]
        fit = posterior_loadings(
            history.clipped[:, apart], white, own, loadings[voters] @ root, history.overlap
        )
        loadings[apart] = np.linalg.solve(root.T, fit.loadings.T).T
        residuals[:, apart], added[apart] = fit.residuals, fit.added_variance
    variances = np.maximum(mean_squares(residuals, history, weights) + added, FLOOR)
    stretch = np.where(apart, history.scale * np.sqrt(variances / model.residual.diagonal), 1)
    model = replace(model, loadings=loadings * unit, residual=model.residual.scaled(stretch))
    return Structure(model, scores, residuals, weights)
