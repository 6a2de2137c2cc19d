"""The E-step: the distribution of a normal row's missing cells m, given its observed cells o.

Their mean is Σₘₒ Σₒₒ⁻¹ xₒ, and their covariance is Σₘₘ − Σₘₒ Σₒₒ⁻¹ Σₒₘ (Little and Rubin, 2002).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._input.types import Floats, Integers, Mask

# Up to this size, a call to LAPACK costs more than the arithmetic that it saves.
_SMALL_SUBMATRIX = 160
_PATTERNS_A_CALL = 1000  # so that Ctrl-C is heard within a second


class NotDefiniteError(ValueError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            "The covariance is not positive definite. Fit it again with its default repairs."
        )


class Patterns:
    """Rows grouped by the cells that they lack, so that each pattern is solved once."""

    def __init__(self, missing: Mask) -> None:
        self.missing = missing
        self.sizes = missing.shape[1] - missing.sum(axis=1)  # each row's observed cells
        self.is_complete = bool((self.sizes == missing.shape[1]).all())

    @cached_property
    def groups(self) -> tuple[Mask, Integers, Integers]:
        """The missing cells of each pattern k, whose rows are ``rows[starts[k]:starts[k + 1]]``."""
        packed = np.packbits(self.missing, axis=1)
        rows = np.lexsort(packed.T)
        is_new = np.r_[True, (packed[rows[1:]] != packed[rows[:-1]]).any(axis=1)][: len(rows)]
        starts = np.r_[np.flatnonzero(is_new), len(rows)]
        return np.ascontiguousarray(self.missing[rows[is_new]]), starts, rows

    @cached_property
    def counts(self) -> Integers:
        """The number of cells that each pattern lacks."""
        _, starts, rows = self.groups
        return np.asarray(self.missing.shape[1] - self.sizes[rows[starts[:-1]]])

    def rows_of(self, kind: int) -> Integers:
        _, starts, rows = self.groups
        return rows[starts[kind] : starts[kind + 1]]


class Conditional(NamedTuple):
    """What a covariance says of centred rows. A row with no cell has zeros throughout."""

    filled: Floats  # with each missing cell at its conditional mean
    distances: Floats  # xₒᵀ Σₒₒ⁻¹ xₒ
    log_dets: Floats  # log det Σₒₒ
    sizes: Integers  # the number of cells o

    @property
    def log_densities(self) -> Floats:
        """Of the normal distribution, on each row's observed cells."""
        return np.asarray(-(self.distances + self.log_dets + self.sizes * np.log(2 * np.pi)) / 2)


def _cholesky(matrix: Floats) -> tuple[Floats, float]:
    """The lower factor and the log determinant."""
    factor, failed = lapack.dpotrf(matrix.T, lower=1)
    if failed:
        raise NotDefiniteError
    return factor, 2 * float(np.log(factor.diagonal()).sum())


def _inverse(factor: Floats) -> Floats:
    """Of the matrix with this Cholesky factor."""
    root = lapack.dtrtri(factor, lower=1)[0]
    return np.asarray(root.T @ root)


