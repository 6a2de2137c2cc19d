"""Exact solvers for one series: Huber's location, its tuning-free form, and the clipping level."""

import math

import numpy as np

from .._input.types import Floats
from .jit import inlined, jit


@inlined
def _split(x: Floats, mu: float, alpha: float, origin: float) -> tuple[float, float, int, int]:
    """Sum and sum of squares about `origin` within mu ± alpha; counts above and below."""
    total = squares = 0.0
    above = below = 0
    for t in range(len(x)):
        high, low = x[t] - mu > alpha, x[t] - mu < -alpha
        inside = 0.0 if high | low else x[t] - origin
        total += inside
        squares += inside * inside
        above += high
        below += low
    return total, squares, above, below


@inlined
def _neighbours(x: Floats, mu: float, cut: float) -> tuple[float, float]:
    """The largest value with x - mu <= cut, and the smallest of the others."""
    under, over = -math.inf, math.inf
    for value in x:
        if value - mu > cut:
            over = value if value < over else over
        else:
            under = value if value > under else under
    return under, over


@inlined
def huber_location(x: Floats, alpha: float, mu: float) -> float:
    """The root of Huber's score, for alpha > 0, by bracketed Newton steps from `mu`.

    The score is piecewise linear, so a step that leaves the clipped set unchanged is exact.
    """
    n = len(x)
    low, high = -math.inf, math.inf
    last_above = last_below = -1
    while True:
        score, _, above, below = _split(x, mu, alpha, mu)
        inside = n - above - below
        if above != below:
            score += alpha * (above - below)
        step = mu + score / inside if inside else mu
        settled = above == last_above and below == last_below
        # At a huge value a step can be lost in rounding, although most data lies to one side.
        stalled = step == mu and abs(above - below) <= inside
        if score == 0 or (inside > 0 and (settled or stalled)):
            break
        if score > 0:
            low = mu
        else:
            high = mu
        last_above, last_below = above, below
        if not low < step < high:
            if low == -math.inf:
                low = _neighbours(x, mu, -math.inf)[1]
            if high == math.inf:
                high = _neighbours(x, mu, math.inf)[0]
            step = 0.5 * (low + high)
            last_above = -1
            if not low < step < high:
                break
        mu = step
    if 2 * above == n or 2 * below == n:
        # The minimisers fill an interval, whose middle is the median.
        under, over = _neighbours(x, mu, alpha if 2 * above == n else -alpha * (1 + 1e-15))
        return 0.5 * (under + over)
    return step


@inlined
def tuned_location(x: Floats) -> tuple[float, float]:
    """The location and alpha that also solve sum(min(r² / alpha², 1)) = log n.

    For a given clipped set both have a closed form, and the left side falls as alpha grows, which
    gives a bracket. With nearly all values tied there is no root, and alpha is 0.
    """
    n = len(x)
    target = math.log(n)
    mu, alpha = x[0], math.inf
    low, high = 0.0, math.inf
    last_above = last_below = -1
    while True:
        origin = mu
        for value in x:  # a data point as origin makes the spread of tied values exactly zero
            if abs(value - mu) <= alpha:
                origin = value
                break
        total, squares, above, below = _split(x, mu, alpha, origin)
        if above == last_above and below == last_below:
            return mu, alpha
        inside = n - above - below
        proposal = -1.0
        if inside:
            spread = squares - total * total / inside
            slack = target - above - below - (above - below) ** 2 / inside
            if spread <= 0 and slack >= 0:
                return origin, 0.0
            if slack > 0:
                proposal = math.sqrt(spread / slack)
        if proposal == alpha:
            return mu, alpha
        if 0 <= proposal < alpha:
            high = alpha
        else:
            low = alpha
        last_above, last_below = above, below
        if low < proposal < high:
            mu = origin + (total + proposal * (above - below)) / inside
        else:
            proposal = 0.5 * (low + high)
            last_above = -1
            if not low < proposal < high:
                return mu, alpha
        alpha = proposal
        mu = huber_location(x, alpha, mu)


@inlined
def clipping_level(x: Floats, mu: float) -> float:
    """The level c that solves sum(min((x - mu)⁴ / c⁴, 1)) = log n.

    A thinly traded series may have too few distinct values for that, so the right side is at most
    half the number that differ from the tied one.
    """
    nearest, level = math.inf, 0.0
    for value in x:
        size = abs(value - mu)
        nearest = size if size < nearest else nearest
        level = size if size > level else level
    if level == 0:
        return 1.0
    distinct = 0
    for t in range(len(x)):
        distinct += abs(x[t] - mu) > nearest
    target = max(0.5, min(math.log(len(x)), distinct / 2))
    last = -1
    while True:
        total, clipped, inverse = 0.0, 0, 1 / level
        for t in range(len(x)):
            size = abs(x[t] - mu)
            ratio = 0.0 if size > level else size * inverse
            total += (ratio * ratio) * (ratio * ratio)
            clipped += size > level
        if clipped <= last or clipped >= target or total == 0:
            return level
        last = clipped
        level *= math.sqrt(math.sqrt(total / (target - clipped)))


@inlined
def observed(x: Floats, buffer: Floats) -> Floats:
    """The values of `x` that are not NaN; `buffer` holds them if any is."""
    n_missing = 0
    for t in range(len(x)):
        n_missing += x[t] != x[t]
    if n_missing == 0:
        return x
    count = 0
    for t in range(len(x)):
        buffer[count] = x[t]
        count += x[t] == x[t]
    return buffer[:count]


@jit
def locate_rows(x: Floats, alpha: Floats, location: Floats) -> None:
    """Huber's location of each row, where alpha > 0. A NaN in `alpha` becomes the tuned one."""
    buffer = np.empty(x.shape[1])
    for i in range(len(x)):
        series = observed(x[i], buffer)
        if math.isnan(alpha[i]):
            location[i], alpha[i] = tuned_location(series)
        elif alpha[i] > 0:
            location[i] = huber_location(series, alpha[i], series[0])
