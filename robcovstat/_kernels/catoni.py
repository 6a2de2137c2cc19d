"""Catoni's mean of all products between two blocks of columns."""

import math

import numpy as np

from .._input.types import Floats
from .columns import ColumnBlock
from .huber import moments
from .jit import inlined, jit
from .location import observed

# Terms are multiplied in runs, which share one logarithm. A run is done again, a term at a time,
# if its product overflows; at this length that takes gross errors.
_RUN = 1024
# Beyond this a residual's square would overflow.
_LARGEST = 1e150
# The influence function has a third derivative within ±1, so a step of s alphas misses the root by
# about s³/6 over the mean slope. This much of that is allowed, in alphas.
_ERROR = 1e-14


@inlined
def _score(x: Floats, mu: float, inverse: float) -> tuple[float, float, float]:
    """Sums of the influence function at (x − mu) · inverse, and of its first two derivatives."""
    score = slope = bend = 0.0
    for start in range(0, len(x), _RUN):
        run = x[start : start + _RUN]
        above = below = 1.0
        for t in range(len(run)):
            u = (run[t] - mu) * inverse
            size = abs(u) if abs(u) < _LARGEST else _LARGEST
            inner = size * (1 + 0.5 * size)
            signed = math.copysign(inner, u)
            # Sums pick the side: a choice between products would stop the loop from vectorising.
            above *= 1 + 0.5 * (inner + signed)
            below *= 1 + 0.5 * (inner - signed)
            share = 1 / (1 + inner)
            slope += (1 + size) * share
            bend -= signed * share * share
        if above < math.inf and below < math.inf:
            score += math.log(above / below)
        else:
            for value in run:
                size = min(abs(value - mu) * inverse, _LARGEST)
                score += math.copysign(math.log1p(size * (1 + 0.5 * size)), value - mu)
    return score, slope, bend


@inlined
def _location(x: Floats, alpha: float, mu: float) -> float:
    """Halley's method from `mu`, with bisection whenever a step leaves the bracket."""
    low, high, last = -math.inf, math.inf, math.inf
    while True:
        score, slope, bend = _score(x, mu, 1 / alpha)
        if score > 0:
            low = mu
        else:
            high = mu
        step = score / slope
        correction = 0.5 * step * bend / slope
        if abs(correction) < 0.5:
            step /= 1 - correction
        moved = mu + alpha * step
        if abs(step) ** 3 * len(x) <= 6 * _ERROR * slope or moved == mu:
            return moved
        # A bracket with an open end is never left, since steps point away from the closed one.
        if high - low < math.inf and not (low < moved < high and abs(step) < 0.5 * last):
            moved = 0.5 * (low + high)
        if not low < moved < high:
            return mu
        mu, last = moved, abs(step)


@jit
def _solve(left: Floats, right: Floats, parts: Floats, diagonal: bool) -> None:
    count, mu, alpha = parts[0], parts[1], parts[2]
    products, buffer = np.empty(left.shape[1]), np.empty(left.shape[1])
    for i in range(len(left)):
        for j in range(i if diagonal else 0, len(right)):
            if count[i, j] > 0:
                for t in range(len(products)):
                    products[t] = left[i, t] * right[j, t]
                series = observed(products, buffer) if count[i, j] < len(buffer) else products
                if alpha[i, j] > 0:
                    mu[i, j] = _location(series, alpha[i, j], mu[i, j])
                else:
                    mu[i, j] = math.nan


def catoni_means(left: ColumnBlock, right: ColumnBlock, d: int) -> Floats:
    """At Huber's default alpha for `d` columns. A block with itself gets its upper triangle."""
    parts = np.empty((3, len(left.raw), len(right.raw)))
    moments(left, right, d, parts)
    _solve(left.raw, right.raw, parts, left is right)
    means: Floats = parts[1]
    # Where the clipped products are constant alpha is 0, and Catoni's mean gives way to the median.
    medians = np.isnan(means)
    for i in np.flatnonzero(medians.any(axis=1)):
        means[i, medians[i]] = np.nanmedian(left.raw[i] * right.raw[medians[i]], axis=1)
    return means
