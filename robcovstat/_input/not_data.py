"""Warnings of what is in a table but is not data: missing-value codes, row numbers, a matrix.

Each looks at a few cells of every column first, so that a clean table costs next to nothing.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .messages import warn
from .types import Floats, Integers, Mask

if TYPE_CHECKING:
    from .table import Table

# The digits of 99, 9998, 888 and 99.99, which are chosen for no other purpose.
_NINES = re.compile(r"9+[6-9]|77+|88+|66+6|32767|32768")
_MOST_CODES = 3  # at one end of a column, such as 97, 98 and 99
_LEAST_ROWS, _ROWS_SCREENED = 10, 100
_ID = re.compile(
    r"(?i:(.*[\W_])?(id|no|nr|num|number|index|idx)|id[\W_].*|unnamed\W*\d*|#|seqn?|serial|"
    r"(row|record|case|obs|observation|subject|patient|participant|respondent|sample|person)"
    r"(id|no|nr|num|number|names?)?)\W?|.*[a-z](ID|Id)"
)
_MEASURE = re.compile(r"(?i)dose|conc|time|hour|day|week|month|year|date|age|rank|depth|^t$")


def check_is_data(table: Table) -> None:
    """It changes nothing."""
    if not _warn_if_a_matrix(table):
        warn_of_codes(table)
        _warn_of_row_numbers(table)


def _warn_if_a_matrix(table: Table) -> bool:
    x, (n, p) = table.values, table.values.shape
    if n != p or p < 3 or not np.isfinite(diagonal := x.diagonal()).all():
        return False
    # A matrix that was printed has lost digits, but the same ones on both sides.
    if not all(np.allclose(x[:k], x[:, :k].T, 1e-6, 0, equal_nan=True) for k in (1, p)):
        return False
    kind = "distance" if not diagonal.any() else "covariance"
    kind = "correlation" if np.allclose(diagonal, 1) else kind
    warn(
        f"{table.name} is square and symmetric, so it seems to be a {kind} matrix, and not rows "
        "of observations. Pass the table that it came from."
    )
    return True


def warn_of_codes(table: Table) -> None:
    """Of a round value that recurs far outside the rest of its column."""
    x, found = table.values, defaultdict[float, dict[int, int]](dict)
    if len(x) < _LEAST_ROWS:
        return
    ends = np.array([np.fmin.reduce(x), np.fmax.reduce(x)])
    for column in _suspects(x, ends).tolist():
        for code, count in _codes_in(x[:, column]):
            found[code][column] = count
    for code, counts in found.items():
        # Single cells in several columns are a code only if the value is good for nothing else.
        if (sum if _is_nines(code) else max)(counts.values()) > 1:
            columns = np.union1d(list(counts), np.flatnonzero(ends[0] == min(code, -9.5)))
            columns = columns[(x[:, columns] == code).any(axis=0)]
            shown = f"{code:.7g}"
            warn(
                f"{table.name} has {shown} far outside the other values of columns "
                f"{table.names(columns, 8)}, in {(x[:, columns] == code).sum():,} cells. If it is "
                f"a code for a missing value, make it NaN, or read the file with missing={shown}."
            )


def _suspects(x: Floats, ends: Floats) -> Integers:
    """The columns that end on a round value, with a gap beside it or beside another code.

    Some rows serve, since more could only narrow a gap.
    """
    columns = np.flatnonzero(_may_be_round(ends).any(axis=0))
    if not len(columns):
        return columns
    some = x[:: max(1, len(x) // _ROWS_SCREENED), columns]
    some = np.sort(np.vstack([ends[:, columns], some]), axis=0)
    with np.errstate(invalid="ignore"):
        widest, span = np.fmax.reduce(np.diff(some, axis=0)), np.ptp(ends[:, columns], axis=0)
    # A negative code stands apart from positive values, however far those spread.
    has_sign = some[0] <= -9
    has_sign[has_sign] = ((some[:, has_sign] < 0) <= _may_be_round(some[:, has_sign])).all(axis=0)
    return np.asarray(columns[(widest > span / 5) | has_sign])


def _may_be_round(values: Floats) -> Mask:
    """At most two decimals. Zero is a real value too often, and so is any small positive one."""
    hundredths = 100 * values.clip(-1e30, 1e30)
    is_short = np.abs(hundredths - hundredths.round()) <= 1e-7 * np.abs(hundredths)
    return np.asarray(is_short & ((values <= -1) | (values >= 8)) & np.isfinite(values))


def _digits(value: float) -> str:
    """Its significant digits, as single precision would hold them."""
    return f"{abs(value):.6e}".partition("e")[0].replace(".", "").rstrip("0")


def _is_nines(value: float) -> bool:
    digits = str(int(abs(value))) if value.is_integer() and abs(value) < 1e15 else _digits(value)
    return abs(value) > 50 and bool(_NINES.fullmatch(digits))


def _is_round(value: float) -> bool:
    return _is_nines(value) or (len(_digits(value)) == 1 and (value <= -1 or value >= 8))


def _codes_in(column: Floats) -> Iterator[tuple[float, int]]:
    """Each code, and how often it occurs."""
    column = column[np.isfinite(column)]
    if len(column) < _LEAST_ROWS or not any(map(_is_round, (column.min(), column.max()))):
        return
    values, counts = np.unique(column, return_counts=True)
    for side in slice(None), slice(None, None, -1):
        inward, how_often = values[side], counts[side]
        for k in range(1, min(_MOST_CODES, len(values) - 2) + 1):
            if not _is_round(inward[k - 1]):
                break
            if _is_far(inward[k - 1], inward[k:], how_often[k:]):
                yield from zip(inward[:k].tolist(), how_often[:k].tolist(), strict=True)
                break


def _is_far(code: float, rest: Floats, counts: Integers) -> bool:
    """`rest` are the column's other distinct values, nearest first.

    The plainer a code, the nearer it may be. A floor or a top code lies at the edge of the rest.
    """
    gap = abs(rest[0] - code)
    ranges = gap / abs(rest[-1] - rest[0])
    is_scale = bool((np.abs(np.diff(rest)) == 1).all())  # such as answers from 1 to 5
    if code < 0 <= rest.min():
        return code <= -9 or (gap > 1 and ranges > 0.25 and len(rest) > 3)
    if _is_nines(code):
        return bool(ranges > 0.5)
    if code in (8, 9):  # a scale ends at a common value, and a count thins out
        return bool(is_scale and gap >= 3 and counts[0] >= 5)
    # Doses such as 1, 10 and 1,000 are few, and are no scale.
    return bool(ranges > 3 and (is_scale or len(rest) >= _LEAST_ROWS))


def is_id_name(name: object) -> bool:
    return bool(_ID.fullmatch(str(name)))


def _warn_of_row_numbers(table: Table) -> None:
    x, (n, p) = table.values, table.values.shape
    if n < _LEAST_ROWS or p < 2:
        return
    head = x[:_LEAST_ROWS]
    whole = np.flatnonzero((head == head.round()).all(axis=0))
    likely = (head[1:, whole] > head[:-1, whole]).all(axis=0)
    if table.columns is not None:
        likely |= np.fromiter(map(is_id_name, table.columns[whole].tolist()), bool, len(whole))
    if found := [k for k in whole[likely].tolist() if _numbers_the_rows(table, k)]:
        warn(
            f"{table.name} has columns that seem only to number the rows: "
            f"{table.names(np.array(found))}. If so, make them the index, or drop them."
        )


def _numbers_the_rows(table: Table, k: int) -> bool:
    """By its name, if no value repeats. Else it must count upwards, and explain no other column."""
    x, name = table.values[:, k], "" if table.columns is None else str(table.columns[k])
    if not np.isfinite(x).all() or _MEASURE.search(name):
        return False
    steps = np.diff(x)
    counts_up = steps.min() >= 1 and np.mean(steps == 1) > 0.75
    if is_id_name(name):
        # "Number" may name a count, which is neither in order nor packed so closely.
        is_packed = np.ptp(x) < 2 * len(x) or steps.min() >= 1 or name.lower().endswith("id")
        return bool(is_packed and not (x % 1).any() and len(np.unique(x)) == len(x))
    if not counts_up:
        return False
    others = np.nan_to_num(np.delete(table.values, k, axis=1)[:, :1000]).argsort(0).argsort(0)
    trends = np.abs(np.corrcoef(np.arange(len(x)), others.T)[0, 1:])
    by_chance = (1 + np.sqrt(2 * np.log(len(trends) + 1))) / np.sqrt(len(x))
    return bool(trends.max() < np.clip(by_chance, 0.5, 0.9))
