"""Thresholding that ends positive definite."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._input.matrix import as_symmetric, require_variances
from .._input.options import number
from .._input.table import labelled
from .._input.types import Data, Floats, Mask
from ._gaps import winsorised
from ._sparse import SparseSymmetric
from .threshold import Rule, Thresholder, as_rule

# The least eigenvalue allowed in the correlation matrix: a barely definite one gives wild
# portfolios.
MARGIN = 0.05
_NEIGHBOURS = 5
_KEPT_SHARES = (0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.01, 0)
# With this many rows a column, noise takes under half from a sample's least eigenvalue.
_LONG = 12
# What principal components leave is singular. A sliver of them mends that and keeps the sum.
_LENT = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.5)


@dataclass(frozen=True, eq=False)
class DefiniteThreshold:
    """The result of `definite_threshold`: the matrix, and τ as finally used."""

    matrix: Data
    tau: float


@dataclass(frozen=True)
class Room:
    """What a repair may use: the least eigenvalue allowed, and latent loadings to borrow from."""

    margin: float = MARGIN
    latent: Floats | None = None


@dataclass(frozen=True)
class Mended:
    matrix: SparseSymmetric
    tau: float
    damped: Mask | None = None
    lent: float = 0.0  # the share of the latent factors' variance that moved into the matrix


class DefiniteThresholder(Thresholder):
    @cached_property
    def redundant(self) -> Mask:
        """Variables that a few others all but reproduce, such as twins: no fair τ mends those."""
        sd, p = np.sqrt(self.diagonal), len(self.diagonal)
        size = min(_NEIGHBOURS + 1, p)
        groups = np.empty((p, size), dtype=np.intp)
        for i in range(p):
            distance = -np.abs(self.cov[i]) / sd
            distance[i] = -np.inf
            groups[i] = np.argpartition(distance, [0, size - 1])[:size]
        rows, columns = groups[:, :, None], groups[:, None, :]
        eigenvalues, vectors = np.linalg.eigh(self.cov[rows, columns] / (sd[rows] * sd[columns]))
        # The inverse's first entry is 1 / (1 - R²). The floor stops a defect among the neighbours
        # alone from reaching a variable that has only a small part in it.
        inflation = (vectors[:, 0] ** 2 / np.maximum(eigenvalues, MARGIN / 10)).sum(axis=1)
        return np.asarray(inflation > 1 / (2 * MARGIN))

    def mended_at(self, tau: float, room: Room) -> Mended | None:
        """The matrix at τ, with any local defect mended; None if only a higher τ will do."""
        matrix = self.at(tau)
        if matrix.clears(room.margin):
            return Mended(matrix, tau)
        if room.latent is not None and _with_latent(matrix, room, _LENT[-1]).clears(room.margin):
            attempts = (Mended(_with_latent(matrix, room, s), tau, lent=s) for s in _LENT)
        elif self.redundant.any() and self._damp(matrix, 0).clears(room.margin):
            attempts = (Mended(self._damp(matrix, s), tau, self.redundant) for s in _KEPT_SHARES)
        else:
            return None
        return next(attempt for attempt in attempts if attempt.matrix.clears(room.margin))

    def _damp(self, matrix: SparseSymmetric, share: float) -> SparseSymmetric:
        """Treat all but `share` of each redundant variable's variance as its own noise."""
        factors: Floats = np.where(self.redundant, np.sqrt(share), 1.0)
        return matrix.damped(factors)

    def definite_from(self, tau: float, room: Room) -> Mended:
        while (mended := self.mended_at(tau, room)) is None:
            tau = max(1.05 * tau, tau + 0.01)
        return mended


def _with_latent(matrix: SparseSymmetric, room: Room, share: float) -> SparseSymmetric:
    assert room.latent is not None
    return SparseSymmetric.from_sparse(matrix.add_to(share * room.latent @ room.latent.T))


def room_for(series: Floats, latent: Floats) -> Room:
    """With many rows an asset, the data can vouch for an eigenvalue under the usual margin."""
    n, p = series.shape
    if n < _LONG * p:
        return Room()
    u = winsorised(series)
    least = np.linalg.eigvalsh(u.T @ u / n)[0]
    return Room(float(np.clip(least / 2, MARGIN * p / n, MARGIN)), latent if latent.size else None)


def definite_threshold(
    cov: Data, tau: float, *, rule: str | Rule = "soft", margin: float = MARGIN
) -> DefiniteThreshold:
    """`adaptive_threshold`, repaired until its correlation matrix has no eigenvalue under `margin`.

    A defect of a few variables, which have an R² above 0.9 on their five nearest neighbours (twin
    assets, say), is mended by shrinking their correlations alone. Otherwise τ is raised in steps of
    5%, or of 0.01 if that is more. Each step costs at most a Cholesky factorisation, O(p³), and far
    less on a large sparse matrix.

    Parameters
    ----------
    cov, tau, rule
        As in `adaptive_threshold`. The variances must be positive, and are kept.
    margin : float
        Between 0 and 1. Lower it if `cov` comes from many times more rows than columns.

    Returns
    -------
    DefiniteThreshold
        ``matrix``, and ``tau`` as finally used.

    Examples
    --------
    >>> cov = [[1.0, 0.72, 0.3], [0.72, 1.0, 0.7], [0.3, 0.7, 1.0]]
    >>> result = definite_threshold(cov, 0.5, rule="hard")
    >>> round(result.tau, 3), float(np.linalg.eigvalsh(result.matrix)[0].round(2))
    (0.704, 0.28)
    """
    matrix, tau = as_symmetric(cov, "cov"), number(tau, "tau", least=0)
    require_variances(matrix)
    room = Room(number(margin, "margin", above=0, below=1))
    mended = DefiniteThresholder(matrix.values, tau, as_rule(rule)).definite_from(tau, room)
    return DefiniteThreshold(labelled(mended.matrix.dense(), matrix.columns), mended.tau)
