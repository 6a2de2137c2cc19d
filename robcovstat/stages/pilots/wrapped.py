"""Raymaekers and Rousseeuw's wrapping, for data with a share of gross values."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..._input.guards import nonzero
from ..._input.options import number
from ..._input.pilot_data import as_pilot_data
from ..._input.types import Data, Floats, LikeInput
from ..._kernels.runner import Runner, blocks, blocks_apart
from ..._matrices.entries import Entries
from .._cells import median_and_scale
from ._base import Pilot, Prepared

# The authors' function is linear up to 1.5, and falls to zero over the next 2.5 at this steepness.
_LEAST_BEND, _DESCENT, _STEEPNESS = 1.5, 2.5, 0.8622731
_WIDTH = 512


@dataclass(frozen=True)
class Wrapped(Pilot):
    bend: float | None = None

    has_own_scale = resists_a_share = True
    discards_beyond = 6.0

    def location(self, z: Floats) -> Floats:
        return self._wrap(z)[1]

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        parts = self.runner.map(
            lambda some: self._wrap(z[:, some]), blocks(z.shape[1], 128), work=100.0 * z.size
        )
        wrapped, location, variances = (np.concatenate(part) for part in zip(*parts, strict=True))
        spans, sd = blocks_apart(len(wrapped), _WIDTH, apart), np.sqrt(variances)
        missing = np.isnan(z.T)
        present = (~missing).astype(np.float64) if missing.any() else None
        if present is None:
            wrapped *= (sd / nonzero(np.linalg.norm(wrapped, axis=1)))[:, None]

        def tile(i: int, j: int) -> Floats:
            rows, columns = spans[i], spans[j]
            products: Floats = wrapped[rows] @ wrapped[columns].T
            if present is not None:  # a correlation of the rows that the pair shares
                left = np.sqrt(wrapped[rows] ** 2 @ present[columns].T) / sd[rows, None]
                right = np.sqrt(wrapped[columns] ** 2 @ present[rows].T) / sd[columns, None]
                products /= nonzero(left * right.T)
            return products

        return Prepared(Entries(spans, variances, tile, self.runner, len(z), "Wrapped"), location)

    def _wrap(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """The wrapped columns as rows, with 0 for NaN; their locations; their variances."""
        bend = self.bend or _default_bend(len(z))
        median, scale = median_and_scale(z, self.center)
        x = (np.ascontiguousarray(z.T) - median[:, None]) / scale[:, None]
        kept = np.abs(x) <= bend + _DESCENT
        counts, inner = np.maximum(kept.sum(axis=1), 1), np.where(kept, x, 0.0)
        mean = inner.sum(axis=1) / counts if self.center else np.zeros(len(x))
        variance = np.einsum("it,it->i", inner, inner) / counts - mean**2
        variance = np.maximum(variance / _truncated_variance(bend + _DESCENT), 0.1 / counts)
        # A thinly traded column's moves are larger than its standard deviation, and none is
        # extreme.
        x -= mean[:, None]
        x /= np.sqrt(np.maximum(variance, 1))[:, None]
        return _psi(x, bend), median + scale * mean, variance * scale**2


PILOT = Wrapped


def _default_bend(n: int) -> float:
    """Bending 2 / √n of Gaussian values keeps the bias of a correlation below its noise."""
    return max(_LEAST_BEND, NormalDist().inv_cdf(1 - min(1 / math.sqrt(n), 0.5)))


def _truncated_variance(limit: float) -> float:
    law = NormalDist()
    return 1 - 2 * limit * law.pdf(limit) / (2 * law.cdf(limit) - 1)


def _psi(x: Floats, bend: float) -> Floats:
    """In place, and zero at missing cells."""
    bent = ~(np.abs(x) <= bend)
    tail = x[bent]
    descent = np.tanh(_STEEPNESS * np.fmax(bend + _DESCENT - np.abs(tail), 0))
    x[bent] = np.copysign(bend / math.tanh(_STEEPNESS * _DESCENT) * descent, tail)
    return x


def wrapped_cov(
    z: Data,
    bend: float | None = None,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> LikeInput:
    """The covariance of wrapped columns, which resists values that are far out in their column.

    Each standardised value x is kept up to ``|x| = b``, bent back towards zero beyond that, and is
    zero from ``b + 2.5`` on. The result is the correlation matrix of those values, on the scale of
    the standard deviations of the values within ``b + 2.5`` robust ones of the median. It is one
    matrix product, O(n d²), and positive semidefinite unless there are missing values.

    It is consistent on Gaussian data. It discards real tails along with bad cells, and so
    understates a heavy-tailed variance. It stands a tenth of values at six standard deviations, but
    not at four, nor a quarter at ten. `find_outliers` stands all of those.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation.
    bend : float, optional
        b. The default is 1.5, as in the reference, and grows slowly beyond 224 rows, so that 2 / √n
        of Gaussian values are bent. A fixed b shrinks correlations, by up to 5% at 1.5.
    center : bool
        Subtract each column's robust centre first. False takes the centres to be zero.
    nan_policy : {"raise", "pairwise"}
        "pairwise" estimates each correlation from the rows that both columns have.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    (d, d) array or DataFrame

    References
    ----------
    Raymaekers and Rousseeuw (2021), Technometrics 63, 184-198.
    https://doi.org/10.1080/00401706.2019.1677270

    Examples
    --------
    >>> z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 1], [1, 4]], size=5000)
    >>> z[::25, 0] *= 50
    >>> wrapped_cov(z).round()
    array([[1., 1.],
           [1., 4.]])
    """
    bend = None if bend is None else number(bend, "bend", above=0)
    pilot = Wrapped(center, Runner.checked(n_jobs, progress), bend)
    return pilot.labelled_matrix(as_pilot_data(z, nan_policy))
