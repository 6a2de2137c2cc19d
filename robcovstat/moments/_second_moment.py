"""The steps from a table to its centre and second moment.

Standardise the columns, shrink extreme cells, cap the rows, fill in missing cells, and give the
variances back what the cap took. With many rows nothing is capped, and this is the sample
covariance.
"""

from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.messages import warn
from .._input.types import Floats, Integers, Mask
from .._matrices.low_rank import LowRankPlusSparse
from ..exceptions import ConvergenceWarning
from ..stages._capping import capping_weights, without_extreme_cells
from ..stages._limits import cell_limits
from ..stages._series import FLOOR, row_quantiles
from ._em import Fitted, em_moment
from ._table import Design, Moment, WeightedTable, column_means

# With one, the loss on normal rows is 5% higher. More gain nothing.
_REWEIGHTINGS = 2
# A cell that is further out, in typical distances from the median, would overflow a fourth power.
_FARTHEST = 1e30
# At 2, the real spectra and tumours have a held-out loss that is 0.01 worse.
_STANDARD_ERRORS = 3
# Added to the correlations, in units of p / n, so that distances exist for any p. At 0.1 they miss
# the small eigenvalues of real spectra, whose held-out loss is then 0.04 worse.
_RIDGE = 0.02
UNCONVERGED = (
    "the EM algorithm did not converge, so the entries of columns with many missing values may be "
    "off. Leave out those with the fewest values."
)


class SecondMoment(NamedTuple):
    """The data's covariance is ``moment.second.scaled(unit * corrections)``."""

    centres: Floats  # a row for each group
    unit: Floats  # of each column of `table`, with the one factor that undoes the cap
    corrections: Floats  # 1, unless a column's own variance disagrees with that factor
    table: WeightedTable
    fitted: Fitted
    trust: Floats  # of each row: 1, but for a gross outlier

    @property
    def moment(self) -> Moment:
        return self.fitted.moment

    @property
    def converged(self) -> bool:
        return self.fitted.state is None or self.fitted.state.converged

    def on(self, rows: Integers, columns: Mask) -> Moment:
        """The moment of a part of the table, whose rows keep their weights."""
        start = self.fitted.state and self.fitted.state.among(rows, columns)
        return em_moment(self.table.among(rows, columns), start).moment

    def without_cap(self, prior_rows: float) -> "SecondMoment":
        """Only gross outliers lose weight, and EM shrinks by `prior_rows` a column.

        Its correlations are noisier, but lack the bias that would spoil an interval.
        """
        table = self.table._replace(weights=self.trust**2)
        return self._replace(table=table, fitted=em_moment(table, self.fitted.state, prior_rows))


def second_moment(
    y: Floats, design: Design | None = None, untied: Integers | None = None
) -> SecondMoment:
    """Of columns that vary, and rows that have a cell. NaN marks a missing value.

    If the `design` has groups, `y` must be roughly centred in each. If `y` holds the residuals of a
    regression, which hides ties, `untied` is `untied_counts` of the columns themselves.
    """
    design = design or Design.plain(len(y))
    untied = untied_counts(y) if untied is None else untied
    z, median, unit = _standardised(y, untied, design.row_weights)
    # A row is not extreme for having the rare value of a column that mostly has one value.
    varied = 2 * untied >= (y == y).sum(axis=0)
    z, p = without_extreme_cells(z, untied, varied, design.row_weights), int(varied.sum())

    # Distances need a moment, so a first one caps the rows by their Euclidean size.
    sizes = np.nansum(z[:, varied] ** 2, axis=1) / np.maximum((z == z)[:, varied].sum(axis=1), 1)
    weights, trust = capping_weights(sizes, sizes, p, design.row_weights)
    fitted = em_moment(table := WeightedTable(z, weights, design))
    for _ in range(_REWEIGHTINGS if p else 0):
        distances = _mahalanobis_sizes(table, fitted.moment, varied)
        weights, trust = capping_weights(distances, sizes, p, design.row_weights)
        fitted = em_moment(table := WeightedTable(z, weights, design), fitted.state)

    shift, common, own = _uncapped(table, trust)
    centres = median + unit * (fitted.moment.centre + shift)
    unit = unit * np.sqrt(common * design.effective_rows / (design.effective_rows - 1))
    return SecondMoment(centres, unit, np.sqrt(own / common), table, fitted, trust)


