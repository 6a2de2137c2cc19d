"""A wrong price makes two extreme returns that undo each other, and that the market lacks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._kernels.runner import SERIAL, Runner, blocks
from ..stages._cells import MEDIAN_SIZE, QUARTILE_SIZE, median_and_scale
from ..stages._least_squares import LeastSquares, huber_regression
from ..stages._series import row_quantiles

# Decimals, percent and basis points. The last is so large that it also reads log returns.
_UNITS = np.array([1.0, 1e2, 1e4, 1e12])[:, None, None]
_LAGS = np.array([-3, -2, -1, 1, 2, 3])  # a wrong price may stay for three rows
_UNDONE = 1 / 3  # two returns undo each other if they leave under this share of the smaller
# Under tails as heavy as Student's t(3), chance pairs number about cells / limit⁶. The first
# constant makes that a few in 1,000 tables; the cap keeps a doubled price in sight in a large one.
_LIMIT_PER_CELL, _MOST_LIMIT = 2.2, 14.0
_LEAST_JUMP = 4.0  # in a typical asset's deviations: a bill's or a peg's bounce is real
_ORDINARY = 3.0  # deviations; beyond them a value has no more say in a prediction
_MONTH = 21  # rows that show whether the times are turbulent
_EXTREME = 10.0  # deviations, which real tails reach now and then
_LEAST_ROWS = 8  # with fewer, a pair is over a quarter of the column and sets its scale
_PEERS = 5  # of which two may have the same wrong price, and the median still be right
_BLOCK = 1 << 18  # cells worked on at once


@dataclass(frozen=True, eq=False)
class Screened:
    returns: Floats
    factors: Floats
    wrong_returns: Mask
    wrong_factors: Mask


def screened(
    y: Floats, f: Floats, discards_beyond: float | None = None, runner: Runner = SERIAL
) -> Screened:
    """Wrong prices replaced; with `discards_beyond`, every cell that many deviations out too."""
    wrong_y, wrong_f = np.zeros(y.shape, dtype=bool), np.zeros(f.shape, dtype=bool)
    if len(y) < _LEAST_ROWS or not y.size:
        return Screened(y, f, wrong_y, wrong_f)
    median, scale = _middle_and_spread(y.T, 1 / 8, QUARTILE_SIZE, runner)
    if (unclear := ~((scale > 0) & (scale < np.inf))).any():
        median[unclear], scale[unclear] = _median_and_scale(y[:, unclear])
    z = y - median
    z /= scale
    common, spread = _middle_and_spread(z, 1 / 4, MEDIAN_SIZE, runner)
    common, spread = np.nan_to_num(common), np.fmax(spread, 1)
    limit, least = _limit(y, _EXTREME), _LEAST_JUMP * float(np.median(scale))

    # A first look, at half the limit since it takes every beta for 1, picks the columns to fit.
    far = (limit / 2 * spread)[:, None]
    rows, columns = np.divmod(np.flatnonzero((z > far) | (z < -far)), y.shape[1])
    pair = _with_partners(rows, len(y))
    market = common * (y.shape[1] > 1)  # a lone asset cannot vouch for itself
    expected = market[pair] * scale[columns] + median[columns]
    bar = np.maximum(far[pair, 0] * scale[columns], least)
    suspects = np.unique(columns[_undone(y[pair, columns], expected, bar)[0].any(axis=0)])
    if discards_beyond is not None:
        suspects = np.arange(y.shape[1])

    if f.size or suspects.size:
        reach = (np.abs(common) + _ORDINARY * spread)[:, None]
        np.maximum(np.minimum(z, reach, out=z), -reach, out=z)
        z[np.isnan(z)] = 0
    factors, returns = f, y
    if f.size:  # with no floor on the limit, since a factor's error spreads to every asset
        mimics = _mimicking(z, f)
        factors, wrong_f = _repaired(f, mimics, spread, _limit(f, 0), 0, discards_beyond)
    if discards_beyond is not None:  # a row that is extreme as a whole cannot vouch for its cells
        lost = spread > discards_beyond
        z[lost], market[lost], spread = 0, 0, np.where(lost, 1, spread)
    regressors = np.column_stack([factors, market])
    for block in blocks(len(suspects), _BLOCK // len(y) + 1):
        chosen = suspects[block]
        is_shared = partial(_peers_swing_too, y, z, scale, chosen)
        new, wrong = _repaired(
            y[:, chosen], regressors, spread, limit, least, discards_beyond, is_shared
        )
        if wrong.any():
            returns = y.copy() if returns is y else returns
            returns[:, chosen], wrong_y[:, chosen] = new, wrong
    return Screened(returns, factors, wrong_y, wrong_f)


def _median_and_scale(y: Floats) -> tuple[Floats, Floats]:
    """An excess return that stands still is not zero, but it repeats the day before or after."""
    repeats = y[1:] == y[:-1]
    return median_and_scale(
        y, idle=np.pad(repeats, ((1, 0), (0, 0))) | np.pad(repeats, ((0, 1), (0, 0)))
    )


def _limit(x: Floats, least: float) -> float:
    """Deviations that both returns must exceed; more where few rows leave a deviation unsure."""
    limit = min(max(_LIMIT_PER_CELL * x.size ** (1 / 6), least), _MOST_LIMIT)
    return float(limit * (1 + _LEAST_ROWS / len(x)))


@np.errstate(over="ignore", invalid="ignore")
def _middle_and_spread(
    x: Floats, tail: float, size: float, runner: Runner
) -> tuple[Floats, Floats]:
    """Each row's median and deviation, from one sort; `tail` of a normal law lies beyond `size`."""

    @np.errstate(over="ignore")
    def quantiles(block: slice) -> Floats:
        ordered = x[block].astype(np.float32, order="C")  # sorts several times as fast
        ordered.sort(axis=1)
        last = np.full(len(ordered), x.shape[1] - 1)
        if np.isnan(ordered[:, -1]).any():
            last -= np.isnan(ordered).sum(axis=1)
        # Rounded inwards, so that in a narrow table a cell cannot excuse itself.
        low = np.ceil(tail * last).astype(np.intp)
        places = [low, last // 2, last - last // 2, last - low]
        return ordered[np.arange(len(last)), places].astype(np.float64)

    lower, below, above, upper = np.hstack(runner.by_blocks(quantiles, *x.shape))
    # Of two middle values the smaller, since in a table of two assets the other may be wrong.
    return np.clip(0.0, below, above), (upper - lower) / (2 * size)


def _mimicking(z: Floats, f: Floats) -> Floats:
    """A portfolio for each factor, whose weights on a row are the covariances on the other rows."""
    centred = f - row_quantiles(f.T, 0.5)
    reach = _ORDINARY * row_quantiles(np.abs(centred.T), 0.75)
    clipped = centred.clip(-reach, reach)
    return np.asarray(z @ (z.T @ clipped) - np.einsum("ti,ti->t", z, z)[:, None] * clipped)


def _predicted(x: Floats, regressors: Floats) -> tuple[Floats, Floats, Floats]:
    """Huber's fit of each column; the deviation that it leaves, and the share of the column's."""
    median, scale = _median_and_scale(x)
    centred, usual = x - median, row_quantiles(np.abs(regressors.T), 0.75)
    design = np.column_stack([np.ones(len(x)), regressors[:, usual > 0] / usual[usual > 0]])
    total, df_share = row_quantiles(np.abs(centred.T), 0.75), max(1 - design.shape[1] / len(x), 0.1)

    def deviation(left: Floats) -> Floats:
        """A share of `scale`, which knows of thin trading from ties that residuals have lost."""
        size = row_quantiles(np.abs(left.T), 0.75) / df_share
        share = np.divide(size, total, out=np.ones(len(size)), where=size < total)
        return np.asarray(scale * share)

    def bounded(left: Floats) -> Floats:
        limit = _ORDINARY * deviation(left)
        return left.clip(-limit, limit)

    fit = design @ huber_regression(centred, LeastSquares(design, ~np.isnan(x)), bounded, steps=1).T
    sd = deviation(centred - fit)
    return fit + median, sd, sd / scale


def _peers_swing_too(
    y: Floats, z: Floats, scale: Floats, chosen: Integers, rows: Integers, place: int
) -> bool:
    """Whether the assets most like ``chosen[place]`` make a third of its swing on the two `rows`.

    No factor shows a crash of one industry, but a wrong price is one asset's own. Likeness is the
    covariance of the clipped series `z` on the other rows.
    """
    column, swings = chosen[place], (y[rows[0]] - y[rows[1]]) / scale
    likeness = z[:, column] @ z - z[rows, column] @ z[rows]
    others = np.flatnonzero(~np.isnan(swings) & (np.arange(len(swings)) != column))
    peers = others[np.argsort(-likeness[others])[:_PEERS]]
    return len(peers) == _PEERS and bool(np.median(swings[peers] / swings[column]) > _UNDONE)


def _with_partners(rows: Integers, n: int) -> Integers:
    """(2, lags, cells): each row and those near it. Past an end a row meets itself, in vain."""
    partners = rows + _LAGS[:, None]
    return np.stack(
        np.broadcast_arrays(rows, np.where((partners < 0) | (partners >= n), rows, partners))
    )


def _undone(pair: Floats, expected: Floats, bar: Floats) -> tuple[Mask, Floats]:
    """Which pairs jump past `bar` and back in the unit that fits best; and their repairs."""
    found, new = np.zeros(pair.shape[1:], dtype=bool), pair.copy()
    excess = pair - expected
    # The series that swings is the wrong one, not the one that fails to follow it.
    likely = np.abs(pair[0] - pair[1]) > np.abs(expected[0] - expected[1])
    likely &= (excess[0] * excess[1] < 0) & (np.abs(excess) > _UNDONE * bar).all(axis=0)
    if likely.any():
        with np.errstate(invalid="ignore", divide="ignore"):  # a loss of over 100% in that unit
            growth = np.log1p(expected[:, likely] / _UNITS)
            jumps = np.log1p(pair[:, likely] / _UNITS) - growth
            left = np.nan_to_num(np.abs(jumps.sum(axis=1)) / np.abs(jumps).min(axis=1), nan=np.inf)
            best = left.argmin(axis=0), slice(None), np.arange(left.shape[1])
            unit, jump = _UNITS[best[0], 0, 0], jumps[best].T
            past = (unit * np.abs(jump) > bar[:, likely]).all(axis=0)
            found[likely] = past & (left.min(axis=0) < _UNDONE)
            new[:, likely] = unit * np.expm1(growth[best].T + jump.mean(axis=0))
    return found, new


def _repaired(
    x: Floats,
    regressors: Floats,
    spread: Floats,
    limit: float,
    least: float,
    discards_beyond: float | None,
    is_shared: Callable[[Integers, int], bool] = lambda rows, column: False,
) -> tuple[Floats, Mask]:
    expected, sd, unexplained = _predicted(x, regressors)
    sizes, wrong = np.abs(x - expected), np.zeros(x.shape, dtype=bool)
    rows, columns = np.nonzero(sizes > min(limit, discards_beyond or limit) * sd * spread[:, None])
    if not rows.size:
        return x, wrong
    # A cell's deviation is larger on a day when the assets scatter, and in a turbulent month.
    span, moves = min(_MONTH, len(x)), expected - expected.mean(axis=0)
    month = (rows - span // 2).clip(0, len(x) - span)[:, None] + np.arange(span)
    lately = row_quantiles(sizes[month, columns[:, None]], 0.5) / MEDIAN_SIZE
    pair = _with_partners(rows, len(x))
    usual = sd[columns] * spread[pair]
    # The worse a series is predicted, the less a large predicted move can be trusted.
    lately = np.maximum(lately, unexplained[columns] * np.abs(moves[pair, columns]))
    # Turbulence is much of what makes tails heavy, so half the limit is enough against it.
    # Each further row in which to come back is one more chance of a coincidence.
    bar = limit * np.maximum(usual, lately / 2) * np.abs(_LAGS[:, None]) ** (1 / 3)
    found, values = _undone(x[pair, columns], expected[pair, columns], np.maximum(bar, least))
    new, (lags, cells) = x.copy(), np.nonzero(found)
    for k in np.lexsort((pair.min(axis=0)[found], np.abs(_LAGS[lags]))):
        both = pair[:, lags[k], cells[k]], columns[cells[k]]
        if not wrong[both].any() and not is_shared(*both):
            new[both], wrong[both] = values[:, lags[k], cells[k]], True
    if discards_beyond is not None:
        deviation = np.maximum(usual, lately)[0, 0]
        extreme = (sizes[rows, columns] > discards_beyond * deviation) & ~wrong[rows, columns]
        lone = rows[extreme], columns[extreme]
        new[lone], wrong[lone] = expected[lone], True
    return (new if wrong.any() else x), wrong
