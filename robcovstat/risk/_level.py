"""Today's level of risk, relative to the whole window's."""

import math
from dataclasses import replace

import numpy as np

from .._input.types import Floats
from ..model._model import Model
from ..stages._whitening import power
from ..stages.latent import latent_scores

# A value counts for at most this many of the previous day's standard deviations. One wrong price
# can then do little, while a lasting rise lifts the limit within days.
_CLIP = 4.0
# A level of zero would clip every later value to nothing.
_LOWEST_LEVEL = 0.01
# In rows: a month of days; and the least that leaves a variance an error under a quarter.
_DAILY_HALFLIFE, _SHORTEST_HALFLIFE = 20, 12


def _cleaned(standardised: Floats, decay: float, pooled: bool) -> Floats:
    """Clip against a running variance: each column's own, or one `pooled` over the row."""
    from .._kernels.running import clip_to_running_level

    clean = np.array(standardised, order="C")
    clip_to_running_level(clean, decay, _CLIP, _LOWEST_LEVEL, pooled, np.ones(clean.shape[1]))
    return clean


def _weights(n: int, decay: float) -> Floats:
    """Exponential, and what would fall before the window is spread evenly over it."""
    return np.asarray((1 - decay) * decay ** np.arange(n)[::-1] + decay**n / n)


def at_recent_level(model: Model, halflife: float) -> Model:
    r, decay = model.n_observed, 0.5 ** (1 / halflife)
    latent, level = _recent_residual_levels(
        model.series, model.latent, model.residual.diagonal, decay
    )
    factor_cov = np.diag(np.r_[np.zeros(r), latent])
    factor_cov[:r, :r] = _recent_factor_cov(model.factors, model.factor_cov[:r, :r], decay)
    return replace(model, factor_cov=factor_cov, residual=model.residual.times(level))


def _recent_factor_cov(centred: Floats, factor_cov: Floats, decay: float) -> Floats:
    """`factor_cov`, changed as the weighted second moments differ from the flat ones."""
    if not factor_cov.size:
        return factor_cov
    sd = np.sqrt(np.diag(factor_cov))
    correlation = factor_cov / np.outer(sd, sd)
    clean = _cleaned(centred / sd @ power(correlation, -0.5), decay, pooled=False)
    back = power(correlation, 0.5) @ power(clean.T @ clean / len(clean), -0.5)
    recent = power(clean.T * _weights(len(clean), decay) @ clean, 0.5)
    root = sd[:, None] * (back @ recent)
    return np.asarray(root @ root.T)


def _recent_residual_levels(
    series: Floats, loadings: Floats, residual_variances: Floats, decay: float
) -> tuple[Floats, float]:
    """The ratio of recent to flat variance: of each latent factor, and of all that they leave."""
    sd = np.sqrt(residual_variances + (loadings**2).sum(axis=1))
    clean, loadings = _cleaned(series / sd, decay, pooled=True), loadings / sd[:, None]
    scores = latent_scores(clean, loadings)
    left = (clean - scores @ loadings.T) ** 2
    # Rows are compared through the assets that they have, each against its own average.
    usual = ~np.isnan(left) @ np.nanmean(left, axis=0)
    rows = usual > 0
    if not rows.any():
        return np.ones(loadings.shape[1]), 1.0
    squares = np.column_stack([scores[rows] ** 2, np.nansum(left[rows], axis=1) / usual[rows]])
    flat = squares.mean(axis=0)
    ratios = _weights(len(squares), decay) @ squares / np.where(flat > 0, flat, 1)
    ratios = np.maximum(ratios, _LOWEST_LEVEL)
    return ratios[:-1], float(ratios[-1])


def automatic_halflife(rows_a_year: float) -> float:
    """Where risk wanders, the best memory in rows goes as the root of the rows a year."""
    return max(round(_DAILY_HALFLIFE * math.sqrt(rows_a_year / 252)), _SHORTEST_HALFLIFE)
