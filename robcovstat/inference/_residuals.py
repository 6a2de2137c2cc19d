"""Residuals with light tails and rows of one size, whose products can be summed and tested."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from .._matrices.low_rank import LowRankPlusSparse
from ..moments._factor_analysis import factor_analysis
from ..stages._least_squares import ROUNDING, LeastSquares, huber_residuals
from ..stages.latent import leading_of_series

# In mean absolute values. Cells are bounded by this, smoothly, so that none can rule a sum.
_BOUND = 3.0
_PASSES = 5
_MOST_LEVERAGE = 8  # times the median row's


class Residuals(NamedTuple):
    z: Floats  # columns of length one, with zeros at gaps
    present: Mask
    directions: Floats  # (p, k), orthonormal: each row is orthogonal to them
    design: Floats  # (n, q), orthonormal: each column is orthogonal to it
    explained: Mask  # the columns of which the factors leave only rounding


def bounded(x: Floats, present: Mask) -> Floats:
    """Each column in units of its mean absolute value, through 3 tanh(x / 3). Gaps must be zero."""
    for _ in range(2):  # a vast value inflates the first unit
        unit = nonzero(np.abs(x).sum(axis=0) / present.sum(axis=0).clip(1))
        x = x.clip(-4 * _BOUND * unit, 4 * _BOUND * unit)
    return np.asarray(_BOUND * np.tanh(x / (_BOUND * unit)))


def levelled_residuals(y: Floats, f: Floats, n_latent: int) -> Residuals:
    """What a constant, the factors `f` and `n_latent` latent factors leave of `y`."""
    present, (n, p) = ~np.isnan(y), y.shape
    y = np.where(present, y - np.nanmedian(y, axis=0), 0.0)
    y /= nonzero(np.abs(y).sum(axis=0) / present.sum(axis=0))
    known = np.column_stack([np.ones(n), (f - f.mean(axis=0)) / f.std(axis=0)])
    # A row whose factors are wild would be fitted wholly, and its noise spread over the others.
    leverages = (np.linalg.qr(known)[0] ** 2).sum(axis=1, keepdims=True)
    weights, directions = (
        np.minimum(_MOST_LEVERAGE * np.median(leverages) / leverages, 1) ** 0.5,
        np.empty((p, 0)),
    )
    for remaining in reversed(range(_PASSES)):
        fit = LeastSquares(weights * known, present)
        left = _resistant_residuals(weights * y, fit)
        if n_latent:
            scores, directions = _latent_factors(left, present, n_latent)
            fit = LeastSquares(np.column_stack([weights * known, scores]), present)
            left = _resistant_residuals(weights * y, fit)
        leverages = (np.linalg.qr(fit.design)[0] ** 2).sum(axis=1)
        if remaining:
            weights = weights / _row_sizes(left, present, leverages)[:, None]
            weights /= np.median(weights)
    explained = np.abs(left).max(axis=0) < ROUNDING * np.abs(weights * y).max(axis=0)
    # Bounding brings back a trace of the factors, in the rows and in the columns. It also moves a
    # skewed residual by the variance of its fitted value, which goes as the leverage.
    if fit.design.shape[1] > 1:
        fit = LeastSquares(np.column_stack([fit.design, leverages / leverages.mean()]), present)
    design = scipy.linalg.orth(fit.design, ROUNDING)
    z = bounded(left, present)
    z = present * (z - fit.fitted(z))
    if n_latent:
        spare = np.maximum(1 - (directions**2).sum(axis=1), ROUNDING)
        z *= np.sqrt(spare * present.sum(axis=0)) / nonzero(np.linalg.norm(z, axis=0))
        z = present * (z - LeastSquares(directions, present.T).fitted(z.T).T)
    return Residuals(z / nonzero(np.linalg.norm(z, axis=0)), present, directions, design, explained)


def _resistant_residuals(y: Floats, fit: LeastSquares) -> Floats:
    """With zeros at missing cells."""
    return np.nan_to_num(huber_residuals(np.where(fit.present, y, np.nan), fit))


def _row_sizes(left: Floats, present: Mask, leverages: Floats) -> Floats:
    """Each row's size, as far as sizes differ by more than independent cells would make them.

    That is James and Stein's shrinkage of their logarithms.
    """
    unit = nonzero(np.abs(left).sum(axis=0) / present.sum(axis=0))
    cells, counts = np.abs(left) / unit, present.sum(axis=1).clip(1)
    if left.shape[1] < 4:
        return np.ones(len(left))
    for _ in range(2):  # a cell counts as at most three times its row's mean
        cells = np.minimum(cells, _BOUND * cells.sum(axis=1, keepdims=True) / counts[:, None])
    means = np.maximum(cells.sum(axis=1) / counts, ROUNDING)
    chance = np.mean(((cells / means[:, None] - 1) ** 2 * present).sum(axis=1) / counts**2)
    logs = np.log(means / np.sqrt(np.maximum(1 - leverages, 0.05)))
    logs = np.maximum(logs - np.median(logs), -2)  # an empty row is not to be enlarged
    return np.asarray(np.exp(logs * max(1 - 1.5 * chance / nonzero(logs.var()), 0)))


def _latent_factors(left: Floats, present: Mask, count: int) -> tuple[Floats, Floats]:
    """Bartlett's scores of the maximum-likelihood factors, and their directions at unit noise."""
    x = left / nonzero(np.linalg.norm(left, axis=0))
    second = LowRankPlusSparse.plus_diagonal(x.T, np.full(x.shape[1], ROUNDING**2))
    found = factor_analysis(second, leading_of_series(bounded(x, present), count), len(x))
    # Zeros at a column's missing cells shrink its loadings by the root of its share of the rows.
    noise = np.sqrt(found.noise)
    directions = np.linalg.qr(found.vectors / (noise * np.sqrt(present.mean(axis=0)))[:, None])[0]
    scores = LeastSquares(directions, present.T).coefficients((x / noise).T)
    return np.linalg.qr(scores)[0] * np.sqrt(len(x)), directions
