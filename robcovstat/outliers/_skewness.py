"""A transformation of each column towards normality, which outliers do not move."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._input.guards import nonzero
from .._input.types import Floats
from ..stages._series import row_quantiles

# Each pair of quantiles gives one estimate. Their median stands 15% of outliers on one side.
_TAILS = (0.05, 0.1, 0.15, 0.2, 0.25)
# Beyond this normal score the short side is straight, with the slope of the middle. The curve
# itself grows so steep there that it would make outliers of ordinary values.
_KNOT = 1.5
# Of the estimate on n normal values, times n. Simulated.
_CHANCE_VARIANCE = 4.0
_LEAST_SKEW, _MOST_SKEW = 1e-12, 3.0


class ShiftedLog(NamedTuple):
    """Tukey's g law: a column is median + unit (exp(g t) − 1) / g, for a standard normal t."""

    median: Floats
    unit: Floats  # negative where the long tail is the lower one
    g: Floats

    @classmethod
    def of(cls, y: Floats) -> "ShiftedLog":
        """By Hoaglin's (1985) estimates from pairs of quantiles."""
        median, scores = row_quantiles(y.T, 0.5), -special.ndtri(_TAILS)[:, None]
        below = nonzero(median - row_quantiles(y.T, _TAILS))
        above = nonzero(row_quantiles(y.T, tuple(1 - each for each in _TAILS)) - median)
        skew = np.median((np.log(above) - np.log(below)) / scores, axis=0)
        # A skewness that chance explains would bend a normal column, so it is shrunk away, as by
        # James and Stein. It is shrunk less if the other columns are skewed too.
        squares = (y == y).sum(axis=0) * skew**2
        squares = np.maximum(squares, squares.sum() / max(len(squares), 1))
        skew *= 1 - _CHANCE_VARIANCE / np.maximum(squares, _CHANCE_VARIANCE)
        g = np.abs(skew).clip(_LEAST_SKEW, _MOST_SKEW)
        unit = np.median(g * (above + below) / (2 * np.sinh(g * scores)), axis=0)
        return cls(median, np.where(skew < 0, -unit, unit), g)

    def forward(self, y: Floats) -> Floats:
        """t, with the sign that keeps the order of y."""
        u, knot = self.g * (y - self.median) / self.unit, np.expm1(-_KNOT * self.g)
        t = (np.log1p(np.maximum(u, knot)) + np.minimum(u - knot, 0)) / self.g
        return np.asarray(t * np.sign(self.unit))

    def backward(self, t: Floats) -> Floats:
        t = t * np.sign(self.unit)
        curved = np.expm1(self.g * np.maximum(t, -_KNOT))
        u = curved / self.g + np.minimum(t + _KNOT, 0)
        return np.asarray(self.median + self.unit * u)
