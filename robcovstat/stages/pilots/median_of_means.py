"""The median of block means of each pair's products."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._input.options import integer
from ..._input.pilot_data import as_pilot_data
from ..._input.types import Data, Floats, LikeInput, Mask
from ..._kernels.runner import Runner
from ..._matrices.entries import Entries
from ..means import default_blocks
from ._base import Pilot, Prepared

# A variance under this share of Huber's comes from blocks that are mostly empty of trades.
_THIN = 0.01


def _mostly_tied(z: Floats) -> Mask:
    """A value that more than half of a column shares is its middle one."""
    ordered, count = np.sort(z.T), (~np.isnan(z)).sum(axis=0)  # missing values sort last
    middle = ordered[np.arange(len(ordered)), count // 2]
    return np.asarray((z == middle).sum(axis=0) > count / 2)


@dataclass(frozen=True)
class MedianOfMeans(Pilot):
    n_blocks: int | None = None

    # Each entry comes from another block, so their errors do not cancel in the Schur complement.
    # They swamp any residual, so every column is repaired in full.
    least_share = 2.5

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        from ..._kernels.block_medians import block_medians
        from ..._kernels.entrywise import EntrywiseTiles
        from ..._kernels.huber import huber_variances

        def n_blocks(n: int) -> int:
            return min(self.n_blocks or default_blocks(n, z.shape[1]), n)

        means = partial(block_medians, n_blocks=n_blocks)
        tiles = EntrywiseTiles(z, means, self.center, self.runner, apart)
        fallback = huber_variances(z, self.center, self.runner)
        tied = self.runner.map(lambda some: _mostly_tied(z[:, some]), tiles.spans, 50.0 * z.size)
        thin = np.concatenate(tied) | (tiles.diagonal < _THIN * fallback)
        diagonal = np.where(thin, fallback, tiles.diagonal)
        entries = Entries(tiles.spans, diagonal, tiles.tile, self.runner, 5.0 * len(z), "Medians")
        return Prepared(entries, tiles.location)


PILOT = MedianOfMeans


def median_of_means_cov(
    z: Data,
    n_blocks: int | None = None,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> LikeInput:
    """The `median_of_means` of each pair's products, at O(n d²) cost.

    A thinly traded column gets its Huber variance instead: one that is mostly tied, or whose
    variance comes out under 1% of that.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, and one column a variable.
    n_blocks : int, optional
        The default is the paper's ``⌈4.5 log(d / 0.05)⌉``, reduced to keep ten observations a
        block, but not below 3.
    center : bool
        Subtract each column's `huber_mean` first. False takes the means to be zero.
    nan_policy : {"raise", "pairwise"}
        Whether NaN is an error, or each entry comes from the rows that both columns have.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    (d, d) array or DataFrame
        The covariance, labelled as the columns of `z` are.

    References
    ----------
    - Hsu and Sabato (2016), Journal of Machine Learning Research 17(18), 1-40.
    - Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
      https://doi.org/10.1016/j.jeconom.2018.09.003

    Examples
    --------
    >>> median_of_means_cov([[1.0], [-1.0], [2.0], [-2.0], [3.0], [900.0]], 3, center=False)
    array([[4.]])
    """
    table = as_pilot_data(z, nan_policy)
    if n_blocks is not None:
        n_blocks = integer(n_blocks, "n_blocks", 1, len(table.values))
    return MedianOfMeans(center, Runner.checked(n_jobs, progress), n_blocks).labelled_matrix(table)