class DenseLaw:
    """Rows with zeros at their missing cells, under a dense covariance Σ with the inverse Ω.

    A row is solved on the smaller side. If it lacks few cells, their covariance is (Ωₘₘ)⁻¹, their
    mean is −(Ωₘₘ)⁻¹ Ωₘₒ xₒ, and det Σₒₒ = det Σ det Ωₘₘ. If it has few, Σₒₒ itself is inverted.
    """

    def __init__(
        self, covariance: Floats, x: Floats, patterns: Patterns, weights: Floats | None = None
    ) -> None:
        self._covariance = covariance
        self._weights = np.ones(len(x)) if weights is None else weights
        self._factor, log_det = _cholesky(covariance)
        self._has_few = few = 2 * patterns.sizes < len(covariance)
        self._of_missing: Floats | None = None  # the weighted sum of (Ωₘₘ)⁻¹
        self._of_observed: Floats | None = None  # and of Σₒₒ⁻¹
        self.filled, self.log_dets = x, np.full(len(x), log_det)
        if patterns.is_complete and len(x):
            self.solutions = lapack.dpotrs(self._factor, x.T, lower=1)[0].T
            return
        self.solutions = x @ self._precision
        lacking, lacks_most = patterns.groups[0], 2 * patterns.counts > len(covariance)
        if (kinds := np.flatnonzero(~lacks_most & (patterns.counts > 0))).size:
            means, more, self._of_missing = _solve_by_pattern(
                self._precision, lacking, kinds, patterns, self.solutions, self._weights
            )
            self.filled, self.log_dets = x - means, self.log_dets + more
            self.solutions = self.filled @ self._precision
        if (kinds := np.flatnonzero(lacks_most)).size:
            solutions, own, self._of_observed = _solve_by_pattern(
                covariance, ~lacking, kinds, patterns, x, self._weights
            )
            self.filled = self.filled + patterns.missing * (solutions @ covariance)
            self.solutions[few], self.log_dets[few] = solutions[few], own[few]

    @cached_property
    def _precision(self) -> Floats:
        return _inverse(self._factor)

    @property
    def distances(self) -> Floats:
        """xₒᵀ Σₒₒ⁻¹ xₒ. The `solutions` are Σₒₒ⁻¹ xₒ, with zeros at the missing cells."""
        return np.asarray(np.einsum("ti,ti->t", self.solutions, self.filled))

    def uncertainty(self) -> Floats:
        """The weighted sum of the rows' conditional covariances."""
        return self._sum(self._of_missing, self._of_observed, self._covariance, self._has_few)

    def precisions(self) -> Floats:
        """The weighted sum of the rows' Σₒₒ⁻¹, each with zeros at its missing cells."""
        return self._sum(self._of_observed, self._of_missing, self._precision, ~self._has_few)

    def _sum(self, direct: Floats | None, other: Floats | None, a: Floats, rows: Mask) -> Floats:
        """Each side gives the other: (Ωₘₘ)⁻¹ = Σ − Σ Σₒₒ⁻¹ Σ, and Σₒₒ⁻¹ = Ω − Ω (Ωₘₘ)⁻¹ Ω."""
        total = self._weights[rows].sum() * a
        if other is not None:
            total -= a @ other @ a
        return np.asarray(total if direct is None else total + direct)


def _solve_by_pattern(
    matrix: Floats, chosen: Mask, kinds: Integers, patterns: Patterns, b: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each row's A⁻¹ b and log det A, and the weighted sum of A⁻¹, for A on its `chosen` cells."""
    from .._kernels.submatrices import solve_submatrices

    solutions, log_dets, inverses = np.zeros(b.shape), np.zeros(len(b)), np.zeros(matrix.shape)
    counts, (_, starts, order) = patterns.counts[kinds], patterns.groups
    is_small = np.minimum(counts, len(matrix) - counts) <= _SMALL_SUBMATRIX
    matrix, b, small = np.ascontiguousarray(matrix), np.ascontiguousarray(b), kinds[is_small]
    for first in range(0, len(small), _PATTERNS_A_CALL):
        some = small[first : first + _PATTERNS_A_CALL]
        solve_submatrices(
            matrix, chosen, some, _SMALL_SUBMATRIX, starts, order, b, weights,
            solutions, log_dets, inverses,
        )  # fmt: skip
    if np.isnan(log_dets).any():
        raise NotDefiniteError
    for kind in kinds[~is_small]:
        cells, rows = np.flatnonzero(chosen[kind]), patterns.rows_of(kind)
        block, own = np.ix_(cells, cells), np.ix_(rows, cells)
        factor, log_dets[rows] = _cholesky(matrix[block])
        inverse = _inverse(factor)
        solutions[own] = b[own] @ inverse
        inverses[block] += weights[rows].sum() * inverse
    return solutions, log_dets, inverses


def expected_scores(
    z: Floats, present: Mask, loadings: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """The mean (n, k) and covariance (n, k, k) of unit-variance factors, given each row's cells.

    V = (I + Lᵀ Ψ⁻¹ L)⁻¹ and m = V Lᵀ Ψ⁻¹ z, over the cells present: Thomson's (1951) factor scores.
    `z` has zeros at missing cells, and `noise` is the diagonal of Ψ.
    """
    k = loadings.shape[1]
    weighted = loadings / noise[:, None]
    products = (weighted[:, :, None] * loadings[:, None]).reshape(-1, k * k)
    grams = (present.astype(np.float64) @ products).reshape(-1, k, k)
    covariances = np.linalg.inv(np.eye(k) + grams)
    return np.einsum("tab,tb->ta", covariances, z @ weighted), covariances
