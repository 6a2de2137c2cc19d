"""A table with weights on its rows, and its centre and second moment."""

from typing import NamedTuple

import numpy as np

from .._input.guards import TINY, nonzero
from .._input.types import Floats, Integers, Mask
from .._matrices.low_rank import LowRankPlusSparse
from ..stages._limits import effective_rows
from ._groups import Groups


class Design(NamedTuple):
    """How the rows were sampled. Row t stands for aₜ rows of the population, in its own group."""

    row_weights: Floats  # aₜ, which are positive and on any scale
    groups: Groups

    @classmethod
    def plain(cls, n: int) -> "Design":
        return cls(np.ones(n), Groups.one(n))

    def among(self, rows: Integers | Mask) -> "Design":
        return Design(self.row_weights[rows], self.groups.among(rows))

    @property
    def effective_rows(self) -> float:
        """Kish's count, less what the groups' centres use beyond one centre.

        With equal weights and G groups, that is n − G + 1.
        """
        if self.groups.size == 1:
            return self._kish
        (used,) = self._used(np.ones((len(self.row_weights), 1), dtype=bool))
        return float(1 + self._kish * (1 - used / self.row_weights.sum()))

    @property
    def shares(self) -> Floats:
        """Each row's weight in a mean square: 1 / (n − G + 1), if the weights are equal."""
        return np.asarray(self.row_weights / self._total)

    def observed_shares(self, present: Mask) -> Floats:
        """The share of the effective rows that each column has."""
        found = self.shares @ present
        if self.groups.size > 1:
            found = found - self._used(present) / self._total + 1 / self.effective_rows
        return np.asarray(np.maximum(found, TINY))

    @property
    def _kish(self) -> float:
        return effective_rows(self.row_weights)

    def _used(self, present: Mask) -> Floats:
        """What each column's weighted sum of squares loses to the means: Σ a² / Σ a a group."""
        totals, squares = (self.groups.sums(present, self.row_weights**k) for k in (1, 2))
        return np.asarray((squares / nonzero(totals)).sum(axis=0))

    @property
    def _total(self) -> float:
        return float(self.row_weights.sum() * (self.effective_rows / self._kish))


class WeightedTable(NamedTuple):
    """Row t is taken to have the covariance Σ / wₜ, about the centre of its group."""

    values: Floats  # standardised, with NaN at missing cells
    weights: Floats  # wₜ
    design: Design

    def among(self, rows: Integers, columns: Mask) -> "WeightedTable":
        values = self.values[rows] if columns.all() else self.values[rows][:, columns]
        return WeightedTable(values, self.weights[rows], self.design.among(rows))

    def centred(self, centres: Floats) -> Floats:
        """√wₜ (xₜ − centre), whose covariance is Σ."""
        own = self.design.groups.on_rows(centres)
        return np.asarray(np.sqrt(self.weights)[:, None] * (self.values - own))

    def centred_by(self, training: "WeightedTable", centres: Floats) -> Floats:
        """The same for held-out rows, about the `centres` of the `training` rows.

        A small group's centre has an error of its own, with the variance Σ a² w / (Σ a w)², so the
        rows are scaled down by as much. A cell is NaN if its group's training rows lack the column.
        """
        (a, groups), w = training.design, training.weights
        if groups.size == 1:
            return self.centred(centres)
        present = training.values == training.values
        totals = groups.sums(present, a * w)
        errors = groups.sums(present, a**2 * w) / np.where(totals > 0, totals, np.nan) ** 2
        errors = np.where(np.isnan(self.values), np.nan, self.design.groups.on_rows(errors))
        known = errors == errors
        error = np.nansum(errors, axis=1) / np.maximum(known.sum(axis=1), 1)
        scaled = self.centred(centres) / np.sqrt(1 + self.weights * error)[:, None]
        return np.where(known, scaled, np.nan)


class Moment(NamedTuple):
    centre: Floats  # a row for each group
    rows: Floats  # as `WeightedTable.centred` gives them, with missing cells at their means
    second: LowRankPlusSparse  # their mean square plus those cells' covariance; sparse is diagonal


def column_means(values: Floats, weights: Floats) -> Floats:
    """Weighted, over the cells that each column has."""
    return np.asarray(Groups.one(len(values)).means(values, weights)[0])
