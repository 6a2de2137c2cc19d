"""The search on a whole table: its measured columns given its tied ones, and those alone."""

import math
from collections.abc import Callable

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._kernels.runner import Runner
from ..stages._series import row_quantiles
from ._order import Order, row_marks
from ._scales import reweighted_sd
from ._search import Search
from ._ties import standardised_ties, tied_verdict, without_heaps
from ._verdict import Verdict

# In standard deviations. Further out, a cell would drown the rest of its row in rounding.
_FARTHEST = 1e3
# With no more rows a column than this, a row that has a copy is predicted by it.
_FEW_ROWS = 3
# A larger share of equal rows would be most of the half that the search starts from.
_MOST_COPIES = 0.1


def screen(
    y: Floats, tied: Mask, cutoff: float, runner: Runner, tick: Callable[[], object]
) -> Verdict:
    """Of columns that vary. A row with no cell has NaN for its p-value."""
    z, strays = np.empty(y.shape), np.zeros(y.shape, dtype=bool)
    z[:, tied], strays[:, tied] = standardised_ties(y[:, tied])
    centred = y[:, ~tied] - row_quantiles(y[:, ~tied].T, 0.5)
    z[:, ~tied] = centred / reweighted_sd(without_heaps(centred))
    order = Order.of(near := z.clip(-_FARTHEST, _FARTHEST))
    near, strays = order.applied(near), strays[np.ix_(order.rows, order.columns)]
    tied, present, found = tied[order.columns], near == near, Verdict.of_nothing(*y.shape)

    def add(part: Verdict, rows: Mask, columns: Mask) -> Verdict:
        shares = present[rows][:, columns].sum(axis=1) / present[rows].sum(axis=1)
        return found.joined(part, order.rows[rows], order.columns[columns], shares)

    if (rows := present[:, ~tied].any(axis=1)).any():
        table, places = _with_few_copies(np.where(strays, np.nan, near)[rows])
        found = add(Search(table, ~tied, runner, tick).verdict(cutoff).of_rows(places), rows, ~tied)
    if (rows := present[:, tied].any(axis=1)).any():
        cells = np.ix_(rows, tied)
        found = add(tied_verdict(near[cells], strays[cells], cutoff, runner), rows, tied)
    stretch = order.signs * np.maximum(np.abs(z) / _FARTHEST, 1)
    return found._replace(residuals=found.residuals * stretch)


def _with_few_copies(z: Floats) -> tuple[Floats, Integers]:
    """The rows to search, and the place among them of each row, or of a copy of it."""
    (n, p), marks = z.shape, row_marks(z)
    most = 1 if n <= _FEW_ROWS * p else math.ceil(_MOST_COPIES * n)
    order = np.argsort(marks)
    firsts = np.searchsorted(marks[order], marks[order])
    is_taken, places = np.arange(n) < firsts + most, np.empty(n, dtype=np.intp)
    places[order] = (np.cumsum(is_taken) - 1)[firsts]
    return z[order[is_taken]], places
