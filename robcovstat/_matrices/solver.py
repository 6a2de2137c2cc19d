"""Solving with a definite matrix of low rank plus sparse. One set-up serves all solves."""

from functools import cached_property

import numpy as np
import scipy.linalg

from .._input.types import Floats
from .conditional import NotDefiniteError
from .sparse import SciPySparse, SparseSymmetric, components

# Iteration pays while there are this many variables for each right-hand side.
_VARIABLES_A_COLUMN = 100
_SMALL = 150
_FEW_LINKS, _LARGEST_DENSE = 8, 12_000
_TOLERANCE, _MOST_STEPS = 1e-14, 2000
# Twins make the matrix ill-conditioned, so small groups this correlated are inverted exactly.
_STRONG_LINK, _LARGEST_GROUP = 0.7, 64


class SparseSolver:
    """Cholesky's method or conjugate gradients, on the variables that are linked to any other.

    `rough` halves the time of a large factorisation, and leaves about five digits.
    """

    def __init__(self, matrix: SparseSymmetric, rough: bool = False) -> None:
        self._sd = np.sqrt(matrix.diagonal)[:, None]
        self._linked, self._part = matrix.linked_correlations()
        self._dtype = np.float32 if rough and len(self._part) > _SMALL else np.float64

    def solve(self, b: Floats) -> Floats:
        x = b / self._sd
        if self._linked.size and x.size:
            x[self._linked] = self._solve_linked(x[self._linked])
        return x / self._sd

    def distances(self, root: Floats, rows: Floats) -> tuple[Floats, float]:
        """Each xᵀΣ⁻¹x, and log det Σ, for Σ = ``root @ root.T`` plus this matrix."""
        white_root, white = np.hsplit(self._whiten(np.hstack([root, rows.T])), [root.shape[1]])
        inverse = Woodbury(white_root, _Identity())
        return np.einsum(
            "it,it->t", white, inverse.solve(white)
        ), inverse.log_det() + self.log_det()

    def _whiten(self, b: Floats) -> Floats:
        """z with ``z.T @ z == b.T @ solve(b)``, for half the work."""
        z = b / self._sd
        if self._linked.size:
            factor = self._definite_factor()
            trsm = scipy.linalg.get_blas_funcs("trsm", dtype=factor.dtype)
            # Solving from the right takes the rows as they lie in memory.
            part = z[self._linked].astype(self._dtype, copy=False).T
            z[self._linked] = trsm(1.0, factor, part, side=1, lower=1, trans_a=1, overwrite_b=1).T
        return z

    def log_det(self) -> float:
        return float(2 * (np.log(self._sd).sum() + np.log(self._pivots()).sum()))

    def may_have_margin(self, margin: float) -> bool:
        """False proves a correlation eigenvalue under `margin`, for no work beyond the set-up."""
        return self._cholesky is not None and self._pivots().min(initial=1) ** 2 > margin

    def _pivots(self) -> Floats:
        return np.diag(self._definite_factor()).astype(np.float64)

    @cached_property
    def _cholesky(self) -> Floats | None:
        return self._part.cholesky(self._dtype) if self._linked.size else np.empty((0, 0))

    def _definite_factor(self) -> Floats:
        if self._cholesky is None:
            raise ValueError("The covariance is singular. Fit it with ensure_pd=True.")
        return self._cholesky

    def _solve_linked(self, b: Floats) -> Floats:
        few_columns = _VARIABLES_A_COLUMN * b.shape[1] < len(b)
        if few_columns and self._part.suits_iteration() and "_cholesky" not in vars(self):
            x = _conjugate_gradients(*self._iteration, b)
            if x is not None:
                return x
        factor, b = (self._definite_factor(), True), b.astype(self._dtype, copy=False)
        return np.asarray(scipy.linalg.cho_solve(factor, b, check_finite=False))

    @cached_property
    def _iteration(self) -> tuple[SciPySparse, SciPySparse]:
        """The matrix, and the factorised preconditioner."""
        from scipy.sparse.linalg import splu

        part = self._part
        strong = np.abs(part.values) > _STRONG_LINK
        group = components(len(part), part.rows[strong], part.columns[strong])
        small = np.bincount(group)[group] <= _LARGEST_GROUP
        within = (group[part.rows] == group[part.columns]) & small[part.rows]
        groups = SparseSymmetric(
            part.diagonal, part.rows[within], part.columns[within], part.values[within]
        )
        return part.csr(), splu(groups.csr().tocsc())


def _conjugate_gradients(
    matrix: SciPySparse, preconditioner: SciPySparse, b: Floats
) -> Floats | None:
    from scipy.sparse.linalg import LinearOperator, cg

    inverse = LinearOperator(matrix.shape, preconditioner.solve, dtype=np.float64)
    solved = [cg(matrix, column, rtol=_TOLERANCE, maxiter=_MOST_STEPS, M=inverse) for column in b.T]
    return None if any(failed for _, failed in solved) else np.column_stack([x for x, _ in solved])


class _SparseFactor:
    """SuperLU's factors of the correlations. With few links a column, they stay sparse."""

    def __init__(self, matrix: SparseSymmetric) -> None:
        from scipy.sparse.linalg import splu

        self._sd = np.sqrt(matrix.diagonal)[:, None]
        correlations = matrix.scaled(1 / self._sd[:, 0]).csr().tocsc()
        try:
            self._factor = splu(correlations, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:  # it is singular
            raise NotDefiniteError from None
        if (self._factor.U.diagonal() <= 0).any():
            raise NotDefiniteError

    def solve(self, b: Floats) -> Floats:
        return np.asarray(self._factor.solve(b / self._sd) / self._sd)

    def log_det(self) -> float:
        return float(np.log(self._factor.U.diagonal()).sum() + 2 * np.log(self._sd).sum())


class _Identity:
    """The sparse part, once it is whitened."""

    def solve(self, b: Floats) -> Floats:
        return b

    def log_det(self) -> float:
        return 0.0


def has_dense_factor(matrix: SparseSymmetric) -> bool:
    """Whether its links are so many that a sparse factorisation would fill in."""
    return len(matrix.values) > _FEW_LINKS * len(matrix) and len(matrix) <= _LARGEST_DENSE


def factorised(matrix: SparseSymmetric) -> SparseSolver | _SparseFactor:
    """An exact solver that knows the log determinant, for a matrix that must be definite."""
    if not has_dense_factor(matrix):
        return _SparseFactor(matrix)
    solver = SparseSolver(matrix)
    if not solver.may_have_margin(0):
        raise NotDefiniteError
    return solver


class Woodbury:
    """The inverse of GGᵀ + R, which is R⁻¹ − R⁻¹G (I + GᵀR⁻¹G)⁻¹ GᵀR⁻¹."""

    def __init__(self, root: Floats, sparse: SparseSolver | _SparseFactor | _Identity) -> None:
        self._sparse, self._root, self._solved_root = sparse, root, sparse.solve(root)
        self._core = np.eye(root.shape[1]) + root.T @ self._solved_root

    def solve(self, b: Floats) -> Floats:
        x = self._sparse.solve(b)
        return np.asarray(x - self._solved_root @ np.linalg.solve(self._core, self._root.T @ x))

    def log_det(self) -> float:
        """det(GGᵀ + R) = det R det(I + GᵀR⁻¹G)."""
        return self._sparse.log_det() + float(np.linalg.slogdet(self._core)[1])
