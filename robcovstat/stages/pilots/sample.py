"""The sample covariance, which makes the method least squares."""

import numpy as np

from ..._input.pilot_data import as_pilot_data
from ..._input.types import Data, Floats, LikeInput
from ..._kernels.runner import Runner, blocks_apart
from ..._matrices.entries import Entries
from ._base import Pilot, Prepared

_WIDTH = 512


class Sample(Pilot):
    is_linear = takes_weights = True

    def location(self, z: Floats) -> Floats:
        return np.nanmean(z, axis=0) if self.center else np.zeros(z.shape[1])

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        location, spans = self.location(z), blocks_apart(z.shape[1], _WIDTH, apart)
        missing = np.isnan(z.T)
        centred = np.ascontiguousarray(np.where(missing, 0.0, z.T - location[:, None]))
        present = (~missing).astype(np.float64) if missing.any() else None

        def tile(i: int, j: int) -> Floats:
            rows, columns = spans[i], spans[j]
            sums = centred[rows] @ centred[columns].T
            if present is None:
                return np.asarray(sums / len(z))
            count = np.maximum(present[rows] @ present[columns].T, 1)
            if self.center:  # on each pair's shared rows, as in R and pandas
                left, right = centred[rows] @ present[columns].T, centred[columns] @ present[rows].T
                sums -= left * right.T / count
            return np.asarray(sums / count)

        diagonal = np.einsum("it,it->i", centred, centred) / (~missing).sum(axis=1)
        return Prepared(Entries(spans, diagonal, tile, self.runner, len(z)), location)


PILOT = Sample


def sample_cov(z: Data, *, center: bool = True, nan_policy: str = "raise") -> LikeInput:
    """The sample covariance ``Σ (zₜ − z̄)(zₜ − z̄)ᵀ / n``, at O(n d²) cost.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, and one column a variable.
    center : bool
        Subtract the mean; with missing values, that of each pair's shared rows.
    nan_policy : {"raise", "pairwise"}
        Whether NaN is an error, or each entry comes from the rows that both columns have.

    Returns
    -------
    (d, d) array or DataFrame
        The covariance, labelled as the columns of `z` are.

    Examples
    --------
    >>> sample_cov([[1.0, 2.0], [3.0, 6.0]])
    array([[1., 2.],
           [2., 4.]])
    """
    return Sample(center, Runner()).labelled_matrix(as_pilot_data(z, nan_policy))
