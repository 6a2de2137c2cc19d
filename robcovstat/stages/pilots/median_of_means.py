"""The median of block means of each pair's products."""

from dataclasses import dataclass

import numpy as np

from ..._input.options import integer
from ..._input.pilot_data import as_pilot_data
from ..._input.types import Data, Floats
from ..._kernels.runner import Runner
from ..._matrices.entries import Entries
from ..means import block_median_rows, default_blocks
from ._base import Pilot, Prepared

# A variance under this share of Huber's comes from blocks that are mostly empty of trades.
_THIN = 0.01


@dataclass(frozen=True)
class MedianOfMeans(Pilot):
    n_blocks: int | None = None

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        from ..._kernels.entrywise import EntrywiseTiles
        from ..._kernels.huber import huber_variances

        def mean(products: Floats, _alpha: Floats) -> Floats:
            n = products.shape[1]
            return block_median_rows(products, min(self.n_blocks or default_blocks(n, d), n))

        d = z.shape[1]
        tiles = EntrywiseTiles(z, mean, self.center, self.runner, apart)
        fallback = huber_variances(z, self.center, self.runner)
        tied = (z == np.nanmedian(z, axis=0)).sum(axis=0) > (~np.isnan(z)).sum(axis=0) / 2
        diagonal = np.where(tied | (tiles.diagonal < _THIN * fallback), fallback, tiles.diagonal)
        entries = Entries(tiles.spans, diagonal, tiles.tile, self.runner, 50.0 * len(z), "Medians")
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
) -> Data:
    """The `median_of_means` of each pair's products, at O(n d²) cost.

    A thinly traded column gets its Huber variance instead: one that is mostly tied, or whose
    variance comes out under 1% of that.

    Parameters
    ----------
    n_blocks : int, optional
        The default is the paper's ``⌈4.5 log(d / 0.05)⌉``, reduced to keep ten observations a
        block, but not below 3.
    z, center, nan_policy, n_jobs, progress
        As in `huber_cov`.

    Examples
    --------
    >>> median_of_means_cov([[1.0], [-1.0], [2.0], [-2.0], [3.0], [900.0]], 3, center=False)
    array([[4.]])
    """
    table = as_pilot_data(z, nan_policy)
    if n_blocks is not None:
        n_blocks = integer(n_blocks, "n_blocks", 1, len(table.values))
    return MedianOfMeans(center, Runner.checked(n_jobs, progress), n_blocks).labelled_matrix(table)
