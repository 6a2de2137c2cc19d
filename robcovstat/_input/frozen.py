"""Prices that stop moving for longer than thin trading explains.

A frozen price has a return of zero, or of minus the risk-free rate, which is not known here. So a
stretch is frozen where the return changes by next to nothing, beside the asset's other days.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from .date_labels import are_dates
from .messages import listing, warn
from .table import Table
from .types import Floats, Integers, Mask

# About a month of trading days. Any such run holds a whole block of half its length.
_LEAST_ROWS = 20
_BLOCK = _LEAST_ROWS // 2
# A share of the usual change: above what a risk-free rate does, and below an asset's calm spells.
_STILL = 1 / 20
# The same as a share of a column's whole range, which is several times its usual change.
_STILL_RANGE = _STILL / 2
# So many of the largest changes may come from wrong prices, and do not set the scale.
_EXTREME_CHANGES = 7
# A run is thin trading unless it is as unlikely as this: one false alarm in 1,000 panels of 10,000.
_CHANCE = 1e-7
# From so many moving days on, a rate can be told from a return.
_DAYS_TO_TELL_A_RATE = 12
_MOST_LISTED = 20


class Stretch(NamedTuple):
    """Positions in a table; `last` is included."""

    column: int
    first: int
    last: int


def check_not_frozen(returns: Table, row_numbers: Integers) -> None:
    """`row_numbers` name the rows of a table that has no index."""
    if not (found := frozen_stretches(returns.values)):
        return
    rows = pd.Index(row_numbers) if returns.index is None else returns.index
    columns = pd.RangeIndex(returns.values.shape[1]) if returns.columns is None else returns.columns
    listed = "; ".join(f"column {describe(s, rows, columns)}" for s in found[:_MOST_LISTED])
    rest = f"; and {len(found) - _MOST_LISTED} more" if len(found) > _MOST_LISTED else ""
    warn(
        f"returns looks like a frozen price in {listed}{rest}. Such an asset seems safer than it "
        'is. Set those returns to NaN and pass nan_policy="pairwise", or drop the column, as you '
        "must if few returns are left."
    )


def describe(stretch: Stretch, rows: pd.Index, columns: pd.Index) -> str:
    first, last = rows[stretch.first], rows[stretch.last]
    if isinstance(first, pd.Timestamp) and first == first.normalize() and last == last.normalize():
        first, last = first.date(), last.date()
    unit = "from" if are_dates(rows) else "rows"
    return f"{listing([columns[stretch.column]])}, {unit} {first} to {last}"


def frozen_stretches(values: Floats) -> list[Stretch]:
    """By column, then by row. NaN is skipped, and a constant column is left to other checks."""
    if len(values) < _LEAST_ROWS:
        return []
    found = []
    with np.errstate(all="ignore"):  # infinite values are refused later, by name
        suspects, tiny = _suspects(values)
        for column in np.flatnonzero(suspects).tolist():
            rows = np.flatnonzero(np.isfinite(values[:, column]))
            if len(rows) >= _LEAST_ROWS:
                runs = _frozen_runs(values[rows, column], tiny)
                found += [Stretch(column, int(rows[a]), int(rows[b])) for a, b in runs]
    return found


def _suspects(values: Floats) -> tuple[Mask, float]:
    """A quick screen for columns with a flat block, and a range that is tiny in this table."""
    high = values[::_BLOCK].copy()
    low = high.copy()
    for offset in range(1, _BLOCK):
        rows = np.ascontiguousarray(values[offset::_BLOCK])
        np.fmax(high[: len(rows)], rows, out=high[: len(rows)])
        np.fmin(low[: len(rows)], rows, out=low[: len(rows)])
    top = np.fmax.reduce(high)
    width = top - np.fmin.reduce(low)
    varies = width > 0
    if not varies.any():
        return varies, 0.0
    tiny = _STILL_RANGE * float(np.median(width[varies]))
    flat = np.fmin.reduce((high - low)[: len(values) // _BLOCK]) <= _STILL_RANGE * width
    return varies & (flat | ((top <= 0) & (width <= tiny))), tiny


def _frozen_runs(series: Floats, tiny: float) -> list[tuple[int, int]]:
    if series.max() <= 0 and np.ptp(series) <= tiny:  # minus the risk-free rate, and nothing else
        return [(0, len(series) - 1)]
    changes = np.abs(np.diff(series))
    ordered = np.sort(changes)
    if runs := _runs_within(series, changes, _tolerance(ordered, _EXTREME_CHANGES)):
        return runs
    # The few largest changes may be all the trading there was, if the rest is tiny in this table.
    runs = _runs_within(series, changes, _tolerance(ordered, 0))
    return [(first, last) for first, last in runs if np.ptp(series[first : last + 1]) <= tiny / 4]


def _runs_within(series: Floats, changes: Floats, tolerance: float) -> list[tuple[int, int]]:
    quiet = np.concatenate([[False], changes <= tolerance, [False]])
    edges = np.flatnonzero(quiet[1:] != quiet[:-1]).reshape(-1, 2)
    runs = edges[edges[:, 1] - edges[:, 0] + 1 >= _LEAST_ROWS].tolist()
    if not runs:
        return []
    runs.sort(key=lambda run: run[0] - run[1])
    # A lone day without a trade has no quiet neighbour, but lies at the value of the long run.
    level = series[sum(runs[0]) // 2]
    moving = ~(quiet[1:] | quiet[:-1] | (np.abs(series - level) <= tolerance))
    rest, found = np.ones(len(series), dtype=bool), []
    for first, last in runs:
        if _is_chance(last - first + 1, int(moving.sum()), int(rest.sum())):
            break
        rest[first : last + 1] = False
        found.append(_trimmed(changes, first, last, tolerance))
    return [] if not found or _is_rate(series, moving) else sorted(found)


def _tolerance(ordered: Floats, extreme: int) -> float:
    """The largest level that is a small share of the median change above it."""
    tolerance = _STILL * ordered[-1 - extreme]
    while len(above := ordered[np.searchsorted(ordered, tolerance, "right") :]):
        lower = _STILL * above[len(above) // 2]
        if lower >= tolerance:
            break
        tolerance = lower
    return float(tolerance)


def _is_chance(length: int, moving: int, n: int) -> bool:
    """Whether `moving` days, placed at random among n, could well leave a gap of this length."""
    # Each of moving + 1 gaps is that long with probability C(n − length, moving) / C(n, moving).
    log_one = math.lgamma(n - length + 1) - math.lgamma(n - length - moving + 1)
    log_one -= math.lgamma(n + 1) - math.lgamma(n - moving + 1)
    return (moving + 1) * math.exp(log_one) > _CHANCE


def _is_rate(series: Floats, moving: Mask) -> bool:
    """A bill's return may rest for years; when it moves, it keeps its sign or follows its past."""
    moves = series[moving]
    if len(moves) < _DAYS_TO_TELL_A_RATE:
        return False
    # The mean squared change is twice the variance for independent draws.
    return bool(moves.min() >= 0 or np.mean(np.diff(moves) ** 2) < moves.var() / 4)


def _trimmed(changes: Floats, first: int, last: int, tolerance: float) -> tuple[int, int]:
    """The run without the days at its ends that traded, and only happened to move little."""
    edge = _LEAST_ROWS // 5
    # The first term allows for a risk-free rate's noise, and the second for its rare steps.
    inner = max(2 * changes[first + edge : last - edge].max(), tolerance / 10)
    early = np.flatnonzero(changes[first : first + edge] > inner)
    late = np.flatnonzero(changes[last - edge : last] > inner)
    return (
        first + int(early[-1]) + 1 if early.size else first,
        last - edge + int(late[0]) if late.size else last,
    )
