"""Bounded residuals, whose products can be summed and tested."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._input.guards import nonzero
from .._input.types import Floats, Integers, Mask
from .._matrices.low_rank import LowRankPlusSparse
from ..moments._factor_analysis import LEAST_NOISE, approximate_factors
from ..stages._least_squares import ROUNDING, LeastSquares, huber_residuals
from ..stages._series import row_quantiles
from ..stages.latent import leading_of_series
from ._bounded import bounded, row_scales

# The rows' scales are read from the residuals, and the residuals are fitted to the scaled rows.
_PASSES = 3
_MOST_LEVERAGE = 8  # times the median row's
# Among few columns the noise variances converge slowly. They have settled when a step moves them by
# this share of their standard errors. With missing values a step costs far more.
_SETTLED, _MOST_STEPS, _MOST_ALTERNATIONS = 0.02, 1000, 60


class Residuals(NamedTuple):
    z: Floats  # columns of length one, with zeros at missing cells
    present: Mask
    design: Floats  # (n, q), orthonormal: each column is orthogonal to it
    repulsion: Floats  # R, with a row a column: latent factors leave the correlations −R Rᵀ
    explained: Mask  # the columns of which the factors leave only rounding


def bounded_residuals(y: Floats, f: Floats, n_latent: int) -> Residuals:
    """What a constant, the factors `f` and `n_latent` latent factors leave of `y`."""
    present, (n, p) = ~np.isnan(y), y.shape
    y = np.where(present, y - row_quantiles(y.T, 0.5), 0.0)
    y /= nonzero(np.abs(y).sum(axis=0) / present.sum(axis=0))
    known = np.column_stack([np.ones(n), (f - f.mean(axis=0)) / f.std(axis=0)])
    # A row whose factors are extreme would be fitted wholly, and its noise spread over the others.
    leverages = (np.linalg.qr(known)[0] ** 2).sum(axis=1, keepdims=True)
    first = np.minimum(_MOST_LEVERAGE * np.median(leverages) / leverages, 1) ** 0.5
    weights = first
    # Latent factors spread an extreme cell over its row, by about k / p. Bounds would turn that
    # into correlations, so they fade sooner where n rows could see those.
    fading = max(4 * n * (n_latent / p) ** 2, 1)
    for remaining in reversed(range(_PASSES)):
        fit = LeastSquares(weights * known, present)
        left = _resistant_residuals(weights * y, fit)
        if n_latent:
            scores, across = _latent_factors(left, fit, n_latent, is_last=not remaining)
            fit = LeastSquares(np.column_stack([weights * known, scores]), present)
            left = _resistant_residuals(weights * y, fit)
            loadings = fit.coefficients(weights * y - left)[:, -n_latent:]
        leverages = (np.linalg.qr(fit.design)[0] ** 2).sum(axis=1)
        if remaining:
            whole = first / weights / np.sqrt(np.maximum(1 - leverages, 0.05))[:, None]
            weights = first * row_scales(left * whole, present, fading)[:, None]
            weights /= np.median(weights)
    explained = np.abs(left).max(axis=0) < ROUNDING * np.abs(weights * y).max(axis=0)
    # Bounding brings back a trace of the factors, in the rows and in the columns. It also moves a
    # skewed residual by the variance of its fitted value, which goes as the leverage.
    if fit.design.shape[1] > 1:
        fit = LeastSquares(np.column_stack([fit.design, leverages / leverages.mean()]), present)
    z = bounded(left, present, fading)
    z, repulsion = present * (z - fit.fitted(z)), np.empty((p, 0))
    if n_latent:
        # The scores' errors lie along the loadings. At unit noise, least squares takes them out.
        noise = np.linalg.norm(z, axis=0) / np.sqrt(_column_df(across))
        noise = np.maximum(noise, ROUNDING * np.abs(weights * y).max(axis=0))
        across = LeastSquares(np.linalg.qr(loadings / noise[:, None])[0], present.T)
        z = present * (z / noise - across.fitted((z / noise).T).T)
        repulsion = across.hat_root() / nonzero(np.linalg.norm(z, axis=0))[:, None]
    z /= nonzero(np.linalg.norm(z, axis=0))
    return Residuals(z, present, scipy.linalg.orth(fit.design, ROUNDING), repulsion, explained)


def _resistant_residuals(y: Floats, fit: LeastSquares) -> Floats:
    """With zeros at missing cells."""
    return np.nan_to_num(huber_residuals(np.where(fit.present, y, np.nan), fit))


def _latent_factors(
    left: Floats, known: LeastSquares, count: int, is_last: bool
) -> tuple[Floats, LeastSquares]:
    """Bartlett's scores of the maximum-likelihood factors, as `_scores` gives them."""
    present, x = known.present, left / nonzero(np.linalg.norm(left, axis=0))
    n, p = x.shape
    root = np.asarray(np.linalg.qr(x, "r")) if n > 4 * p else x
    second = LowRankPlusSparse.plus_diagonal(root.T, np.full(p, ROUNDING**2))
    found = approximate_factors(second, leading_of_series(bounded(x, present), count), n)
    for _ in range(_MOST_STEPS * (is_last and present.all())):
        before, found = found.noise, found.improved(second, n, 1)
        if _has_settled(before, found.noise, n):
            break
    # Zeros at a column's missing cells shrink its loadings by the root of its share of the rows.
    seen = np.sqrt(present.mean(axis=0))
    x, loadings, noise = x * seen, found.vectors / seen[:, None], found.noise
    if is_last and not present.all():
        x, loadings, noise = _alternated(x, known, loadings, noise)
    return _scores(x, present, loadings, noise)


def _scores(
    x: Floats, present: Mask, loadings: Floats, noise: Floats
) -> tuple[Floats, LeastSquares]:
    """Orthogonal, with a mean square of 1; and the rows' regression that gave them."""
    across = LeastSquares(np.linalg.qr(loadings / np.sqrt(noise)[:, None])[0], present.T)
    scores = across.coefficients((x / np.sqrt(noise)).T)
    return np.linalg.qr(scores)[0] * np.sqrt(len(x)), across


def _alternated(
    x: Floats, known: LeastSquares, loadings: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """`x` less its known part, the loadings and the noise, from the cells that are present alone.

    The rows are regressed on the loadings, and the columns on the scores, in turn.
    """
    series, present, q = x, known.present, known.design.shape[1]
    for _ in range(_MOST_ALTERNATIONS):
        scores, across = _scores(series, present, loadings, noise)
        down = LeastSquares(np.column_stack([known.design, scores]), present)
        slopes, loadings = np.hsplit(down.coefficients(x), [q])
        series = present * (x - known.design @ slopes.T)
        squares = (present * (series - scores @ loadings.T) ** 2).sum(axis=0)
        df = _column_df(across) * np.maximum(
            1 - down.design.shape[1] / present.sum(axis=0), ROUNDING
        )
        before, noise = noise, np.maximum(len(x) * squares / df, LEAST_NOISE)
        if _has_settled(before, noise, present.sum(axis=0)):
            break
    return series, loadings, noise


def _column_df(across: LeastSquares) -> Floats:
    """What the rows' regressions leave of each column's degrees of freedom."""
    return np.asarray((across.one_less_leverage() * across.present).sum(axis=1))


def _has_settled(before: Floats, noise: Floats, rows: Integers | int) -> bool:
    return bool((np.abs(noise / before - 1) < _SETTLED * np.sqrt(2 / rows)).all())
