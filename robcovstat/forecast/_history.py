"""The rows that a forecast learns from: centred, and clipped against the risk of their time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_banded

from .._input.types import Floats, Integers, Mask
from ..stages._cells import MEDIAN_SIZE

# A running variance counts as if so many rows of the usual variance came first.
PRIOR_ROWS = 3
# In standard deviations. One extreme value does little, and a lasting rise soon lifts the limit.
_CLIP = 4.0
_MEAN_SIZE = math.sqrt(2 / math.pi)  # of a standard normal value
# The standard error of the log of the median size of p normal values, times the root of p.
_MEDIAN_ERROR = 1.17
# In standard errors. A mean return nearer to zero than this is noise.
_EVIDENT_MEAN = 2.0


@dataclass(frozen=True, eq=False)
class History:
    """Oldest row first. Each clipped value depends on no later row, but through its unit."""

    returns: Floats  # as given, with NaN at missing cells
    factors: Floats
    clipped: Floats  # the returns, centred and in units of `scale`, with zeros at missing cells
    clipped_factors: Floats  # centred, in their own units
    scale: Floats
    location: Floats
    present: Mask
    turbulence: Floats  # of each row
    jumps: Floats  # the mean square that clipping took from each row
    horizon: int  # each row is a sum of so many, and overlaps its neighbours

    def until(self, stop: int, assets: Mask) -> "History":
        """What was known of those assets before row `stop`."""
        which = slice(None) if assets.all() else assets
        return replace(
            self,
            returns=self.returns[:stop, which],
            factors=self.factors[:stop],
            clipped=self.clipped[:stop, which],
            clipped_factors=self.clipped_factors[:stop],
            scale=self.scale[which],
            location=self.location[which],
            present=self.present[:stop, which],
            turbulence=self.turbulence[:stop],
            jumps=self.jumps[:stop],
        )

    @cached_property
    def incomplete(self) -> Mask:
        return np.asarray(~self.present.all(axis=0))

    def own_sums(self, weights: Floats) -> Floats:
        """The sum of the rows' weights over each asset's own rows."""
        sums = np.full(len(self.incomplete), weights.sum())
        sums[self.incomplete] = weights @ self.present[:, self.incomplete]
        return sums

    @property
    def overlap(self) -> float:
        """So many sums over h rows give a correlation as exactly as one row: (2h² + 1) / 3h."""
        return (2 * self.horizon**2 + 1) / (3 * self.horizon)

    def count(self, weights: Floats) -> float:
        """The effective number of rows: Kish's (Σw)² / Σw², less their overlap."""
        return float(weights.sum() ** 2 / (weights @ weights) / self.overlap)

    def own_counts(self, weights: Floats) -> Floats:
        """`count` on each asset's own rows."""
        return self.own_sums(weights) ** 2 / self.own_sums(weights**2) / self.overlap


def standardised_history(
    y: Floats, f: Floats, halflife: float | None, horizon: int, center: bool
) -> History:
    """Each series in its own unit, and within four of its recent standard deviations.

    The limit is higher on a row where most assets move far, so a crash is not taken for an outlier.
    """
    (z, location, scale), (factors, _, factor_scale) = (_standardised(x, center) for x in (y, f))
    # The lower median, since of two assets the other may be wrong. A lone one has no witness.
    sizes, present = np.abs(z), ~np.isnan(z)
    sizes.sort(axis=1)
    counts = np.count_nonzero(present, axis=1)
    typical = np.where(counts > 1, sizes[np.arange(len(z)), (counts - 1) // 2], 0.0) / MEDIAN_SIZE
    typical *= np.exp(-2 * _MEDIAN_ERROR / np.sqrt(np.maximum(counts, 1)))  # few assets prove less
    jumps = _clip(z, _CLIP * typical, halflife) / np.maximum(counts, 1)
    _clip(factors, _CLIP * typical, halflife)
    z[~present] = 0
    turbulence = _turbulence(z, counts, halflife)
    factors *= factor_scale
    return History(y, f, z, factors, scale, location, present, turbulence, jumps, horizon)


def _turbulence(z: Floats, counts: Integers, halflife: float | None) -> Floats:
    """The geometric mean of a row's own mean square and that of the rows up to it.

    The first marks an extreme day, and the second an extreme month.
    """
    if halflife is None:
        return np.ones(len(z))
    own = (np.einsum("ti,ti->t", z, z) + PRIOR_ROWS) / (counts + PRIOR_ROWS)
    # Solving with these two diagonals gives running sums that fade by the half-life.
    bands = np.outer([1, -(0.5 ** (1 / halflife))], np.ones(len(z)))
    total, count = solve_banded((1, 0), bands, np.c_[own, np.ones(len(z))]).T
    return np.asarray(np.sqrt(own * total / count))


def _standardised(y: Floats, center: bool) -> tuple[Floats, Floats, Floats]:
    """The columns in units of a resistant standard deviation; Huber's means; those units.

    A mean m with standard error s is taken out as m (1 − 4s²/m²)₊, the garrote of Breiman (1995).
    So a bill's steady return goes, and the noise in a stock's mean adds none to the covariances.
    """
    from .._kernels.columns import prepare

    block = prepare(y, slice(0, y.shape[1]), center)
    mean, scale = block.location, block.level * np.sqrt(block.mean_square)
    scale = np.where(scale > 0, scale, 1.0)
    noise = (
        _EVIDENT_MEAN**2 * scale**2 / (len(y) if block.present is None else block.present.sum(1))
    )
    centre = mean * (1 - noise / np.maximum(mean**2, noise))
    z = np.subtract(y, centre, order="C")
    z /= scale
    return z, mean, scale


def _clip(z: Floats, floors: Floats, halflife: float | None) -> Floats:
    """In place; it returns each row's lost sum of squares.

    The recent size is Σz² / Σ|z|, which rows without a trade leave as it is.
    """
    from .._kernels.running import clip_to_running_size

    decay = 1.0 if halflife is None else 0.5 ** (1 / halflife)
    prior, lost = (float(PRIOR_ROWS), PRIOR_ROWS * _MEAN_SIZE), np.zeros(len(z))
    clip_to_running_size(z, floors, _CLIP * _MEAN_SIZE, decay, prior, lost)
    return lost
