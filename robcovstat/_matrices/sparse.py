"""A thresholded matrix, held by its non-zero entries."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg

from .._input.memory import require_memory
from .._input.types import Floats, Integers

SciPySparse: TypeAlias = Any  # SciPy ships no types

# Up to this size, or beyond this share of non-zero entries, LAPACK beats the iterative methods.
_DENSE_SIZE, _DENSE_SHARE = 1000, 0.1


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

    def times(self, factor: float) -> "SparseSymmetric":
        return replace(self, diagonal=factor * self.diagonal, values=factor * self.values)

    def scaled(self, factors: Floats) -> "SparseSymmetric":
        """Entry (i, j) times ``factors[i] * factors[j]``."""
        return replace(self.damped(factors), diagonal=self.diagonal * factors**2)

    def damped(self, factors: Floats) -> "SparseSymmetric":
        """Entry (i, j) times ``factors[i] * factors[j]``, off the diagonal only."""
        return replace(self, values=self.values * factors[self.rows] * factors[self.columns])

    def linked_correlations(self) -> tuple[Integers, "SparseSymmetric"]:
        """The variables with any entry off the diagonal, and their correlation matrix."""
        used = np.zeros(len(self), dtype=bool)
        used[self.rows] = used[self.columns] = True
        place, values = np.cumsum(used) - 1, self.damped(self.diagonal**-0.5).values
        part = SparseSymmetric(np.ones(used.sum()), place[self.rows], place[self.columns], values)
        return np.flatnonzero(used), part

    def suits_iteration(self) -> bool:
        return len(self) > _DENSE_SIZE and 2 * len(self.values) < _DENSE_SHARE * len(self) ** 2

    def cholesky(self, dtype: type[np.floating] = np.float64) -> Floats | None:
        """The dense lower factor, or None if the matrix is not positive definite."""
        if len(self) > _DENSE_SIZE:
            require_memory((len(self), len(self)), "the residual covariance", 1)
        upper = np.diag(self.diagonal.astype(dtype))
        upper[self.rows, self.columns] = self.values
        potrf = scipy.linalg.get_lapack_funcs("potrf", dtype=upper.dtype)
        factor, failed = potrf(upper.T, lower=1, overwrite_a=1, clean=0)
        return None if failed else np.asarray(factor)

    def has_margin(self, margin: float) -> bool:
        """Whether the correlation matrix's smallest eigenvalue is above `margin`."""
        _, part = self.linked_correlations()
        p, size = len(part), np.abs(part.values)
        radii = np.bincount(part.rows, size, p) + np.bincount(part.columns, size, p)
        if not p or radii.max() < 1 - margin:  # Gershgorin's bound
            return True
        if not part.suits_iteration():
            return replace(part, diagonal=part.diagonal - margin).cholesky() is not None

        from scipy.sparse.linalg import eigsh

        # Shifted so that the relative tolerance is one on the scale of the diagonal.
        shifted = replace(part, diagonal=np.zeros(p)).csr()
        start = np.random.default_rng(0).standard_normal(p)
        lowest = eigsh(shifted, 1, which="SA", v0=start, tol=1e-4, return_eigenvectors=False)
        return bool(1 + lowest[0] > margin)


def components(size: int, first: Integers, second: Integers) -> Integers:
    """A number for each variable, shared by all that the given pairs connect."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])
