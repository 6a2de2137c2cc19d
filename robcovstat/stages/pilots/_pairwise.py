"""A covariance from series with missing values, whose correlations stay meaningful."""

import numpy as np

from ..._input.types import Floats, Mask
from ..._matrices.entries import Entries
from .._series import winsorised

# A correlation from fewer shared rows than this is taken to be zero.
LEAST_OVERLAP = 10


def on_shared_rows(pairwise: Entries, z: Floats, rescale: bool) -> Entries:
    """The pairs' correlations, within ±1, on the scale of each column's whole history.

    A covariance from a volatile stretch over variances from a calm one would overstate the
    correlation. With `rescale`, it is divided by the two columns' sizes on the rows that they
    share.
    """
    present = np.ascontiguousarray(~np.isnan(z).T, dtype=np.float64)
    counted, sd = present.astype(np.float32), np.sqrt(np.maximum(pairwise.diagonal, 0))
    squares = np.ascontiguousarray(winsorised(z).T ** 2) if rescale else present
    complete: Mask = present.all(axis=1)
    least = min(LEAST_OVERLAP, len(z) // 2)

    def change(rows: slice, columns: slice, tile: Floats) -> Floats:
        if not (complete[rows].all() and complete[columns].all()):
            shared = counted[rows] @ counted[columns].T
            if rescale:
                sizes = squares[rows] @ present[columns].T
                sizes *= present[rows] @ squares[columns].T
                tile *= shared
                tile /= np.sqrt(np.maximum(sizes, 1e-12, out=sizes), out=sizes)
            tile[shared < least] = 0
        bound = sd[rows, None] * sd[columns]
        np.minimum(tile, bound, out=tile)
        np.maximum(tile, -bound, out=tile)
        return tile

    return pairwise.changed(change, pairwise.diagonal)
