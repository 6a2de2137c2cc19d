"""The form of every covariance in the package: low rank plus sparse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from .._input.memory import require_memory
from .._input.types import Floats, Mask
from .conditional import Conditional, DenseLaw, Patterns
from .dense import DenseSymmetric
from .entries import is_held
from .solver import SparseSolver, Woodbury, factorised, has_dense_factor
from .sparse import SciPySparse, SparseSymmetric

# The whole inverse costs as much as so many dense factorisations.
_FACTORISATIONS_AN_INVERSE = 3


@dataclass(frozen=True, eq=False)
class LowRankPlusSparse:
    """The matrix ``root @ root.T + sparse``."""

    root: Floats
    sparse: SparseSymmetric

    @classmethod
    def of(cls, matrix: Floats) -> "LowRankPlusSparse":
        """A dense matrix, with no low-rank part."""
        return cls(np.empty((len(matrix), 0)), SparseSymmetric.of(matrix))

    @classmethod
    def plus_diagonal(cls, root: Floats, diagonal: Floats) -> "LowRankPlusSparse":
        return cls(root, SparseSymmetric.of_diagonal(diagonal))

    def __len__(self) -> int:
        return len(self.root)

    @cached_property
    def variances(self) -> Floats:
        return np.asarray(self.sparse.diagonal + (self.root**2).sum(axis=1))

    @cached_property
    def csr(self) -> SciPySparse:
        """The sparse part."""
        return self.sparse.csr()

    def dense(self) -> Floats:
        return self.sparse.add_to(self.root @ self.root.T)

    def among(self, kept: Mask) -> "LowRankPlusSparse":
        """Those rows and columns alone."""
        return self if kept.all() else LowRankPlusSparse(self.root[kept], self.sparse.among(kept))

    def scaled(self, factors: Floats) -> "LowRankPlusSparse":
        """Entry (i, j) times ``factors[i] * factors[j]``."""
        return LowRankPlusSparse(self.root * factors[:, None], self.sparse.scaled(factors))

    def times(self, x: Floats) -> Floats:
        """The product with a vector, or with the columns of a matrix."""
        return np.asarray(self.root @ (self.root.T @ x) + self.sparse.product(x))

    @cached_property
    def inverse(self) -> Woodbury:
        """One set-up for all solves. The sparse part must be definite."""
        return Woodbury(self.root, SparseSolver(self.sparse))

    def solve(self, b: Floats) -> Floats:
        """Σ⁻¹ b for a vector, by the quicker way for one solve."""
        if isinstance(self.sparse, DenseSymmetric):
            whole = DenseSymmetric(self.sparse.add_to(self.root @ self.root.T.copy()))
            if (factor := whole.cholesky()) is not None:
                return np.asarray(scipy.linalg.cho_solve((factor, True), b, check_finite=False))
        return self.inverse.solve(b[:, None])[:, 0]

    def given(self, rows: Floats, solver: SparseSolver | None = None) -> Conditional:
        """The E-step, for centred rows with NaN at their missing cells.

        A `solver` that has factorised the sparse part already saves that work on complete rows.
        """
        patterns = Patterns(np.isnan(rows))
        if solver is not None and patterns.is_complete:
            distances, log_det = solver.distances(self.root, rows)
            return Conditional(rows, distances, np.full(len(rows), log_det), patterns.sizes)
        x, count = np.where(patterns.missing, 0.0, rows), len(patterns.counts)
        if not is_held(len(self)):
            if count <= _FACTORISATIONS_AN_INVERSE or not has_dense_factor(self.sparse):
                return self._given_by_woodbury(x, patterns)
            require_memory((len(self), len(self)), "the covariance", 4)
        law = DenseLaw(self.dense(), x, patterns)
        return Conditional(law.filled, law.distances, law.log_dets, patterns.sizes)

    def _given_by_woodbury(self, x: Floats, patterns: Patterns) -> Conditional:
        solutions, log_dets = np.zeros_like(x), np.zeros(len(x))
        for kind, missing in enumerate(patterns.groups[0]):
            if not missing.all():
                rows, own = patterns.rows_of(kind), self.among(~missing)
                inverse, cells = Woodbury(own.root, factorised(own.sparse)), np.ix_(rows, ~missing)
                solutions[cells], log_dets[rows] = inverse.solve(x[cells].T).T, inverse.log_det()
        filled = (
            x if patterns.is_complete else np.where(patterns.missing, self.times(solutions.T).T, x)
        )
        return Conditional(filled, (solutions * x).sum(axis=1), log_dets, patterns.sizes)
