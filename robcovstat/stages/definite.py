"""Thresholding that ends positive definite."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._input.matrix import as_symmetric, require_variances
from .._input.options import number
from .._input.table import labelled
from .._input.types import Data, Floats, Integers, LikeInput, Mask
from .._matrices.entries import Entries
from .._matrices.sparse import SparseSymmetric
from ._series import winsorised
from .threshold import Rule, StrongPairs, as_rule, strong_pairs

# The least eigenvalue allowed in the correlation matrix: a barely definite one gives unstable
# portfolios.
MARGIN = 0.05
# With this many rows a column, noise takes under half from a sample's least eigenvalue.
_ROWS_A_COLUMN = 12
# A variable is redundant if so few others leave under twice the margin of its variance.
_NEIGHBOURS = 5
# Each remedy is tried in steps from the mildest, and the last step is the most that it can do.
_KEPT_SHARES = (0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.01, 0)
_MOVED_SHARES = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.5)


@dataclass(frozen=True, eq=False)
class DefiniteThreshold:
    """The result of `definite_threshold`: the matrix, and τ as finally used."""

    matrix: LikeInput
    tau: float


@dataclass(frozen=True, eq=False)
class Mended:
    matrix: SparseSymmetric
    tau: float
    damped: Mask | None = None  # variables whose correlations were shrunk
    moved_share: float = 0.0  # of the latent factors' variance, into the matrix


@dataclass(frozen=True, eq=False)
class Mender:
    """Thresholds `pairs`, and mends what keeps the least eigenvalue under `margin`."""

    entries: Entries
    pairs: StrongPairs
    rule: Rule
    margin: float
    latent: Floats | None = None  # loadings whose variance may move into the matrix

    def at(self, tau: float) -> Mended | None:
        """None if only a higher τ will do."""
        matrix = self.pairs.at(tau, self.rule)
        if matrix.has_margin(self.margin):
            return Mended(matrix, tau)

        def moving(share: float) -> Mended:
            assert self.latent is not None
            dense = matrix.add_to(share * self.latent @ self.latent.T)
            return Mended(SparseSymmetric.of(dense), tau, moved_share=share)

        def damping(share: float) -> Mended:
            factors = np.where(self._redundant, np.sqrt(share), 1.0)
            return Mended(matrix.damped(factors), tau, self._redundant)

        found = None if self.latent is None else self._mildest(moving, _MOVED_SHARES)
        if found is None and self._redundant.any():
            return self._mildest(damping, _KEPT_SHARES)
        return found

    def raising(self, tau: float) -> Mended:
        """At the first τ, from this one up, that can be mended."""
        while (mended := self.at(tau)) is None:
            tau = max(1.05 * tau, tau + 0.01)
        return mended

    def _mildest(
        self, remedy: Callable[[float], Mended], steps: tuple[float, ...]
    ) -> Mended | None:
        """The remedy at its first step that leaves the margin."""
        if not remedy(steps[-1]).matrix.has_margin(self.margin):
            return None
        return next(tried for tried in map(remedy, steps) if tried.matrix.has_margin(self.margin))

    @cached_property
    def _redundant(self) -> Mask:
        """Variables that a few others all but reproduce: no fair τ mends those."""
        entries, sd = self.entries.held_if_small(), np.sqrt(self.entries.diagonal)
        if entries.matrix is None:
            groups = _neighbours_among(self.pairs.entries)
        else:
            groups = _neighbours_in(entries.matrix)
        rows, columns = groups[:, :, None], groups[:, None, :]
        blocks = entries.at(rows, columns) / (sd[rows] * sd[columns])
        # A variable with too few neighbours is padded with itself, which must not count.
        padding = (groups == groups[:, :1]) & (np.arange(groups.shape[1]) > 0)
        blocks = np.where(padding[:, None] | padding[:, :, None], np.eye(groups.shape[1]), blocks)
        eigenvalues, vectors = np.linalg.eigh(blocks)
        # The inverse's first entry is 1 / (1 - R²). The floor stops a defect among the neighbours
        # alone from reaching a variable that has only a small part in it.
        inflation = (vectors[:, 0] ** 2 / np.maximum(eigenvalues, MARGIN / 10)).sum(axis=1)
        return np.isin(np.arange(len(sd)), groups[inflation > 1 / (2 * MARGIN), 0])


def _neighbours_in(cov: Floats) -> Integers:
    """A row for each variable: itself, then those most correlated with it."""
    distance, size = -np.abs(cov) / np.sqrt(np.diag(cov)), min(_NEIGHBOURS + 1, len(cov))
    np.fill_diagonal(distance, -np.inf)
    return np.argpartition(distance, [0, size - 1], axis=1)[:, :size]


def _neighbours_among(pairs: SparseSymmetric) -> Integers:
    """The same from the pairs that were kept, for the variables that have any."""
    linked, part = pairs.linked_correlations()
    own, other = np.r_[part.rows, part.columns], np.r_[part.columns, part.rows]
    order = np.lexsort((-np.abs(np.tile(part.values, 2)), own))
    own, other = own[order], other[order]
    rank = np.arange(len(own)) - np.searchsorted(own, own)
    groups = np.repeat(linked[:, None], _NEIGHBOURS + 1, axis=1)
    near = rank < _NEIGHBOURS
    groups[own[near], rank[near] + 1] = linked[other[near]]
    return groups


def has_long_series(n: float, p: int) -> bool:
    """Whether the sample's least eigenvalue, about (1 − sqrt(p / n))² of the true, says much."""
    return n >= _ROWS_A_COLUMN * p


def margin_for(series: Floats, count: float) -> float:
    """With many rows a column, the data can vouch for an eigenvalue under the usual margin."""
    n, p = series.shape
    if not has_long_series(count, p):
        return MARGIN
    u = winsorised(series)
    return float(np.clip(np.linalg.eigvalsh(u.T @ u / n)[0] / 2, MARGIN * p / count, MARGIN))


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
    cov : (p, p) array or DataFrame
        A symmetric matrix. Its variances must be positive, and are kept.
    tau : float
        The threshold on the correlations to start from.
    rule : {"soft", "hard", "scad", "adaptive_lasso"} or callable
        How an entry that reaches its threshold is shrunk; `adaptive_threshold` has the formulas. A
        function maps vectors ``(values, thresholds)`` to the new values.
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
    entries, margin = Entries.of(matrix.values), number(margin, "margin", above=0, below=1)
    mended = Mender(entries, strong_pairs(entries, tau), as_rule(rule), margin).raising(tau)
    return DefiniteThreshold(labelled(mended.matrix.dense(), matrix.columns), mended.tau)
