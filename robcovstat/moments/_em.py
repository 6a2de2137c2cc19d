"""The centre and second moment of a table with missing values, by the EM algorithm.

The E-step puts each missing cell at its conditional mean under a normal law. The M-step adds those
cells' conditional covariances to the sum of squares (Dempster, Laird and Rubin, 1977). That is
valid where values are missing at random.
"""

from typing import NamedTuple

import numpy as np

from .._input.types import Floats
from .._matrices.conditional import DenseLaw, Patterns
from .._matrices.low_rank import LowRankPlusSparse
from ..stages._series import FLOOR
from ._iteration import State, Update, first_state, iterate
from ._table import Moment, WeightedTable, column_means


class Fitted(NamedTuple):
    moment: Moment
    state: State | None  # None if nothing is missing


class _Filled(NamedTuple):
    rows: Floats
    uncertainty: LowRankPlusSparse  # the mean of the rows' conditional covariances
    state: State | None


def em_moment(table: WeightedTable, start: State | None = None) -> Fitted:
    """No matrix is larger than the table. `start` is from a table that is much the same."""
    (n, p), shares, roots = table.values.shape, table.shares, np.sqrt(table.weights)
    centre = column_means(table.values, shares * table.weights)
    x = table.centred(centre)
    if not np.isnan(x).any():
        second = LowRankPlusSparse.plus_diagonal(x.T * np.sqrt(shares), np.zeros(p))
        return Fitted(Moment(centre, x, second), None)
    is_wide = p >= n if start is None else start.is_transposed
    x, uncertainty, state = (_by_columns if is_wide else _by_rows)(table, x, start)
    shift = (shares * roots) @ x / (shares @ table.weights)
    x = x - np.outer(roots, shift)
    root = np.hstack([x.T * np.sqrt(shares), uncertainty.root])
    return Fitted(Moment(centre + shift, x, LowRankPlusSparse(root, uncertainty.sparse)), state)


def _by_rows(table: WeightedTable, x: Floats, start: State | None) -> _Filled:
    """Each row is filled from its other cells, under the covariance of the columns."""
    patterns, shares, roots = Patterns(np.isnan(x)), table.shares, np.sqrt(table.weights)
    x, total = np.where(patterns.missing, 0.0, x), shares @ table.weights
    spread = roots[:, None] * ~patterns.missing

    def update(centre: Floats, covariance: Floats) -> Update:
        law = DenseLaw(covariance, x - spread * centre, patterns, shares)
        shift, uncertainty = (shares * roots) @ law.filled / total, law.uncertainty()
        squares = law.filled.T * shares @ law.filled - total * np.outer(shift, shift)
        return Update(centre + shift, squares + uncertainty, law, uncertainty, centre)

    observed = shares @ ~patterns.missing
    start = start or first_state(
        x * np.sqrt(shares)[:, None], observed, table.effective_rows, False
    )
    state, last = iterate(update, start, observed, table.effective_rows)
    values, vectors = np.linalg.eigh(last.uncertainty)
    root = vectors * np.sqrt(np.maximum(values, 0))
    filled = last.law.filled + np.outer(roots, last.origin)
    return _Filled(filled, LowRankPlusSparse.plus_diagonal(root, np.zeros(len(root))), state)


def _by_columns(table: WeightedTable, x: Floats, start: State | None) -> _Filled:
    """The same on the transposed table, as Allen and Tibshirani (2010) do.

    Each standardised column is filled from its other cells, under the covariance of the rows. Of
    the missing cells' covariance, only the variances are kept.
    """
    (n, p), missing = x.shape, np.isnan(x)
    sd = np.sqrt(np.maximum(column_means(x**2, np.ones(n)), FLOOR**2))
    columns, patterns = np.where(missing, 0.0, x / sd).T.copy(), Patterns(missing.T.copy())
    # A column's unknown mean moves it along this direction. It gets a wide prior in the E-step,
    # and is taken out in the M-step.
    level = np.sqrt(table.weights / table.weights.sum())

    def update(centre: Floats, covariance: Floats) -> Update:
        law = DenseLaw(covariance + n * np.outer(level, level), columns, patterns)
        uncertainty = law.uncertainty()
        squares = (law.filled.T @ law.filled + uncertainty) / p
        squares -= np.outer(level, level @ squares)
        return Update(centre, squares - np.outer(squares @ level, level), law, uncertainty, centre)

    observed = 1 - missing.mean(axis=1)
    start = start or first_state(columns / np.sqrt(p), observed, p, True)
    state, last = iterate(update, start, observed, p)
    # A missing cell gets its row's mean conditional variance, on its own column's scale of noise.
    of_rows = np.maximum(last.uncertainty.diagonal(), 0) / np.maximum(missing.sum(axis=1), 1)
    noise = sd**2 * last.law.distances / np.maximum(patterns.sizes - 1, 1)
    variances = (table.shares * of_rows) @ missing * noise
    uncertainty = LowRankPlusSparse.plus_diagonal(np.empty((p, 0)), variances)
    return _Filled(last.law.filled.T * sd, uncertainty, state)
