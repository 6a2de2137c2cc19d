"""A residual covariance with few zeros, held whole so that its arithmetic needs no indexing."""

from functools import cached_property

import numpy as np

from .._input.types import Floats, Integers, Mask
from .sparse import SciPySparse, SparseSymmetric


class DenseSymmetric(SparseSymmetric):
    """It lists its entries only when they are asked for."""

    matrix: Floats

    def __init__(self, matrix: Floats) -> None:
        vars(self).update(matrix=matrix, diagonal=matrix.diagonal().copy())

    @cached_property
    def _above(self) -> Mask:
        return ~np.tri(len(self), dtype=bool)

    @cached_property
    def rows(self) -> Integers:
        return np.repeat(np.arange(len(self), dtype=np.int32), np.arange(len(self))[::-1])

    @cached_property
    def columns(self) -> Integers:
        return np.broadcast_to(np.arange(len(self), dtype=np.int32), self.matrix.shape)[self._above]

    @cached_property
    def values(self) -> Floats:
        return self.matrix[self._above]

    def add_to(self, matrix: Floats) -> Floats:
        matrix += self.matrix
        return matrix

    def product(self, x: Floats) -> Floats:
        return self.matrix @ x

    def among(self, kept: Mask) -> "DenseSymmetric":
        return DenseSymmetric(self.matrix[kept][:, kept])

    def at(self, rows: Integers, columns: Integers) -> Floats:
        return self.matrix[rows, columns]

    def mixed(self, mixing: SciPySparse, added: SciPySparse) -> "DenseSymmetric":
        matrix = mixing @ (mixing @ self.matrix).T + added
        return DenseSymmetric((matrix + matrix.T) / 2)

    def scaled(self, factors: Floats) -> "DenseSymmetric":
        matrix = np.einsum("i,j->ij", factors, factors)
        matrix *= self.matrix
        return DenseSymmetric(matrix)

    def linked_correlations(self) -> tuple[Integers, "DenseSymmetric"]:
        return np.arange(len(self)), self.scaled(self.diagonal**-0.5)

    def largest_links(self) -> Floats:
        sizes = np.abs(self.matrix)
        np.fill_diagonal(sizes, 0)
        return np.asarray(sizes.max(axis=1))

    def suits_iteration(self) -> bool:
        return False

    def has_margin(self, margin: float | Floats) -> bool:
        # Single precision takes half the time, and a wider margin covers its rounding.
        tries = (np.float32, margin + 1e-3), (np.float64, margin)
        return any(self.cholesky(kind, share * self.diagonal) is not None for kind, share in tries)

    def _upper(self, dtype: type[np.floating]) -> Floats:
        return self.matrix.astype(dtype)
