"""Numbers that are not data: wavelengths above a table, or positions and lengths beside it."""

import re

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.types import Floats
from ._cells import Cells
from ._names import key
from ._numbers import parse_numbers
from ._text import Row

_ANNOTATION = re.compile(
    r"(gene|tx|transcript|exon|chrom|feature|effective|eff)?(start|end|stop|length|len|width)(pos|position|bp)?"
    r"|chr|chrom|chromosome|seqnames?|strand|pos|position|gc|gccontent|id|uid|taxid"
    r"|(gene|probe|probeset|transcript|feature|protein|tax)s?id|(entrez|ensembl|hgnc).*"
    r"|wave(length|number)s?(nm|um|cm1)?|nm|cm1|ramanshift(cm1)?|mz|ppm"
)
# A few values may rise in a row by chance, but hardly so many.
_LEAST_RISING = 8
# A line of numbers is of another kind if it lies so many times further out than the others vary.
_FAR = 20


def is_axis(first: Row, body: list[Row], decimal: str | None) -> bool:
    """Whether a first row of numbers is a scale, such as wavelengths, and not an observation."""
    values = _numbers_under(first, body, decimal)
    return len(values) > 2 and _is_scale(values[0], values[1:])


def stands_apart(first: Row, body: list[Row], decimal: str | None) -> bool:
    """Whether a first row of whole numbers is above fractions, or far from what is below."""
    if min((values := _numbers_under(first, body, decimal)).shape) < 2:
        return False
    line, others = values[0], values[1:]
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    is_far = np.maximum(line - high, low - line) > 2 * (high - low) + 10
    return bool(np.mean(others % 1 == 0) < 0.05 or is_far.mean() > 0.5)


def _numbers_under(first: Row, body: list[Row], decimal: str | None) -> Floats:
    """That row and some below, without the first column, which may hold labels."""
    rows = [row.cells[1:] for row in [first, *body[:50]] if len(row.cells) == len(first.cells)]
    columns = list(range(len(rows[0])))
    try:
        values = parse_numbers(pd.DataFrame(rows, dtype=object), columns, rows[0], decimal)[0]
    except ValueError:  # which reading the table will report
        return np.empty((0, 0))
    return values[:, ~np.isnan(values[0])]


def _is_scale(line: Floats, others: Floats) -> bool:
    """It only rises or only falls, and does so in even steps or far from the other lines."""
    if len(line) < 2 or not _is_monotone(line):
        return False
    if len(line) >= _LEAST_RISING and _is_even(line) and not any(map(_is_even, others[:5])):
        return True
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    return bool(np.mean(np.maximum(line - high, low - line) > _FAR * (high - low)) > 0.8)


def _is_monotone(line: Floats) -> bool:
    steps = np.diff(line)
    return bool((steps > 0).all() or (steps < 0).all())


def _is_even(line: Floats) -> bool:
    steps = np.diff(line)
    return bool(np.ptp(steps) < 0.2 * abs(steps.mean()))


def annotations(cells: Cells) -> list[int]:
    """Of a table with a row for each variable, the columns that describe the variables.

    A column is one by its name, or as a scale or far larger numbers at either end of the table.
    """
    found = [k for k, name in cells.names.items() if _ANNOTATION.fullmatch(key(name))]
    rest = [k for k in cells.names if k not in found]
    numbers = cells.readable(list(dict.fromkeys(rest[:12] + rest[-12:])))
    for side in rest[:6], rest[:-7:-1]:
        for k in (k for k in side if k in numbers and k not in found):
            others = np.array([x for j, x in numbers.items() if j != k and j not in found])
            if len(others) < 3 or not _is_apart(numbers[k], others):
                break
            found.append(k)
    return sorted(found) if len(found) < len(cells.names) else []


def _is_apart(column: Floats, others: Floats) -> bool:
    if (
        len(column) >= _LEAST_RISING
        and _is_monotone(column)
        and not any(map(_is_monotone, others[-3:]))
    ):
        return True
    sizes = np.nansum(np.abs(others), axis=1)
    is_whole = len(column) >= _LEAST_RISING and (column % 1 == 0).all()
    typical = np.median(np.abs(column)) * len(column)
    return _is_scale(column, others) or bool(is_whole and typical > _FAR * np.median(sizes))


def warn_of_annotations(names: list[str]) -> None:
    warn(
        f"columns {listing(names)} seem to describe the variables, and were not taken for "
        "observations. To choose for yourself, name the columns that are not data: ignore=NAMES."
    )
