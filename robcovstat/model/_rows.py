"""How much each row counts, where rows fade with age or overlap their neighbours."""

import math
from dataclasses import dataclass

import numpy as np

from .._input.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Rows:
    """By default the rows are independent and count alike, as in the paper."""

    ages: Floats | None = None  # the part of each row's weight that its age sets
    weights: Floats | None = None
    horizon: int = 1  # each row is a sum of so many

    def span(self, n: int) -> float:
        """Kish's count: so many rows of equal weight are as good as these n."""
        return n if self.ages is None else float(self.ages.sum() ** 2 / (self.ages @ self.ages))

    @property
    def overlap(self) -> float:
        """So many overlapping rows give a correlation as exactly as one independent row."""
        return (2 * self.horizon**2 + 1) / (3 * self.horizon)

    def effective(self, n: int) -> float:
        return self.span(n) / self.overlap

    def independent(self, z: Floats) -> Floats:
        """The rows within the span that do not overlap."""
        return z[-math.ceil(self.span(len(z))) :][:: -self.horizon][::-1]

    def weighted(self, z: Floats) -> Floats:
        """Centred series, scaled so that a mean of products on a column's rows is weighted."""
        if self.weights is None:
            return z
        scaled: Floats = z * np.sqrt(self.weights)[:, None]
        scaled *= self.mean_weights(z) ** -0.5
        return scaled

    def mean_weights(self, z: Floats) -> Floats:
        """Over each column's own rows."""
        present = ~np.isnan(z)
        weights = np.ones(len(z)) if self.weights is None else self.weights
        if present.all():
            return np.full(z.shape[1], weights.mean())
        return np.asarray(weights @ present / present.sum(axis=0))

    def at(self, rows: Integers) -> "Rows":
        if self.ages is None or self.weights is None:
            return self
        return Rows(self.ages[rows], self.weights[rows], self.horizon)

    def blocks(self, n: int, count: int) -> list[Integers]:
        """Contiguous, and of equal weight."""
        if self.ages is None:
            return np.array_split(np.arange(n), count)
        shares = np.cumsum(self.ages) / self.ages.sum()
        return np.split(np.arange(n), np.searchsorted(shares, np.arange(1, count) / count))
