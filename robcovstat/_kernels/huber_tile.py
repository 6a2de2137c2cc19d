"""Huber means of all products between two blocks of columns.

A matrix product gives the mean of the clipped columns' products, which is the starting point. Only
rows in which a column is extreme can differ from it or be clipped by Huber's loss, so one sweep
over those rows gives the score there, and with it a Newton step. The step is the exact answer if no
product lies nearer to a kink than its length. The few entries without that proof are solved in
full.
"""

import math

import numpy as np

from .._input.types import Floats, Integers
from .columns import unit_clip
from .jit import jit
from .location import huber_location, observed


@jit
def tune(start: Floats, alpha: Floats, count: Floats, factor: float, on_diagonal: float) -> None:
    """Turn sums of clipped products, and of their squares, into means and default alphas."""
    for i in range(len(start)):
        means, alphas, counts = start[i], alpha[i], count[i]
        for j in range(len(means)):
            total = means[j]
            means[j] = total / counts[j] if counts[j] > 0 else 0.0
            spread = alphas[j] - total * means[j]
            alphas[j] = factor * math.sqrt(spread if spread > 0 else 0.0)
        if on_diagonal:
            alphas[i] *= on_diagonal


@jit
def extreme_rows(
    raw: Floats,
    size: Floats,
    start: Floats,
    alpha: Floats,
    bound: Floats,
    offsets: Integers,
    rows: Integers,
) -> None:
    """Choose each column's bound, and list the rows beyond it as rows[offsets[i]:offsets[i + 1]].

    Products of two bounds stay inside alpha for this block's own pairs, and so for most others. The
    bounds only steer speed: a pair that they do not suit is solved in full.
    """
    for i in range(len(raw)):
        typical, least = 0.0, math.inf
        for j in range(len(raw)):
            typical += alpha[i, j] / size[j]
        for j in range(len(raw)):
            slack = (alpha[i, j] - abs(start[i, j])) / size[j]
            # One odd column must not lower the bounds of all the rest.
            least = slack if (slack < least) & (4 * slack * len(raw) > typical) else least
        bound[i] = min(math.sqrt(0.9 * least * size[i]), 1.0)
    count = offsets[0] = 0
    for i in range(len(raw)):
        column, limit = raw[i], bound[i]
        for t in range(len(column)):
            rows[count] = t
            count += abs(column[t]) > limit
        offsets[i + 1] = count


@jit
def sweep(
    raw: Floats,
    offsets: Integers,
    rows: Integers,
    other: Floats,
    limit: Floats,
    start: Floats,
    alpha: Floats,
    triangle: int,
    out: Floats,
) -> None:
    """Score, number clipped and distance to the nearest kink, from each column's extreme rows.

    `other` is (n, width). Its values beyond `limit` are skipped: missing values, and rows swept
    from its side.
    """
    for i in range(len(raw)):
        # A tile on the diagonal needs one triangle, taken here in whole vectors. Unsigned indices
        # spare the test for negative ones, which would stop the loop from vectorising.
        first = np.uint64(i // 8 * 8 if triangle > 0 else 0)
        last = np.uint64(min(i // 8 * 8 + 8, len(limit)) if triangle < 0 else len(limit))
        for j in range(first, last):
            out[0, i, j], out[1, i, j], out[2, i, j] = 0.0, 0.0, math.inf
        for k in range(offsets[i], offsets[i + 1]):
            t = np.uint64(rows[k])
            x = raw[i, t]
            bounded = unit_clip(x)
            for j in range(first, last):
                y, mu, a = other[t, j], start[i, j], alpha[i, j]
                used = abs(y) <= limit[j]
                residual = x * y - mu
                psi = a if residual > a else residual
                psi = -a if psi < -a else psi
                change = psi - (bounded * unit_clip(y) - mu)
                excess = abs(residual) - a
                distance = abs(excess) if used else math.inf
                out[0, i, j] += change if used else 0.0
                out[1, i, j] += 1.0 if used & (excess > 0) else 0.0
                out[2, i, j] = distance if distance < out[2, i, j] else out[2, i, j]


@jit
def finish(
    left: Floats,
    right: Floats,
    left_bound: Floats,
    right_bound: Floats,
    count: Floats,
    alpha: Floats,
    forward: Floats,
    backward: Floats,
    diagonal: bool,
    mu: Floats,
) -> None:
    """Move `mu` from the starting point to the minimiser, wherever alpha is positive."""
    products, buffer = np.empty(left.shape[1]), np.empty(left.shape[1])
    for i in range(len(left)):
        first, last = np.uint64(i if diagonal else 0), np.uint64(len(right))
        for j in range(first, last):
            inside = count[i, j] - forward[1, i, j] - backward[1, j, i]
            step = (forward[0, i, j] + backward[0, j, i]) / (inside if inside > 1 else 1.0)
            solved = (alpha[i, j] > 0) & (count[i, j] > 0)
            mu[i, j] += step if solved else 0.0
            proven = (
                (2 * inside > count[i, j])
                & (abs(step) < forward[2, i, j])
                & (abs(step) < backward[2, j, i])
                & (abs(mu[i, j]) + left_bound[i] * right_bound[j] < alpha[i, j])
            )
            forward[0, i, j] = solved & ~proven  # the score is spent, so it can hold the flag
        for j in range(first, last):
            if forward[0, i, j]:
                for t in range(len(products)):
                    products[t] = left[i, t] * right[j, t]
                series = observed(products, buffer) if count[i, j] < len(buffer) else products
                mu[i, j] = huber_location(series, alpha[i, j], mu[i, j])


@jit
def rescale(tile: Floats, left: Floats, right: Floats, diagonal: bool, out: Floats) -> None:
    """Back to the columns' own units. A tile on the diagonal is filled from its upper triangle."""
    for i in range(len(left)):
        for j in range(np.uint64(i if diagonal else 0), np.uint64(len(right))):
            out[i, j] = tile[i, j] * (left[i] * right[j])
        for k in range(i if diagonal else 0):
            out[i, k] = out[k, i]
