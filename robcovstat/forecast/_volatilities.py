"""A model of the weighted rows, rescaled to today's volatilities.

A month of rows gives a variance about as much noise as news. So each variance is multiplied by a
geometric mean of two ratios of recent to usual variance: its own, and that of all residuals.
"""

import math
from dataclasses import replace

import numpy as np

from .._input.types import Floats
from ..model._model import Model
from ..stages._series import FLOOR
from ..stages._whitening import power, root_of
from ._history import PRIOR_ROWS, History
from ._settings import Settings
from ._structure import Structure
from ._weights import fading

# The weight of a series' own ratio.
_OWN = 0.7
# The share of a recent change in the latent factors' correlations that is taken to last.
_LASTING_CORRELATION = 0.5
# Loadings follow this power of an asset's recent variance over the other assets'.
_DRIFT = 0.2
# One asset's ratio is noisier than the common one, so its half-life is so many times as long.
_SLOWER = 1.5


def with_recent_volatilities(structure: Structure, history: History, settings: Settings) -> Model:
    model, weights, halflife = structure.model, structure.weights, settings.halflife
    if halflife is None:
        return model
    common, own, period = _recent_variance_ratios(structure.residuals, history, weights, halflife)
    ratios = _shrunk_to_common(common * own, common) / period
    loadings = model.loadings
    if settings.memory is not None:
        # An asset that the factors explain, such as an index fund, has no beta of its own to drift.
        unexplained = np.minimum(2 * model.residual.diagonal / model.matrix.variances, 1)
        drift = _recent_variance_ratios(history.clipped, history, weights, halflife)[1] ** (
            _DRIFT * unexplained
        )
        loadings = loadings * drift[:, None]
    inflation = _student_variance(halflife)
    return replace(
        model,
        loadings=loadings,
        factor_cov=inflation * _recent_factor_cov(structure, halflife, common),
        residual=model.residual.scaled(np.sqrt(inflation * ratios)),
    )


def _student_variance(halflife: float) -> float:
    """ν / (ν − 2). With a variance from ν rows, the next return follows Student's law.

    Weights that decay by δ give 1 / (1 − δ) degrees of freedom, as in the variance discounting of
    West and Harrison (1997). For a half-life of 20 rows the factor is 1.066.
    """
    return 1 + 2 / (PRIOR_ROWS - 2 - 1 / math.expm1(-math.log(2) / halflife))


def _recent_variance_ratios(
    series: Floats, history: History, weights: Floats, halflife: float
) -> tuple[float, Floats, Floats]:
    """Recent over usual mean squares: the common one, and each asset's over that on the same rows.

    Last is the common ratio in each asset's own period. One listed in a calm month is no safer.
    """
    squares = series * series
    usual, counts = np.maximum(weights @ squares, FLOOR**2), history.present.sum(axis=1)
    own_weight = period = history.own_sums(weights)
    for _ in range(3 if history.incomplete.any() else 1):
        crowd = (squares @ (period / usual) + FLOOR) / (counts + FLOOR)
        crowd /= weights @ crowd
        period = history.own_sums(weights * crowd)
    recent, slow = fading(len(series), halflife), fading(len(series), _SLOWER * halflife)
    # A row counts by the share of the assets that it holds.
    recent *= counts / np.average(counts, weights=recent)
    common = float((recent @ crowd + PRIOR_ROWS) / (recent.sum() + PRIOR_ROWS))
    prior = PRIOR_ROWS * common
    own = (slow @ squares * period / usual + prior) / (history.own_sums(slow * crowd) + prior)
    return common, own, period / own_weight


def _shrunk_to_common(own: Floats, common: float) -> Floats:
    """A ratio is shrunk towards the nearest point between 1 and the common ratio.

    So a bond that stays calm through a crash keeps its variance.
    """
    return np.asarray(own**_OWN * np.clip(own, min(common, 1), max(common, 1)) ** (1 - _OWN))


def _recent_factor_cov(structure: Structure, halflife: float, common: float) -> Floats:
    """The factors' covariance, changed as their recent second moments differ from the usual."""
    model, scores, _, weights = structure
    recent = fading(len(weights), halflife)
    if not scores.size:
        return model.factor_cov
    r, k = model.n_observed, scores.shape[1]
    usual = scores.T * weights @ scores
    sd = np.sqrt(np.maximum(np.diag(usual), np.finfo(np.float64).tiny))
    white = scores / sd @ power(usual / np.outer(sd, sd), -0.5)
    change = (white.T * recent @ white + PRIOR_ROWS * np.eye(k)) / (recent.sum() + PRIOR_ROWS)

    # The observed factors, or else the first latent one, are well measured and keep their own.
    trusted, ratios = slice(max(r, 1)), np.diag(change)
    scale = np.sqrt(_shrunk_to_common(ratios, common) / ratios)
    kept = np.where(np.eye(k), 1, _LASTING_CORRELATION)
    scale[trusted], kept[trusted, trusted] = 1, 1
    change *= kept * np.outer(scale, scale)

    root = root_of(model.factor_cov)
    return np.asarray(root @ change @ root.T)
