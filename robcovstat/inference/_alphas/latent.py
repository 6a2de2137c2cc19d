"""Latent factors as regressors, and their mean, which only the cross-section can tell."""

from typing import Literal

import numpy as np

from ..._input.types import Floats
from ...stages._counting import count_from_series
from ...stages._series import winsorised
from ...stages.latent import _leading_of_series, resistant_scores
from .regression import HuberFit, huber_regression

# In standard errors: Huber's constant for 95% efficiency, and Tukey's for 85%, at which a mean that
# the test can find has next to no pull.
_HUBER, _TUKEY = 1.345, 3.44
_STEPS = 20
# As a share of the median series' noise. One with far less would become a factor by itself.
_LEAST_NOISE = 0.5
# The median size of a standard normal.
_NORMAL_MAD = 0.6745


def latent_factors(fit: HuberFit, n_latent: int | Literal["auto"]) -> Floats:
    """The values, (n, k), of the factors left in the residuals. Their mean is arbitrary."""
    series = np.where(fit.present, fit.residuals, np.nan)[~fit.degenerate].T
    count = count_from_series(series, fit.design[:, 1:]) if n_latent == "auto" else n_latent
    count = min(count, series.shape[1] - 1)
    if count <= 0:
        return np.empty((len(series), 0))
    clipped, present = winsorised(series), ~np.isnan(series)
    # With no day above the median size, a wild one cannot pass for a component.
    sizes = np.linalg.norm(clipped, axis=1, keepdims=True) + 1e-300
    vectors = _leading_of_series(clipped * np.minimum(np.median(sizes) / sizes, 1), count)
    # Gaps shrink a series' entries in the components by the root of its share of the rows.
    loadings = vectors / np.sqrt(present.mean(axis=0))[:, None]
    scores = resistant_scores(series, loadings)
    # Each series then weighs by its own noise, which makes the factors' values more exact.
    again = huber_regression(series.T, np.column_stack([fit.design, scores]))
    noise = np.maximum(again.scale, _LEAST_NOISE * np.median(again.scale))
    explained = fit.design @ again.coefficients[:, :-count].T
    loadings = again.coefficients[:, -count:] / noise[:, None]
    return resistant_scores((series - explained) / noise, loadings)


def latent_mean(excess: Floats, loadings: Floats, stderr: Floats) -> tuple[Floats, Floats]:
    """The factors' mean, and the covariance of its error.

    It is the regression of the series' means on their loadings, in which those that are not null
    are outliers. Huber's weights give the start, and Tukey's then leave the outliers no pull.
    """
    x, y, weights = loadings / stderr[:, None], excess / stderr, np.ones(len(excess))
    for step in range(2 * _STEPS):
        inverse = np.linalg.pinv((x.T * weights) @ x, hermitian=True)
        mean = inverse @ (x.T @ (weights * y))
        size = np.abs(y - x @ mean)
        size /= max(float(np.median(size)) / _NORMAL_MAD, 1.0)
        if step < _STEPS:
            weights = _HUBER / np.maximum(size, _HUBER)
        else:
            weights = np.maximum(1 - (size / _TUKEY) ** 2, 0) ** 2
    return mean, np.asarray(inverse, dtype=np.float64)
