"""Thresholding that ends positive definite."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._input.matrix import as_symmetric, require_variances
from .._input.options import number
from .._input.table import labelled
from .._input.types import Data, Floats, Mask
from ._sparse import SparseSymmetric
from .threshold import Rule, Thresholder, as_rule

# The least eigenvalue allowed in the correlation matrix: a barely definite one gives wild
# portfolios.
MARGIN = 0.05
_NEIGHBOURS = 5
_KEPT_SHARES = (0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.01, 0)


@dataclass(frozen=True, eq=False)
class DefiniteThreshold:
    """The result of `definite_threshold`: the matrix, and τ as finally used."""

    matrix: Data
    tau: float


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

    def mended_at(self, tau: float) -> SparseSymmetric | None:
        """The matrix at τ, with any local defect mended; None if only a higher τ will do."""
        matrix = self.at(tau)
        if matrix.clears(MARGIN):
            return matrix
        if not self.redundant.any() or not self._damp(matrix, 0).clears(MARGIN):
            return None
        attempts = (self._damp(matrix, share) for share in _KEPT_SHARES)
        return next(attempt for attempt in attempts if attempt.clears(MARGIN))

    def _damp(self, matrix: SparseSymmetric, share: float) -> SparseSymmetric:
        """Treat all but `share` of each redundant variable's variance as its own noise."""
        factors: Floats = np.where(self.redundant, np.sqrt(share), 1.0)
        return matrix.damped(factors)

    def definite_from(self, tau: float) -> tuple[SparseSymmetric, float]:
        while (matrix := self.mended_at(tau)) is None:
            tau = max(1.05 * tau, tau + 0.01)
        return matrix, tau


def definite_threshold(cov: Data, tau: float, *, rule: str | Rule = "soft") -> DefiniteThreshold:
    """`adaptive_threshold`, repaired until its correlation matrix has no eigenvalue under 0.05.

    A defect of a few variables, which have an R² above 0.9 on their five nearest neighbours (twin
    assets, say), is mended by shrinking their correlations alone. Otherwise τ is raised in steps of
    5%, or of 0.01 if that is more. Each step costs at most a Cholesky factorisation, O(p³), and far
    less on a large sparse matrix.

    Parameters
    ----------
    cov, tau, rule
        As in `adaptive_threshold`. The variances must be positive, and are kept.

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
    repaired, tau = DefiniteThresholder(matrix.values, tau, as_rule(rule)).definite_from(tau)
    return DefiniteThreshold(labelled(repaired.dense(), matrix.columns), tau)
