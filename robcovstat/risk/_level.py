"""Today's level of risk, relative to the whole window's."""

import math
from dataclasses import replace

import numpy as np

from .._input.types import Floats
from ..model._model import Model
from ..model._rows import Rows
from ..stages._whitening import power

# A value counts for at most this many of the previous day's standard deviations. One wild value can
# then do little, while a lasting rise lifts the limit within days.
_CLIP = 4.0
# A level of zero would clip every later value to nothing.
LOWEST_LEVEL = 0.01
# The variance of an asset's level over the common one, among assets of one kind.
_USUAL_DEPARTURE = 0.06
# A month's volatility is about as much noise as news, so loadings follow half of its change.
_DRIFT = 0.5
# In rows: a month of days; and the least that leaves a variance an error under a quarter.
_DAILY_HALFLIFE, _SHORTEST_HALFLIFE = 20, 12


def at_recent_level(model: Model, halflife: float, rows: Rows, drift: bool) -> Model:
    """With `drift`, the loadings follow each asset's recent risk too."""
    (scores, left), r, decay = model.latent_parts(), model.n_observed, 0.5 ** (1 / halflife)
    n = len(left)
    usual = np.full(n, 1 / n) if rows.weights is None else rows.weights / rows.weights.sum()
    # What would fall before the window is spread over it, so an endless half-life changes nothing.
    recent = (1 - decay) * decay ** np.arange(n)[::-1] + decay**n * usual
    squares = _cleaned(scores, decay, LOWEST_LEVEL) ** 2
    latent = np.maximum(recent @ squares / np.maximum(usual @ squares, 1e-300), LOWEST_LEVEL)
    factor_cov = np.diag(np.r_[np.zeros(r), latent])
    factor_cov[:r, :r] = _factor_cov(model.factors, model.factor_cov[:r, :r], decay, usual, recent)
    # A thinly traded asset's trades are real however long it was idle, so its limit never falls.
    sd = np.sqrt(model.residual.diagonal)
    left = _cleaned(left / sd, decay, 1.0)
    residual = model.residual.scaled(np.sqrt(_residual_levels(left**2, usual, recent, rows)))
    loadings = model.loadings
    if drift:
        common = np.hstack([model.factors, scores]) @ loadings.T
        loadings = loadings * _drift(common, sd * left, residual.diagonal, recent)[:, None]
    return replace(model, loadings=loadings, factor_cov=factor_cov, residual=residual)


def _drift(common: Floats, left: Floats, variances: Floats, recent: Floats) -> Floats:
    """The factor on each asset's loadings, from its recent variance over the model's.

    Part of such a surprise is a change in beta. An asset that the factors explain has none.
    """
    expected = common**2 + variances
    found = np.where(np.isnan(left), expected, (common + left) ** 2)
    return np.asarray((recent @ found / (recent @ expected)) ** (_DRIFT / 2))


def _cleaned(standardised: Floats, decay: float, lowest: float) -> Floats:
    """Each column clipped against its running variance, which counts as at least `lowest`."""
    from .._kernels.running import clip_to_running_level

    clean = np.array(standardised, order="C")
    clip_to_running_level(clean, decay, _CLIP, lowest, np.ones(clean.shape[1]))
    return clean


def _factor_cov(
    centred: Floats, cov: Floats, decay: float, usual: Floats, recent: Floats
) -> Floats:
    """`cov`, changed as the recent second moments differ from the usual ones."""
    if not cov.size:
        return cov
    sd = np.sqrt(np.diag(cov))
    correlation = cov / np.outer(sd, sd)
    clean = _cleaned(centred / sd @ power(correlation, -0.5), decay, LOWEST_LEVEL)
    back = power(correlation, 0.5) @ power(clean.T * usual @ clean, -0.5)
    root = sd[:, None] * (back @ power(clean.T * recent @ clean, 0.5))
    return np.asarray(root @ root.T)


def _residual_levels(squares: Floats, usual: Floats, recent: Floats, rows: Rows) -> Floats:
    """Each asset leaves the common level as far as its own rows give evidence.

    That is the usual rule of credibility, but a large departure widens the prior: an asset that is
    far from the rest, such as a bond in a crash, is likely of another kind.
    """
    present = ~np.isnan(squares)
    own_weight, x = usual @ present, np.where(present, squares, 0.0)
    x /= np.maximum(usual @ x / own_weight, 1e-300)
    counts = present.sum(axis=1)
    by_row = np.where(counts, x.sum(axis=1) / np.maximum(counts, 1), 1.0)
    by_row = np.maximum(by_row / max(usual @ by_row, 1e-300), 1e-300)
    # An asset listed in a calm month is no safer for it. On a gap it counts as the rest do.
    period = (usual * by_row) @ present / own_weight
    x = np.where(present, x * period, by_row[:, None])
    common = max(recent @ by_row, LOWEST_LEVEL)
    own = np.maximum(recent @ x, LOWEST_LEVEL) / common
    relative = x / by_row[:, None]
    noise = (
        relative.var(axis=0)
        / np.maximum(relative.mean(axis=0), 1e-150) ** 2
        * (recent @ recent * rows.overlap)
    )
    prior = _USUAL_DEPARTURE + own - 1 - np.log(own)
    return np.asarray(common * (1 + prior / (prior + noise) * (own - 1)) / period)


def automatic_halflife(rows_a_year: float, horizon: int) -> float:
    """Where risk wanders, the best memory in rows goes as the root of the rows a year."""
    runs = round(_DAILY_HALFLIFE * math.sqrt(rows_a_year / horizon / 252))
    return horizon * max(runs, _SHORTEST_HALFLIFE)
