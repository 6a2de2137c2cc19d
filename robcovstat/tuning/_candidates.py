"""The default candidates, from a diagonal to the whole sample covariance."""

import math
from collections.abc import Mapping

import numpy as np

from .._input.types import Floats, Mask
from .._kernels.runner import Runner, blocks
from .._matrices.axes import principal_axes
from .._matrices.entries import Entries
from .._matrices.low_rank import LowRankPlusSparse
from .._matrices.sparse import SparseSymmetric
from ..moments._factor_analysis import MOST_FACTORS, approximate_factors
from ..stages._series import FLOOR
from ..stages.definite import MARGIN
from ..stages.shrinkage import shrunk_eigenvalues
from ..stages.threshold import StrongPairs, as_rule, strong_pairs

_FACTORS = (0, 1, 3, 7, MOST_FACTORS)
# In units of sqrt(log p / n). The first keeps many weak correlations, and the second a few strong.
_THRESHOLDS = {"dense": (0.5, "soft"), "sparse": (1.3, "adaptive_lasso")}
# A threshold rises until no more pairs a column pass by chance, or large fits would not be sparse.
_CHANCE_PAIRS = {"dense": 60, "sparse": 2}
_TILE = 512


def factor_counts(n: int, p: int) -> list[int]:
    """Those that a sample of this shape can show."""
    return [k for k in _FACTORS if k < min(n - 1, p) / 2 or not k]


class Candidates:
    """Estimates from the second moment of a table whose effective number of rows is n.

    Their low-rank parts come from all columns. Their sparse parts cost O(p²), so they are found
    only for the columns that are asked for.
    """

    def __init__(
        self, second: LowRankPlusSparse, n: float, counts: list[int], runner: Runner
    ) -> None:
        self._n, self._runner = n, runner
        # The candidates are found as correlations.
        self._sd = np.sqrt(np.maximum(second.variances, FLOOR**2))
        values, vectors = principal_axes(second.root.T / self._sd)
        self._root = root = vectors * np.sqrt(values)
        own = np.maximum(1 - (root**2).sum(axis=1), 0)  # what filled cells leave uncertain
        correlations = LowRankPlusSparse.plus_diagonal(root, own)
        self._plain = {
            "diagonal": LowRankPlusSparse.plus_diagonal(root[:, :0], np.ones(len(root))),
            "sample": LowRankPlusSparse.plus_diagonal(root, own + FLOOR),
            "nonlinear shrinkage": _nonlinear(values, vectors, max(round(n) - 1, 1), own + FLOOR),
        }
        self._loadings = {
            k: approximate_factors(correlations, vectors[:, :k], n).loadings(n) for k in counts
        }
        self.dampings: dict[str, float] = {}  # of each residual, as `among` last needed them

    def among(
        self, columns: Mask, dampings: Mapping[str, float] | None = None
    ) -> dict[str, LowRankPlusSparse]:
        """By name. A residual is damped at least by `dampings`, as the whole of it needs."""
        found = {name: each.among(columns) for name, each in self._plain.items()}
        whole = self._entries(columns).held_if_small()
        for k, loadings in self._loadings.items():
            pairs, sd = _residual_pairs(whole, loadings[columns], self._tau("dense"))
            for kind, (_, rule) in _THRESHOLDS.items():
                name = f"{k or 'no'} factor{'s' * (k != 1)}, {kind} residual"
                residual = pairs.at(self._tau(kind), as_rule(rule))
                damping = self.dampings[name] = _damping(residual, (dampings or {}).get(name))
                residual = residual.damped(sd * math.sqrt(damping)).with_diagonal(sd**2)
                found[name] = LowRankPlusSparse(loadings[columns], residual)
        return {name: each.scaled(self._sd[columns]) for name, each in found.items()}

    def links(self) -> SparseSymmetric:
        """The strong correlations that the most factors leave."""
        every, loadings = np.ones(len(self._sd), dtype=bool), self._loadings[max(self._loadings)]
        return _residual_pairs(self._entries(every), loadings, self._tau("sparse"))[0].entries

    def _tau(self, kind: str) -> float:
        from scipy.special import ndtri

        p = len(self._sd)
        by_chance = -ndtri(min(_CHANCE_PAIRS[kind] / p, 1) / 2)
        return float(max(_THRESHOLDS[kind][0] * math.sqrt(math.log(p)), by_chance) / self._n**0.5)

    def _entries(self, columns: Mask) -> Entries:
        root, spans = self._root[columns], blocks(int(columns.sum()), _TILE)

        def tile(i: int, j: int) -> Floats:
            return root[spans[i]] @ root[spans[j]].T

        return Entries(spans, np.ones(len(root)), tile, self._runner, root.shape[1])


def _residual_pairs(whole: Entries, loadings: Floats, tau: float) -> tuple[StrongPairs, Floats]:
    """The residual's correlations that reach τ, and its standard deviations."""
    sd = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), FLOOR))
    return strong_pairs(whole.minus_low_rank(loadings).scaled(1 / sd, np.ones(len(sd))), tau), sd


def _damping(correlations: SparseSymmetric, most: float | None) -> float:
    """The factor off the diagonal that leaves a least eigenvalue of `MARGIN`, or else `most`."""
    if most is not None and correlations.has_margin(1 - (1 - MARGIN) / most):
        return most
    return (1 - MARGIN) / max(1 - correlations.least_correlation_eigenvalue(), 1 - MARGIN)


def _nonlinear(values: Floats, vectors: Floats, df: int, own: Floats) -> LowRankPlusSparse:
    """Ledoit and Wolf's (2022) eigenvalues. The least of them goes to the diagonal."""
    p, rank = vectors.shape
    # If columns are combinations of others, or rows are repeated, the rank is all that there is.
    is_wide = p > df and p > rank
    shrunk = shrunk_eigenvalues(
        values[::-1], p if is_wide else rank, rank if is_wide else max(df, rank)
    )
    shrunk *= values.sum() / shrunk.sum()
    least = shrunk[0] if is_wide else shrunk.min() * (rank == p)
    root = vectors * np.sqrt(np.maximum(shrunk[::-1][:rank] - least, 0))
    return LowRankPlusSparse.plus_diagonal(root, least + own)
