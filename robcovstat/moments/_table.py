"""A table with weights on its rows, and its centre and second moment."""

from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._matrices.low_rank import LowRankPlusSparse


class WeightedTable(NamedTuple):
    """Row t is taken to have the covariance Σ / wₜ, and to stand for aₜ rows of the population."""

    values: Floats  # standardised, with NaN at missing cells
    weights: Floats  # wₜ
    row_weights: Floats  # aₜ, which are positive and on any scale

    @property
    def shares(self) -> Floats:
        return np.asarray(self.row_weights / self.row_weights.sum())

    @property
    def effective_rows(self) -> float:
        """The effective number of rows, (Σ a)² / Σ a²: Kish (1965)."""
        return float(self.row_weights.sum() ** 2 / (self.row_weights @ self.row_weights))

    def among(self, rows: Integers, columns: Mask) -> "WeightedTable":
        values = self.values[rows] if columns.all() else self.values[rows][:, columns]
        return WeightedTable(values, self.weights[rows], self.row_weights[rows])

    def centred(self, centre: Floats) -> Floats:
        """√wₜ (xₜ − centre), whose covariance is Σ."""
        return np.asarray(np.sqrt(self.weights)[:, None] * (self.values - centre))


class Moment(NamedTuple):
    centre: Floats
    rows: Floats  # as `WeightedTable.centred` gives them, with missing cells at their means
    second: LowRankPlusSparse  # their mean square plus those cells' covariance; sparse is diagonal


def column_means(values: Floats, weights: Floats) -> Floats:
    """Weighted, over the cells that each column has."""
    if not (missing := np.isnan(values)).any():
        return np.asarray(weights @ values / weights.sum())
    return np.asarray(weights @ np.where(missing, 0.0, values) / (weights @ ~missing))