def warn_unless_converged(converged: bool) -> None:
    if not converged:
        warn(UNCONVERGED, ConvergenceWarning)


def untied_counts(y: Floats) -> Integers:
    """How many cells of each column differ from its median."""
    return np.asarray((np.abs(y - row_quantiles(y.T, 0.5)) > 0).sum(axis=0))


def _standardised(
    y: Floats, untied: Integers, row_weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The columns less their medians, over a clipped root mean square; and those two."""
    median = row_quantiles(y.T, 0.5)
    z = y - median
    typical = row_quantiles(np.where(z == 0, np.nan, np.abs(z)).T, 0.5)
    z = z.clip(-_FARTHEST * typical, _FARTHEST * typical) / typical
    sd = np.sqrt(
        column_means(np.minimum(z**2, cell_limits(z**2, untied, row_weights)), row_weights)
    )
    return z / sd, median, typical * sd


def _mahalanobis_sizes(table: WeightedTable, moment: Moment, columns: Mask) -> Floats:
    """Each row's squared distance a cell, on those columns, under the moment of the other rows.

    That is d² / (1 − h), for the distance d² under all rows and the leverage h (Sherman and
    Morrison's formula). With groups, the row is left out of its own centre too.
    """
    second, x = moment.second.among(columns), moment.rows[:, columns]
    design, (spare, error) = table.design, _without_own_row(table)
    ridge = _RIDGE * len(second) / design.effective_rows * np.maximum(second.variances, FLOOR**2)
    ridged = LowRankPlusSparse.plus_diagonal(second.root, second.sparse.diagonal + ridge)
    is_wide = len(second) > len(x)
    solved = ridged.inverse.solve(x.T).T if is_wide else x @ np.linalg.inv(ridged.dense())
    distances = np.einsum("ti,ti->t", solved, x) / spare
    left_out = distances / np.maximum(1 - design.shares * distances, FLOOR) / table.weights
    left_out /= spare * (1 + error)
    return np.asarray(left_out / np.maximum((~np.isnan(table.values))[:, columns].sum(axis=1), 1))


def _without_own_row(table: WeightedTable) -> tuple[Floats, Floats]:
    """The other rows' share of each row's centre, and the variance of their mean over a row's.

    One centre of all the rows owes too little to any one for this to matter.
    """
    a, groups = table.design
    if groups.size == 1:
        return np.ones(len(a)), np.zeros(len(a))

    def of_others(weights: Floats) -> Floats:
        totals = groups.totals(weights)[groups.codes]
        return np.asarray(np.maximum(totals - weights, FLOOR * totals))

    others = of_others(a * table.weights)
    return others / (others + a * table.weights), np.minimum(of_others(a**2) / of_others(a) ** 2, 1)


def _uncapped(table: WeightedTable, trust: Floats) -> tuple[Floats, float, Floats]:
    """What undoes the cap: a shift of the centre, a factor for all variances, and one for each.

    They compare each column's observed cells with and without the cap, gross outliers aside. One
    factor keeps the shape that the cap found. So a column departs from it only as far as it must
    to be within a few standard errors of its own.
    """
    values, weights, design = table
    row_weights, groups = design
    mean, centre = (groups.means(values, row_weights * each) for each in (trust, weights))
    capped = table.centred(centre) ** 2
    whole = (trust[:, None] * (values - groups.on_rows(mean))) ** 2
    before, after = (nonzero(column_means(each, row_weights)) for each in (capped, whole))
    ratios = after / before
    # The variance of the log of a ratio of two means, by the delta method.
    spread = column_means((whole / after - capped / before) ** 2, row_weights)
    counts = design.effective_rows * design.observed_shares(values == values)
    margin, common = np.exp(_STANDARD_ERRORS * np.sqrt(spread / counts)), float(ratios.mean())
    return mean - centre, common, np.clip(common, ratios / margin, ratios * margin)
