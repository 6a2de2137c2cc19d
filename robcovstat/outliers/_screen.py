"""The search on a whole table: its measured columns given its tied ones, and those alone."""

import math
from collections.abc import Callable

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._kernels.runner import Runner
from ..stages._series import row_quantiles
from ._scales import reweighted_sd
from ._search import Search
from ._ties import standardised_ties, tied_verdict, without_heaps
from ._verdict import Verdict

# In standard deviations. Further out, a cell would drown the rest of its row in rounding.
_FARTHEST = 1e3
# With fewer rows a column than this, a row that has a copy is predicted by it.
_FEW_ROWS = 3
# A larger share of equal rows would be most of the half that the search starts from.
_MOST_COPIES = 0.1


def screen(
    y: Floats, tied: Mask, cutoff: float, runner: Runner, tick: Callable[[], object]
) -> Verdict:
    """Of columns that vary. A row with no cell has NaN for its p-value and its distance."""
    (n, p), present = y.shape, y == y
    z, strays = np.empty((n, p)), np.zeros((n, p), dtype=bool)
    z[:, tied], strays[:, tied] = standardised_ties(y[:, tied])
    centred = y[:, ~tied] - row_quantiles(y[:, ~tied].T, 0.5)
    z[:, ~tied] = centred / reweighted_sd(without_heaps(centred))
    near = z.clip(-_FARTHEST, _FARTHEST)

    found = Verdict(
        np.full(n, np.nan), np.zeros(n), 0.0, np.full((n, p), np.nan),
        np.zeros((n, p), dtype=bool), np.zeros(n, dtype=bool), np.zeros((n, p), dtype=bool),
    )  # fmt: skip
    inflation = 0.0
    for columns in (each for each in (~tied, tied) if each.any()):
        rows = np.flatnonzero(present[:, columns].any(axis=1))
        cells = np.ix_(rows, columns)
        copies: Integers | slice = slice(None)
        if columns is tied:
            part = tied_verdict(near[cells], strays[cells], cutoff, runner)
        else:
            table, copies = _with_few_copies(np.where(strays, np.nan, near)[rows])
            part = Search(table, columns, runner, tick).verdict(cutoff)
        # Bonferroni's bound, with the level shared out by the number of cells.
        share = present[cells].sum(axis=1) / present[rows].sum(axis=1)
        found.pvalues[rows] = np.fmin(
            found.pvalues[rows], np.minimum(part.pvalues[copies] / share, 1)
        )
        found.squares[rows] += part.squares[copies]
        found.unfit_rows[rows] |= part.unfit_rows[copies]
        found.residuals[cells], found.cells[cells] = part.residuals[copies], part.cells[copies]
        found.unfit_cells[cells] = part.unfit_cells[copies]
        inflation += part.inflation * float(columns.mean())
    stretch = np.maximum(np.abs(z) / _FARTHEST, 1)
    return found._replace(inflation=inflation, residuals=found.residuals * stretch)


def _with_few_copies(z: Floats) -> tuple[Floats, Integers]:
    """The rows to search, and the place among them of each row, or of a copy of it."""
    n, p = z.shape
    most = 1 if n <= _FEW_ROWS * p else math.ceil(_MOST_COPIES * n)
    marks = (np.nan_to_num(z, nan=np.pi) * np.log(np.arange(2, p + 2))).sum(axis=1)
    order = np.argsort(marks)
    firsts = np.searchsorted(marks[order], marks[order])
    is_taken, places = np.arange(n) < firsts + most, np.empty(n, dtype=np.intp)
    places[order] = (np.cumsum(is_taken) - 1)[firsts]
    return z[order[is_taken]], places
