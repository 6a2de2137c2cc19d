"""The residuals' correlations, soft-thresholded on Fisher's scale.

There every correlation has the same error. One near 1 hardly moves, so the spread between twin
assets keeps its small risk.
"""

import math

import numpy as np

from .._input.types import Floats
from .._kernels.runner import Runner, blocks
from .._matrices.dense import DenseSymmetric
from .._matrices.entries import Entries, is_held
from .._matrices.sparse import SparseSymmetric
from ..stages._series import FLOOR
from ..stages.definite import MARGIN
from ..stages.threshold import strong_pairs
from ._history import History

# Many correlations are real but too weak to pass, so a matrix that is held keeps this share of all.
_SPARED = 0.15
_TILE = 512
_RAISE = 1.25  # the step by which the threshold rises until the matrix is definite


def thresholded_correlations(
    residuals: Floats, history: History, weights: Floats, runner: Runner
) -> tuple[SparseSymmetric, float, int]:
    """A definite correlation matrix, its threshold, and the number of pairs that passed it.

    The threshold is sqrt(log p / n), for the n rows of the longer of a pair's histories. Missing
    values count as zeros, which keeps the matrix semidefinite, and shrinks a pair that shares few
    rows.
    """
    p, u = residuals.shape[1], residuals * np.sqrt(weights)[:, None]
    # A trace of each residual is its own, even in an exact copy.
    u /= np.maximum(np.sqrt((1 + FLOOR) * np.einsum("ti,ti->i", u, u)), FLOOR**2)
    cuts = np.sqrt(math.log(max(p, 2)) / history.own_counts(weights))
    while True:
        taus = np.minimum(np.tanh(cuts), 1 - FLOOR)
        found, passed = _whole(u, taus) if is_held(p) else _by_tiles(u, taus, runner)
        # One margin for all would rule out twins, whose spread truly has little risk.
        if found.has_margin(MARGIN * (1 - found.largest_links())):
            return found, float(taus.min()), passed
        cuts = _RAISE * cuts


def _whole(u: Floats, taus: Floats) -> tuple[SparseSymmetric, int]:
    from .._kernels.fisher import fisher_soft

    matrix = u.T @ u
    np.fill_diagonal(matrix, 0)
    passed = fisher_soft(matrix, taus, taus, _SPARED)
    np.fill_diagonal(matrix, 1)
    return DenseSymmetric(matrix), passed // 2


def _by_tiles(u: Floats, taus: Floats, runner: Runner) -> tuple[SparseSymmetric, int]:
    from .._kernels.fisher import fisher_soft

    spans, series = blocks(u.shape[1], _TILE), np.ascontiguousarray(u.T)

    def tile(i: int, j: int) -> Floats:
        products = series[spans[i]] @ series[spans[j]].T
        fisher_soft(products, taus[spans[i]], taus[spans[j]], 0.0)
        return products

    found = strong_pairs(Entries(spans, np.ones(len(series)), tile, runner, len(u)), 0).entries
    return found, len(found.values)
