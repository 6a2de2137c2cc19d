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
def extreme_rows(raw: Floats, bound: Floats, offsets: Integers, rows: Integers) -> None:
    """List the rows where column i exceeds bound[i], as rows[offsets[i]:offsets[i + 1]]."""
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
    out: Floats,
) -> None:
    """Score, number clipped and distance to the nearest kink, from each column's extreme rows.

    `other` is (n, width). Its values beyond `limit` are skipped: gaps, and rows swept from its
    side.
    """
    for i in range(len(raw)):
        mu, reach = start[i], alpha[i]
        score, clipped, margin = out[0, i], out[1, i], out[2, i]
        for j in range(len(mu)):
            score[j], clipped[j], margin[j] = 0.0, 0.0, math.inf
        for k in range(offsets[i], offsets[i + 1]):
            x, row = raw[i, rows[k]], other[rows[k]]
            bounded = unit_clip(x)
            for j in range(len(mu)):
                y, a = row[j], reach[j]
                used = abs(y) <= limit[j]
                residual = x * y - mu[j]
                psi = a if residual > a else residual
                psi = -a if psi < -a else psi
                change = psi - (bounded * unit_clip(y) - mu[j])
                excess = abs(residual) - a
                distance = abs(excess) if used else math.inf
                score[j] += change if used else 0.0
                clipped[j] += 1.0 if used & (excess > 0) else 0.0
                margin[j] = distance if distance < margin[j] else margin[j]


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
        for j in range(i if diagonal else 0, len(right)):
            if alpha[i, j] > 0 and count[i, j] > 0:
                inside = count[i, j] - forward[1, i, j] - backward[1, j, i]
                step = (forward[0, i, j] + backward[0, j, i]) / max(inside, 1.0)
                mu[i, j] += step
                proven = (
                    (2 * inside > count[i, j])
                    & (abs(step) < forward[2, i, j])
                    & (abs(step) < backward[2, j, i])
                    & (abs(mu[i, j]) + left_bound[i] * right_bound[j] < alpha[i, j])
                )
                if not proven:
                    for t in range(len(products)):
                        products[t] = left[i, t] * right[j, t]
                    series = observed(products, buffer) if count[i, j] < len(buffer) else products
                    mu[i, j] = huber_location(series, alpha[i, j], mu[i, j])


@jit
def store(tile: Floats, left: Floats, right: Floats, row: int, column: int, out: Floats) -> None:
    """Write a tile and its mirror image, back in the columns' own units."""
    for i in range(len(left)):
        for j in range(i if row == column else 0, len(right)):
            out[row + i, column + j] = tile[i, j] * (left[i] * right[j])
    for j in range(len(right)):
        for i in range(j if row == column else len(left)):
            out[column + j, row + i] = tile[i, j] * (left[i] * right[j])
