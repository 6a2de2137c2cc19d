"""Huber's regression of many series on one design, each with its own scale and its own rows."""

import math
from dataclasses import dataclass

import numpy as np

from ..._input.types import Floats, Mask
from ...stages._series import row_quantiles
from .._skewness import tail_size

# In scales. It costs 1% of efficiency on Gaussian data.
CLIP = 2.0
# The mean square of a standard normal clipped there, which makes the scale its standard deviation.
_CLIPPED_VARIANCE = 0.9205369
# The scale of a series that is mostly ties would fall to 0. It stops at this share of the tail.
_LEAST_SCALE = 0.05
# A residual below this share of the series' spread is rounding, even in float32.
ROUNDING = 1e-6
# In scales, and so far below a standard error. A batch needs about a dozen steps.
_TOLERANCE, _MOST_STEPS = 2e-3, 100
# Beside a standardised design, it is lost in rounding unless the matrix is singular.
_RIDGE = 1e-9
# This many series stay in the processor's cache.
_BATCH = 128


@dataclass(frozen=True, eq=False)
class HuberFit:
    design: Floats  # (n, q), with ones first
    present: Mask
    counts: Floats
    coefficients: Floats
    scale: Floats
    residuals: Floats  # in scales, and 0 at gaps
    spread: Floats  # of the series themselves
    degenerate: Mask  # mostly ties, or fitted exactly


def outer_rows(design: Floats) -> Floats:
    """Each row's products with itself, flat, so that one matrix product gives all Gram matrices."""
    return (design[:, :, None] * design[:, None]).reshape(len(design), -1)


def gram_matrices(weights: Floats, products: Floats) -> Floats:
    """One for each row of weights. A latent factor may not vary on a series' rows, so a ridge."""
    q = math.isqrt(products.shape[1])
    return np.asarray((weights @ products).reshape(-1, q, q) + _RIDGE * np.eye(q))


def huber_regression(series: Floats, design: Floats) -> HuberFit:
    """Huber's proposal 2: the coefficients and the scale solve their equations together."""
    present = ~np.isnan(series)
    batches = [
        _fit_batch(np.ascontiguousarray(series[start : start + _BATCH]), design)
        for start in range(0, len(series), _BATCH)
    ]
    parts = (np.concatenate(part) for part in zip(*batches, strict=True))
    return HuberFit(design, present, present.sum(axis=1).astype(float), *parts)


def _fit_batch(series: Floats, design: Floats) -> tuple[Floats, Floats, Floats, Floats, Mask]:
    present, q = (~np.isnan(series)).astype(float), design.shape[1]
    counts, products = present.sum(axis=1), outer_rows(design)
    median = row_quantiles(series, 0.5)
    y = np.where(present > 0, series - median[:, None], 0.0)
    spread = tail_size(y, counts)
    spread = np.where(spread > 0, spread, np.abs(y).max(axis=1))
    y /= spread[:, None]

    target = _CLIPPED_VARIANCE * np.maximum(counts - q, 1)
    # The first weights fall as a square, so that no wrong price can spoil the start.
    weights, left = present / np.maximum(y * y, 1), y
    scale = np.full(len(y), 0.5)
    for _ in range(_MOST_STEPS):
        grams = gram_matrices(weights, products)
        coefficients = np.linalg.solve(grams, ((weights * y) @ design)[:, :, None])[:, :, 0]
        before, left = left, (y - coefficients @ design.T) * present
        size = np.abs(left)
        previous, scale = scale, _next_scale(size, scale, target)
        floor, low = np.full(len(y), ROUNDING), scale < _LEAST_SCALE * size.max(axis=1)
        floor[low] = np.maximum(_LEAST_SCALE * tail_size(size[low], counts[low]), ROUNDING)
        scale = np.maximum(scale, floor)
        moved = np.linalg.norm(left - before, axis=1) / np.sqrt(counts) + np.abs(scale - previous)
        if (moved <= _TOLERANCE * scale).all():
            break
        limit = CLIP * scale[:, None]
        weights = present * limit / np.maximum(size, limit)
    coefficients *= spread[:, None]
    coefficients[:, 0] += median
    return coefficients, scale * spread, left / scale[:, None], spread, scale <= floor


def _next_scale(size: Floats, scale: Floats, target: Floats) -> Floats:
    """Exact if the same values stay clipped. Where too many are for that, the scale doubles."""
    inside = size <= CLIP * scale[:, None]
    room = target - CLIP**2 * (size.shape[1] - np.count_nonzero(inside, axis=1))
    kept = size * inside
    exact = np.sqrt(np.einsum("it,it->i", kept, kept) / np.maximum(room, 1e-12))
    return np.asarray(np.where(room > 0, np.minimum(exact, 2 * scale), 2 * scale))
