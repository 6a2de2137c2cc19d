"""The form that every candidate takes, and so their mixture too: low rank plus sparse."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers
from .._matrices.sparse import SparseSymmetric

# A direction with under this share of a column's variance is rounding.
_NEGLIGIBLE = 1e-12


class Estimate(NamedTuple):
    """The covariance ``root @ root.T + sparse``."""

    root: Floats
    sparse: SparseSymmetric

    def block(self, columns: Integers) -> Floats:
        """The dense matrix of some columns, which are in rising order."""
        kept, root = np.isin(np.arange(len(self.root)), columns), self.root[columns]
        return self.sparse.among(kept).add_to(root @ root.T)

    def scaled(self, factors: Floats) -> "Estimate":
        return Estimate(self.root * factors[:, None], self.sparse.scaled(factors))


def diagonal(variances: Floats) -> SparseSymmetric:
    nothing = np.empty(0, dtype=np.int32)
    return SparseSymmetric(variances, nothing, nothing, np.empty(0))


def mixed(estimates: Sequence[Estimate], weights: Floats, unit: Floats) -> Estimate:
    """Σₖ wₖ Σₖ. Its root has the fewest columns that serve, largest first in `unit`s."""
    used = [(w, each) for w, each in zip(weights, estimates, strict=True) if w > 0]
    root = np.hstack([np.sqrt(w) * each.root for w, each in used]) / unit[:, None]
    values, vectors = principal_axes(root.T)
    kept = values > _NEGLIGIBLE * len(root)
    sparse = sum(w * each.sparse.csr() for w, each in used)
    root = unit[:, None] * vectors[:, kept] * np.sqrt(values[kept])
    return Estimate(root, SparseSymmetric.of(sparse))


def principal_axes(x: Floats) -> tuple[Floats, Floats]:
    """The eigenpairs of xᵀx that are not zero, largest first, from the smaller of xᵀx and xxᵀ."""
    is_wide = len(x) < x.shape[1]
    values, vectors = np.linalg.eigh(x @ x.T if is_wide else x.T @ x)
    kept = np.flatnonzero(values > max(x.shape) * np.finfo(float).eps * values.max(initial=0))[::-1]
    values, vectors = np.asarray(values[kept], dtype=float), vectors[:, kept]
    vectors = x.T @ vectors / np.sqrt(values) if is_wide else vectors
    return values, vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
