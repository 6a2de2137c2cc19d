"""Raising the predicted risk of an optimised portfolio to what walking forward finds.

An optimiser leans on whatever an estimate got too low. The shortfall is measured on rows that a
refit has not seen, and added as one more factor: that portfolio's own return. An asset loads on it
by its covariance with the portfolio, so unrelated assets gain nothing.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg

from .._input.notes import ColumnsError, Note
from .._input.panel import least_history
from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from ..model._model import Model
from ..stages._series import live_columns
from ._history import History

# Three blocks of an eighth of the rows each, so that even the first refit sees most of them.
_BLOCKS, _BLOCKS_A_WINDOW = 3, 8
_LEAST_ROWS = 20
# An asset is of another kind if it has under this share of the median asset's volatility (a bill),
# of its correlation with the rest (a bond), or of its share of residual variance (an index fund).
_OTHER_KIND = 0.25
# Such assets matter if their positions have this share of the optimum's variance. At 0.05, stocks
# with wrong prices pass for them, and the least volatility of real UK stocks rises by 1%.
_OTHERS_SHARE = 0.15

Forecaster: TypeAlias = Callable[[History], Model]
# From a model, the number of rows that it saw and the assets that it holds, to a row of weights for
# each portfolio. The portfolios are uncorrelated under the model, and their sum is the one
# reported.
Chooser: TypeAlias = Callable[[Model, int, Mask], Floats]


class Calibrated(NamedTuple):
    model: Model
    factor: float  # on the volatility
    n_factors: int  # added to the model


def calibrated(
    model: Model, history: History, forecast: Forecaster, choose: Chooser, runner: Runner
) -> Calibrated:
    """Adds (ρ − 1) Σw wᵀΣ / wᵀΣw for each portfolio w, whose variance then grows by its ratio ρ."""
    weights = choose(model, len(history.clipped), np.ones(len(model.location), dtype=bool))
    ratios = np.maximum(_walk_forward(history, forecast, choose, runner), 1)
    exposures = model.matrix.times(weights.T)
    risks = np.einsum("ji,ij->j", weights, exposures)
    held = risks > 0
    added = np.divide(ratios - 1, risks, out=np.zeros(len(risks)), where=held)
    model = replace(
        model,
        loadings=np.hstack([model.loadings, exposures * np.sqrt(added)]),
        factor_cov=scipy.linalg.block_diag(model.factor_cov, np.eye(len(risks))),
    )
    factor = math.sqrt(np.average(ratios, weights=risks) if held.any() else ratios[0])
    return Calibrated(model, max(factor, 1.0), len(risks))


def minimum_variance(whole: Model) -> Chooser:
    """The optimum; or that of the ordinary assets, and what the other assets add to it.

    Every asset has the same covariance with the optimum, so one term would add the stocks'
    shortfall to bonds as well. And beside bills, the optimum says nothing of stocks.
    """
    ordinary, optimum = _ordinary_assets(whole), _least_risk(whole)
    others = optimum * ~ordinary
    is_split = others.any() and _risk(whole, others) > _OTHERS_SHARE * _risk(whole, optimum)

    def choose(model: Model, _rows: int, assets: Mask) -> Floats:
        best, kept = optimum if model is whole else _least_risk(model), ordinary[assets]
        if not is_split:
            return best[None]
        theirs = _least_risk(model, kept) if kept.any() else best
        # The regression of the optimum on theirs, whose covariance is the optimum's variance.
        explained = theirs * _risk(model, best) / _risk(model, theirs)
        return np.array([explained, best - explained])

    return choose


def _risk(model: Model, weights: Floats) -> float:
    return float(weights @ model.matrix.times(weights))


def _least_risk(model: Model, among: Mask | None = None) -> Floats:
    """Σ⁻¹1 / 1ᵀΣ⁻¹1, on all assets or `among` some."""
    weights = np.zeros(len(model.loadings))
    matrix = model.matrix if among is None else model.matrix.among(among)
    weights[slice(None) if among is None else among] = matrix.solve(np.ones(len(matrix)))
    return np.asarray(weights / weights.sum())


def _ordinary_assets(model: Model) -> Mask:
    sd = np.sqrt(model.matrix.variances)
    root, unexplained = model.matrix.root / sd[:, None], model.residual.diagonal / sd**2
    # The squared correlations that the factors make. Over the residual's share, their sum has no
    # ceiling, so that a crisis raises it alike for all assets.
    linked = (root @ (root.T @ root) * root).sum(axis=1) / unexplained
    traits = np.array([sd, unexplained, np.sqrt(linked)])
    ordinary = (traits >= _OTHER_KIND * np.median(traits, axis=1, keepdims=True)).all(axis=0)
    return np.asarray(ordinary | (ordinary.sum() < 2))


def _walk_forward(
    history: History, forecast: Forecaster, choose: Chooser, runner: Runner
) -> Floats:
    """Each portfolio's realised over predicted variance, on the last blocks of rows.

    It is a ratio of sums, so that one refit which predicts next to nothing cannot rule it.
    """
    (n, r), horizon = history.factors.shape, history.horizon
    least = max(_LEAST_ROWS, 2 * (r + 2)) * horizon
    if (given := n + horizon - 1) < least:
        raise ValueError(f"Calibration needs {least} rows; got {given}. Pass calibrate=False.")
    size = max(int(np.median(history.present.sum(axis=0))) // _BLOCKS_A_WINDOW, horizon + 1)
    if (still := np.ptp(history.factors[: n - size], axis=0) == 0).any():
        text = "Calibration refits on the earlier rows, where the factors {} are constant. Drop "
        raise ColumnsError(
            Note(text + "them, or pass calibrate=False.", np.flatnonzero(still), "factors")
        )
    blocks = runner.map(
        lambda cut: _shortfalls(history, cut, cut + size, forecast, choose),
        range(n - _BLOCKS * size, n, size),
        work=float(history.clipped.size) * history.clipped.shape[1],
        label="Calibration",
    )
    found = [block for block in blocks if block is not None]
    realised, predicted = np.sum(found, axis=0) if found else np.zeros((2, 1))
    if not predicted[0] > 0:
        raise ValueError(
            "Calibration refits on the earlier rows, where too few assets or factors vary, or "
            "the strategy holds nothing. Drop those rows, or pass calibrate=False."
        )
    return np.asarray(np.divide(realised, predicted, np.ones(len(realised)), where=predicted > 0))


def _shortfalls(
    history: History, cut: int, stop: int, forecast: Forecaster, choose: Chooser
) -> Floats | None:
    """The realised and the predicted variances after row `cut`, or None if there is no refit.

    A crisis that nobody foresaw surprises single assets too, and is not the optimiser's error, so
    the prediction is raised by their surprise. Both are in units of the block's variance.
    """
    past, f = history.returns[:cut], history.factors[:cut]
    # An asset with under half of its rows would show errors that the whole fit does not make.
    least = np.maximum(history.present.sum(axis=0) / 2, least_history(*f.shape))
    used = history.present[:cut].sum(axis=0) >= np.minimum(least, cut)
    used &= live_columns(past, np.zeros(len(used)))
    if not used.any() or not np.ptp(f, axis=0).all():
        return None
    try:
        model = forecast(history.until(cut, used))
    except (ColumnsError, np.linalg.LinAlgError):  # the factors are dependent on these rows
        return None
    ahead = slice(cut + history.horizon - 1, stop)  # past the sums that overlap those fitted
    outcomes = history.clipped[ahead, used] * history.scale[used]
    present = history.present[ahead, used]
    traded = (outcomes != 0).any(axis=0)
    if not traded.any():
        return None
    single = np.where(traded, (outcomes**2).sum(axis=0), np.nan)
    single /= np.maximum(present.sum(axis=0), 1) * model.matrix.variances
    # On a row where an asset has no return, it is left out of both the forecast and the outcome.
    rows = present if not present.all() else present[:1]
    variances = []
    for weights in choose(model, cut, used):
        held = rows * weights
        predicted = (held * model.matrix.times(held.T).T).sum(axis=1).mean()
        expected = predicted * _surprise(
            single[traded], (weights**2 * model.matrix.variances)[traded]
        )
        variances.append((np.mean((outcomes @ weights) ** 2), expected))
    return np.asarray(np.transpose(variances) / np.mean(history.clipped[ahead, used][present] ** 2))


def _surprise(single: Floats, parts: Floats) -> float:
    """The mean surprise of single assets; but an asset that dominates a portfolio counts itself.

    Its weight is the square of its share of the `parts`. A peg that breaks is no optimiser's error.
    """
    own = (parts / (parts.sum() or 1)) ** 2
    return float(own @ single + (1 - own.sum()) * single.mean())
