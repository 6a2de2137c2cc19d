"""Huber's mean of each pair's products: the paper's pilot."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..._input.matrix import matching_matrix
from ..._input.options import number
from ..._input.pilot_data import as_pilot_data
from ..._input.types import Data, Floats, LikeInput
from ..._kernels.runner import Runner, blocks
from ..._matrices.entries import Entries
from .._series import patterns
from ._base import Moments, Pilot, Prepared

# Values held at once for assets with missing values, each of which needs its own copy of the
# regressors.
_BATCH = 500_000


@dataclass(frozen=True)
class Huber(Pilot):
    alpha: Floats | None = None

    takes_weights = True

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        from ..._kernels.huber import HuberTiles

        tiles = HuberTiles(z, self.alpha, self.center, self.runner, apart)
        entries = Entries(tiles.spans, tiles.diagonal, tiles.tile, self.runner, len(z), "Huber")
        return Prepared(entries, tiles.location)

    def own_row_moments(self, y: Floats, x: Floats) -> Moments:
        from ..._kernels.columns import prepare
        from ..._kernels.huber import paired_means

        (n, p), r = y.shape, x.shape[1]
        joint, location, sizes = np.empty((p, r + 1, r + 1)), np.empty((p, r + 1)), np.empty(p, int)
        for _, columns in patterns(y):
            sizes[columns] = len(columns) + r

        def solve(some: slice) -> None:
            own = y[:, some]
            series = [own, *(np.where(np.isnan(own), np.nan, column[:, None]) for column in x.T)]
            ready = [prepare(z, slice(0, own.shape[1]), self.center) for z in series]
            for a, b in itertools.combinations_with_replacement(range(r + 1), 2):
                means = paired_means(ready[a], ready[b], sizes[some])
                joint[some, a, b] = joint[some, b, a] = means
            location[some] = np.column_stack([block.location for block in ready])

        batches = blocks(p, max(1, _BATCH // (n * (r + 1))))
        self.runner.map(solve, batches, work=30.0 * y.size * (r + 1) ** 2)
        return Moments(
            joint[:, 0, 0], joint[:, 0, 1:], joint[:, 1:, 1:], location[:, 0], location[:, 1:]
        )


PILOT = Huber


def huber_cov(
    z: Data,
    alpha: Data | None = None,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> LikeInput:
    """The entry-wise Huber covariance, which need not be positive semidefinite.

    Entry (i, j) is the exact Huber mean of the products ``zₜᵢ zₜⱼ``. The cost is O(n d²) time and
    O(n d + d²) memory.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, and one column a variable.
    alpha : float or (d, d) matrix, optional
        In the units of the products. The default is ``β vᵢⱼ sqrt(n / log(d² / 0.05))``, with β =
        2.2 on the diagonal and 1.5 off it. ``vᵢⱼ`` is the standard deviation of the products of the
        columns, each first clipped at the level c that solves ``Σ min(z⁴ / c⁴, 1) = log n``.
    center : bool
        Subtract each column's `huber_mean` first. False is the paper's zero-mean form.
    nan_policy : {"raise", "pairwise"}
        "pairwise" estimates each entry from the rows that both columns have.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    (d, d) array or DataFrame

    References
    ----------
    - Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
      https://doi.org/10.1016/j.jeconom.2018.09.003
    - Huber (1964), Annals of Mathematical Statistics 35, 73-101.
      https://doi.org/10.1214/aoms/1177703732

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((2000, 2))
    >>> z[0, 0] = 5000.0
    >>> huber_cov(z).diagonal().round(1)
    array([1., 1.])
    """
    table = as_pilot_data(z, nan_policy)
    d, alphas = table.values.shape[1], None
    if alpha is not None and np.ndim(alpha) > 0:
        alphas = matching_matrix(alpha, "alpha", table, infinite=True)
        number(alphas.min(), "alpha", least=0, infinite=True)
    elif alpha is not None:
        alphas = np.broadcast_to(number(alpha, "alpha", least=0, infinite=True), (d, d))
    return Huber(center, Runner.checked(n_jobs, progress), alphas).labelled_matrix(table)
