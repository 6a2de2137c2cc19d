"""Rows that share a centre, and the sums and means within each such group."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._input.guards import nonzero
from .._input.types import Floats, Integers, Mask


class Groups(NamedTuple):
    """A table without groups has one. Each result has a row a group, even for an empty one."""

    codes: Integers  # each row's group, from 0
    size: int  # the number of groups

    @classmethod
    def one(cls, n: int) -> "Groups":
        return cls(np.zeros(n, dtype=np.intp), 1)

    def among(self, rows: Integers | Mask) -> "Groups":
        return Groups(self.codes[rows], self.size)

    def on_rows(self, centres: Floats) -> Floats:
        """Each row's own, in a shape that broadcasts against the table."""
        return centres if self.size == 1 else centres[self.codes]

    def totals(self, weights: Floats) -> Floats:
        return np.asarray(np.bincount(self.codes, weights, self.size), dtype=float)

    def sums(self, values: Floats | Mask, weights: Floats) -> Floats:
        from scipy.sparse import csr_array

        if self.size == 1:
            return np.asarray(weights[None] @ values)
        places = self.codes, np.arange(len(values))
        return np.asarray(csr_array((weights, places), (self.size, len(values))) @ values)

    def means(self, values: Floats, weights: Floats) -> Floats:
        """Weighted, over the cells that each column has; 0 where it has none."""
        if not (missing := np.isnan(values)).any():
            return self.sums(values, weights) / nonzero(self.totals(weights))[:, None]
        sums = self.sums(np.where(missing, 0.0, values), weights)
        return np.asarray(sums / nonzero(self.sums(~missing, weights)))

    def counts(self, values: Floats) -> Floats:
        """The number of cells that each column has."""
        return self.sums(values == values, np.ones(len(values)))

    def medians(self, values: Floats) -> Floats:
        """NaN where a column has no cell."""
        found = pd.DataFrame(values).groupby(self.codes).median()
        return found.reindex(range(self.size)).to_numpy()

    def vary_within(self, values: Floats) -> Mask:
        """The columns that have two values in some group."""
        return np.asarray((np.abs(values - self.on_rows(self.medians(values))) > 0).any(axis=0))
