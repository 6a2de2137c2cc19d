"""A thresholded matrix, held by its non-zero entries."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg

from .._input.types import Floats, Integers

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
    def from_sparse(cls, matrix: Any) -> "SparseSymmetric":
        import scipy.sparse

        upper = scipy.sparse.triu(matrix, 1, format="coo")
        return cls(matrix.diagonal(), upper.row, upper.col, upper.data)

    def add_to(self, matrix: Floats) -> Floats:
        matrix[self.rows, self.columns] += self.values
        matrix[self.columns, self.rows] += self.values
        matrix[np.diag_indices_from(matrix)] += self.diagonal
        return matrix

    def dense(self) -> Floats:
        return self.add_to(np.zeros((len(self.diagonal),) * 2))

    def csr(self) -> Any:
        import scipy.sparse

        shape = (len(self.diagonal),) * 2
        upper = scipy.sparse.csr_array((self.values, (self.rows, self.columns)), shape=shape)
        return upper + upper.T + scipy.sparse.diags_array(self.diagonal, format="csr")

    def damped(self, factors: Floats) -> "SparseSymmetric":
        """Entry (i, j) times ``factors[i] * factors[j]``, off the diagonal only."""
        return replace(self, values=self.values * factors[self.rows] * factors[self.columns])

    def correlation(self) -> "SparseSymmetric":
        return replace(self.damped(self.diagonal**-0.5), diagonal=np.ones(len(self.diagonal)))

    def _linked(self) -> tuple[Integers, "SparseSymmetric"]:
        """The variables with any off-diagonal entry, and their own matrix."""
        used = np.zeros(len(self.diagonal), dtype=bool)
        used[self.rows] = used[self.columns] = True
        place = np.cumsum(used) - 1
        part = SparseSymmetric(
            self.diagonal[used], place[self.rows], place[self.columns], self.values
        )
        return np.flatnonzero(used), part

    def _suits_iteration(self) -> bool:
        p = len(self.diagonal)
        return p > _DENSE_SIZE and 2 * len(self.values) < _DENSE_SHARE * p * p

    def clears(self, margin: float) -> bool:
        """Whether the correlation matrix's smallest eigenvalue is above `margin`."""
        _, part = self.correlation()._linked()
        p, size = len(part.diagonal), np.abs(part.values)
        radii = np.bincount(part.rows, size, p) + np.bincount(part.columns, size, p)
        if not p or radii.max() < 1 - margin:  # Gershgorin's bound
            return True
        if part._suits_iteration():
            from scipy.sparse.linalg import eigsh

            # Shifted so that the relative tolerance is one on the scale of the diagonal.
            shifted = replace(part, diagonal=np.zeros(p)).csr()
            start = np.random.default_rng(0).standard_normal(p)
            lowest = eigsh(shifted, 1, which="SA", v0=start, tol=1e-4, return_eigenvectors=False)
            return bool(1 + lowest[0] > margin)
        matrix = replace(part, diagonal=part.diagonal - margin).dense()
        return bool(scipy.linalg.lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)[1] == 0)

    def solve(self, b: Floats) -> Floats:
        """For a positive definite matrix and a two-dimensional `b`."""
        sd = np.sqrt(self.diagonal)[:, None]
        x = b / sd
        linked, part = self.correlation()._linked()
        if linked.size:
            x[linked] = part._solve_correlation(x[linked])
        return x / sd

    def _solve_correlation(self, b: Floats) -> Floats:
        if self._suits_iteration() and 100 * b.shape[1] < len(b):
            from scipy.sparse.linalg import cg

            matrix = self.csr()
            solved = [cg(matrix, column, rtol=1e-14, atol=0, maxiter=2000) for column in b.T]
            if not any(failed for _, failed in solved):
                return np.column_stack([x for x, _ in solved])
        factor = scipy.linalg.cho_factor(self.dense().T, overwrite_a=True, check_finite=False)
        return np.asarray(scipy.linalg.cho_solve(factor, b, check_finite=False))
