"""A thresholded matrix, held by its non-zero entries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg

from .._input.memory import require_memory
from .._input.types import Floats, Integers, Mask

SciPySparse: TypeAlias = Any  # SciPy ships no types

# Up to this size, or beyond this share of non-zero entries, LAPACK beats the iterative methods.
_DENSE_SIZE, _DENSE_SHARE = 1000, 0.1
_SMALL_SIZE = 250


@dataclass(frozen=True, eq=False)
class SparseSymmetric:
    """The diagonal, and the entries above it."""

    diagonal: Floats
    rows: Integers
    columns: Integers
    values: Floats

    @classmethod
    def of(cls, matrix: Floats | SciPySparse) -> "SparseSymmetric":
        rows, columns = matrix.nonzero()
        above = rows < columns
        values = (
            matrix[rows, columns]
            if isinstance(matrix, np.ndarray)
            else matrix.data[matrix.data != 0]
        )
        return cls(matrix.diagonal().copy(), rows[above], columns[above], values[above])

    @classmethod
    def of_diagonal(cls, diagonal: Floats) -> "SparseSymmetric":
        nothing = np.empty(0, dtype=np.int32)
        return cls(diagonal, nothing, nothing, np.empty(0))

    def __len__(self) -> int:
        return len(self.diagonal)

    def add_to(self, matrix: Floats) -> Floats:
        matrix[self.rows, self.columns] += self.values
        matrix[self.columns, self.rows] += self.values
        matrix[np.diag_indices_from(matrix)] += self.diagonal
        return matrix

    def dense(self) -> Floats:
        return self.add_to(np.zeros((len(self), len(self))))

    def csr(self) -> SciPySparse:
        import scipy.sparse

        every = np.arange(len(self), dtype=self.rows.dtype)
        places = np.r_[self.columns, every, self.rows], np.r_[self.rows, every, self.columns]
        matrix = scipy.sparse.csr_array((np.r_[self.values, self.diagonal, self.values], places))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _csr(self) -> SciPySparse:
        return self.csr()

    def product(self, x: Floats) -> Floats:
        """With a vector, or with the columns of a matrix."""
        from scipy.sparse import coo_array

        if not self.values.size:
            return np.asarray((self.diagonal * x.T).T)
        upper = coo_array((self.values, (self.rows, self.columns)), shape=(len(self), len(self)))
        return np.asarray((self.diagonal * x.T).T + upper @ x + upper.T @ x)

    def among(self, kept: Mask) -> "SparseSymmetric":
        """Those rows and columns alone."""
        pairs, place = kept[self.rows] & kept[self.columns], np.cumsum(kept) - 1
        rows, columns = place[self.rows[pairs]], place[self.columns[pairs]]
        return SparseSymmetric(self.diagonal[kept], rows, columns, self.values[pairs])

    def at(self, rows: Integers, columns: Integers) -> Floats:
        """The entries at those places."""
        return np.asarray(self._csr[rows, columns])

    def mixed(self, mixing: SciPySparse, added: SciPySparse) -> "SparseSymmetric":
        """M S Mᵀ + A: the covariance of mixtures of the variables, with noise of their own."""
        return SparseSymmetric.of(mixing @ self._csr @ mixing.T + added)

    def times(self, factor: float) -> "SparseSymmetric":
        return SparseSymmetric(
            factor * self.diagonal, self.rows, self.columns, factor * self.values
        )

    def scaled(self, factors: Floats) -> "SparseSymmetric":
        """Entry (i, j) times ``factors[i] * factors[j]``."""
        return self.damped(factors).with_diagonal(self.diagonal * factors**2)

    def damped(self, factors: Floats) -> "SparseSymmetric":
        """Entry (i, j) times ``factors[i] * factors[j]``, off the diagonal only."""
        values = self.values * factors[self.rows] * factors[self.columns]
        return SparseSymmetric(self.diagonal, self.rows, self.columns, values)

    def with_diagonal(self, diagonal: Floats) -> "SparseSymmetric":
        return SparseSymmetric(diagonal, self.rows, self.columns, self.values)

    def linked_correlations(self) -> tuple[Integers, "SparseSymmetric"]:
        """The variables with any entry off the diagonal, and their correlation matrix."""
        used = np.zeros(len(self), dtype=bool)
        used[self.rows] = used[self.columns] = True
        place, values = np.cumsum(used) - 1, self.damped(self.diagonal**-0.5).values
        part = SparseSymmetric(np.ones(used.sum()), place[self.rows], place[self.columns], values)
        return np.flatnonzero(used), part

    def largest_links(self) -> Floats:
        """The size of each row's largest entry off the diagonal."""
        largest = np.zeros(len(self))
        for side in self.rows, self.columns:
            np.maximum.at(largest, side, np.abs(self.values))
        return largest

    def largest_correlations(self) -> Floats:
        """The size of each variable's strongest correlation with another."""
        return self.scaled(self.diagonal**-0.5).largest_links()

    def suits_iteration(self) -> bool:
        return len(self) > _DENSE_SIZE and 2 * len(self.values) < _DENSE_SHARE * len(self) ** 2

    def cholesky(
        self, dtype: type[np.floating] = np.float64, less: Floats | float = 0.0
    ) -> Floats | None:
        """The dense lower factor, with `less` taken off the diagonal; None if not definite."""
        if len(self) > _DENSE_SIZE:
            require_memory((len(self), len(self)), "the residual covariance", 1)
        upper = self._upper(dtype)
        np.fill_diagonal(upper, self.diagonal - less)
        potrf = scipy.linalg.get_lapack_funcs("potrf", dtype=upper.dtype)
        factor, failed = potrf(upper.T, lower=1, overwrite_a=1, clean=0)
        return None if failed else np.asarray(factor)

    def _upper(self, dtype: type[np.floating]) -> Floats:
        """A new matrix with the entries above the diagonal."""
        upper: Floats = np.zeros((len(self), len(self)), dtype)
        upper[self.rows, self.columns] = self.values
        return upper

    def has_margin(self, margin: float | Floats) -> bool:
        """Whether it stays definite with that share taken off the diagonal, or off each entry.

        For one number, that is whether the correlations' smallest eigenvalue is above it.
        """
        linked, part = self.linked_correlations()
        margins = np.broadcast_to(margin, len(self))[linked]
        p, size = len(part), np.abs(part.values)
        radii = np.bincount(part.rows, size, p) + np.bincount(part.columns, size, p)
        if (radii < 1 - margins).all():  # Gershgorin's bound
            return True
        if not part.suits_iteration():
            return part.cholesky(less=margins) is not None

        return _lowest_eigenvalue(part.with_diagonal(-margins)) > -1

    def least_correlation_eigenvalue(self) -> float:
        """To about four digits."""
        part = self.linked_correlations()[1]
        if len(part) > _SMALL_SIZE:
            return 1 + _lowest_eigenvalue(part.with_diagonal(np.zeros(len(part))))
        return float(np.linalg.eigvalsh(part.dense()).min(initial=1))


def _lowest_eigenvalue(matrix: SparseSymmetric) -> float:
    """By Lanczos's method. Its tolerance is relative, so the value should not be near zero."""
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).standard_normal(len(matrix))
    is_full = 2 * len(matrix.values) > _DENSE_SHARE * len(matrix) ** 2
    held = matrix.dense() if is_full else matrix.csr()
    return float(eigsh(held, 1, which="SA", v0=start, tol=1e-4, return_eigenvectors=False)[0])


def components(size: int, first: Integers, second: Integers) -> Integers:
    """A number for each variable, shared by all that the given pairs connect."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])
