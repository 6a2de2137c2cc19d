"""The forecast's own estimator: principal components, each by its share of signal.

It needs no cross-validation and no whole number of factors, so it is quick, and it changes
smoothly from one day to the next.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from .._matrices.axes import quick_principal_axes
from .._matrices.conditional import expected_scores
from ..model._model import Model
from ..stages._series import FLOOR
from ..stages._spikes import signal_share
from ..stages._whitening import root_of
from ._correlations import thresholded_correlations
from ._history import History
from ._structure import Structure, mean_squares, regressed

_MOST_COMPONENTS = 15
# Real residuals are correlated and their tails heavy, so noise reaches this much further.
_NOISE = 1.6
_FILLINGS, _LEAST_NOISE = 3, 0.05


class _Components(NamedTuple):
    scores: Floats  # of unit variance
    share: Floats  # of signal in each
    unseen: Floats  # on each row, the variance of each that is hidden by missing values


def by_components(history: History, weights: Floats, runner: Runner) -> Structure:
    """Observed factors, then components of what they leave, then thresholded correlations."""
    z, sd = _unit_variance(history.clipped, history, weights, FLOOR)
    observed, mixing = _whitened(history.clipped_factors, weights)
    slopes, series, unsure_slopes = regressed(z, observed, history, weights)

    x, rest = _unit_variance(series, history, weights, FLOOR)
    scores, share, unseen = _principal_scores(x, history, weights)
    latent, residuals, unsure_latent = regressed(x, scores, history, weights, unseen)
    # The part of each component that is noise goes back to the residuals.
    residuals += scores * np.sqrt(1 - share) @ latent.T
    residuals *= history.present
    variances = rest**2 * (mean_squares(residuals, history, weights) + unsure_latent)

    # Jumps are real risk, but too rare to tell by asset. So all share in what clipping took.
    variances *= 1 + weights @ history.jumps / np.mean(sd**2 * variances + FLOOR)

    correlation, tau, kept = thresholded_correlations(residuals, history, weights, runner)
    unit = (history.scale * sd)[:, None]
    loadings = np.hstack([slopes @ np.linalg.inv(mixing), rest[:, None] * latent * np.sqrt(share)])
    model = Model(
        loadings=unit * loadings,
        factor_cov=scipy.linalg.block_diag(mixing @ mixing.T, np.eye(len(share))),
        residual=correlation.scaled(
            unit[:, 0] * np.sqrt(np.maximum(variances + unsure_slopes, FLOOR))
        ),
        location=history.location,
        factors=history.clipped_factors,
        series=series * unit.T,
        n_latent=len(share),
        tau=tau,
        cv_curve=None,
        notes=(),
        pairs_kept=kept,
        count=history.count(weights),
    )
    return Structure(model, np.hstack([history.clipped_factors, scores]), residuals, weights)


def _unit_variance(
    x: Floats, history: History, weights: Floats, least: float
) -> tuple[Floats, Floats]:
    sd = np.sqrt(np.maximum(mean_squares(x, history, weights), least))
    return x * (1 / sd), sd


def _whitened(factors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Uncorrelated combinations g of unit variance, and M with ``factors = g Mᵀ``."""
    mixing = root_of(factors.T * weights @ factors)
    return factors @ np.linalg.inv(mixing).T, mixing


def _principal_scores(x: Floats, history: History, weights: Floats) -> _Components:
    """The components that hold any signal.

    Missing values are filled from the components, and the components found again, as in Tipping and
    Bishop's (1999) probabilistic principal components. An asset has a say by the weight of its own
    rows, so one that ended long ago has none.
    """
    says, has_missing = history.own_sums(weights), history.incomplete.any()
    n, p, count = len(x), says.sum(), history.count(weights)
    if (most := min(_MOST_COMPONENTS, round(p) - 1, n - 2)) < 1:
        return _Components(np.empty((n, 0)), np.empty(0), np.empty((n, 0)))
    filled = x * np.sqrt(says) if has_missing else x
    unseen = np.outer(1 - history.present @ says / p if has_missing else np.zeros(n), np.ones(most))
    for remaining in reversed(range(_FILLINGS if has_missing else 1)):
        rows = filled * np.sqrt(weights)[:, None]
        values, vectors = quick_principal_axes(rows, most)
        noise = max((np.vdot(rows, rows) - values[0]) / (p - 1), FLOOR)
        share = signal_share(values / (_NOISE * noise), p / count)
        k = np.count_nonzero(share)
        scores, share = filled @ vectors[:, :k] / np.sqrt(values[:k]), share[:k]
        if not (remaining and k):
            break
        loadings = regressed(x, scores, history, weights, unseen[:, :k])[0] * np.sqrt(share)
        expected, unseen[:, :k] = _posterior_scores(x, history.present, loadings)
        filled = np.where(history.present, x, expected @ loadings.T) * np.sqrt(says)
    return _Components(scores, share, unseen[:, :k])


def _posterior_scores(x: Floats, present: Mask, loadings: Floats) -> tuple[Floats, Floats]:
    """The factors' means given the cells of each row, and the variance that missing cells add."""
    noise = max(1 - float(np.median((loadings**2).sum(axis=1))), _LEAST_NOISE)
    # One more row, which has every cell, shows the variance that is not due to missing values.
    x, present = (
        np.pad(x, ((0, 1), (0, 0))),
        np.pad(present, ((0, 1), (0, 0)), constant_values=True),
    )
    means, covariances = expected_scores(x, present, loadings, np.full(len(loadings), noise))
    variances = covariances.diagonal(0, 1, 2)
    return means[:-1], variances[:-1] - variances[-1]
