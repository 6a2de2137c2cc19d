"""The centre and second moment of a table with missing values, by the EM algorithm.

The E-step puts each missing cell at its conditional mean under a normal law. The M-step adds those
cells' conditional covariances to the sum of squares (Dempster, Laird and Rubin, 1977). That is
valid where values are missing at random.

With groups, each M-step divides by the rows less the centres, and not by the rows. That is close
to restricted maximum likelihood. Plain maximum likelihood would be too small in small groups.
"""

from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats
from .._matrices.conditional import DenseLaw, Patterns
from .._matrices.low_rank import LowRankPlusSparse
from ..stages._series import FLOOR
from ._iteration import PRIOR_ROWS, State, Update, first_state, iterate
from ._table import Moment, WeightedTable, column_means


class Fitted(NamedTuple):
    moment: Moment
    state: State | None  # None if nothing is missing


class _Filled(NamedTuple):
    rows: Floats
    uncertainty: LowRankPlusSparse  # the mean of the rows' conditional covariances
    state: State | None


def em_moment(
    table: WeightedTable, start: State | None = None, prior_rows: float = PRIOR_ROWS
) -> Fitted:
    """No matrix is larger than the table. `start` is from a table that is much the same."""
    (n, p), shares, groups = table.values.shape, table.design.shares, table.design.groups
    centre = groups.means(table.values, shares * table.weights)
    x = table.centred(centre)
    if not np.isnan(x).any():
        second = LowRankPlusSparse.plus_diagonal(x.T * np.sqrt(shares), np.zeros(p))
        return Fitted(Moment(centre, x, second), None)
    is_wide = p >= n if start is None else start.is_transposed
    x, uncertainty, state = (_by_columns if is_wide else _by_rows)(table, x, start, prior_rows)
    roots = np.sqrt(table.weights)[:, None]
    shift = groups.means(x / roots, shares * table.weights)
    x = x - roots * groups.on_rows(shift)
    root = np.hstack([x.T * np.sqrt(shares), uncertainty.root])
    return Fitted(Moment(centre + shift, x, LowRankPlusSparse(root, uncertainty.sparse)), state)


def _by_rows(table: WeightedTable, x: Floats, start: State | None, prior_rows: float) -> _Filled:
    """Each row is filled from its other cells, under the covariance of the columns."""
    design, patterns, roots = table.design, Patterns(np.isnan(x)), np.sqrt(table.weights)
    shares, groups, n = design.shares, design.groups, design.effective_rows
    totals = nonzero(groups.totals(shares * table.weights))[:, None]
    x, spread = np.where(patterns.missing, 0.0, x), roots[:, None] * ~patterns.missing
    # The conditional covariances make up just the effective rows that a column lacks. Those are
    # fewer than its missing cells where a whole group lacks it, since that spares a centre.
    observed, lacking = design.observed_shares(~patterns.missing), shares @ patterns.missing
    owed = np.sqrt(np.clip(1 - observed, 0, lacking) / nonzero(lacking))

    def update(centre: Floats, covariance: Floats) -> Update:
        law = DenseLaw(covariance, x - spread * groups.on_rows(centre), patterns, shares)
        shift = groups.sums(law.filled, shares * roots) / totals
        uncertainty = law.uncertainty() * np.outer(owed, owed)
        squares = law.filled.T * shares @ law.filled - (totals * shift).T @ shift
        return Update(centre + shift, squares + uncertainty, law, uncertainty, centre)

    start = start or first_state(x * np.sqrt(shares)[:, None], observed, n, groups.size, False)
    state, last = iterate(update, start, observed, n, prior_rows)
    values, vectors = np.linalg.eigh(last.uncertainty)
    root = vectors * np.sqrt(np.maximum(values, 0))
    filled = last.law.filled + roots[:, None] * groups.on_rows(last.origin)
    return _Filled(filled, LowRankPlusSparse.plus_diagonal(root, np.zeros(len(root))), state)


def _by_columns(table: WeightedTable, x: Floats, start: State | None, prior_rows: float) -> _Filled:
    """The same on the transposed table, as Allen and Tibshirani (2010) do.

    Each standardised column is filled from its other cells, under the covariance of the rows. Of
    the missing cells' covariance, only the variances are kept.
    """
    (n, p), missing, groups = x.shape, np.isnan(x), table.design.groups
    sd = np.sqrt(np.maximum(column_means(x**2, np.ones(n)), FLOOR**2))
    columns, patterns = np.where(missing, 0.0, x / sd).T.copy(), Patterns(missing.T.copy())
    # A column's unknown centres move it in the space that this projects on. They get a wide prior
    # in the E-step, and are taken out in the M-step.
    level = np.sqrt(table.weights / groups.totals(table.weights)[groups.codes])
    on_centres = np.outer(level, level) * (groups.codes[:, None] == groups.codes)

    def less_centres(matrix: Floats) -> Floats:
        return matrix - level[:, None] * groups.on_rows(groups.sums(matrix, level))

    def update(centre: Floats, covariance: Floats) -> Update:
        law = DenseLaw(covariance + n * on_centres, columns, patterns)
        uncertainty = law.uncertainty()
        squares = less_centres(less_centres(law.filled.T @ law.filled + uncertainty).T) / p
        return Update(centre, squares, law, uncertainty, centre)

    observed = 1 - missing.mean(axis=1)
    start = start or first_state(columns / np.sqrt(p), observed, p, 0, True)
    state, last = iterate(update, start, observed, p, prior_rows)
    # A missing cell gets its row's mean conditional variance, on its own column's scale of noise.
    of_rows = np.maximum(less_centres(last.uncertainty).diagonal(), 0)
    of_rows /= np.maximum(missing.sum(axis=1), 1)
    df = patterns.sizes - np.count_nonzero(groups.counts(x), axis=0)
    noise = sd**2 * last.law.distances / np.maximum(df, 1)
    variances = (table.design.shares * of_rows) @ missing * noise
    uncertainty = LowRankPlusSparse.plus_diagonal(np.empty((p, 0)), variances)
    return _Filled(last.law.filled.T * sd, uncertainty, state)
