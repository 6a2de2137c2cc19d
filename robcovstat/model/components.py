"""A fit's principal components."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._input.memory import require_memory
from .._input.types import Floats, LikeInput
from .._matrices.low_rank import LowRankPlusSparse

_SMALL_MATRIX = 500
# The usual solvers err by the largest eigenvalue's rounding, which leaves 7 digits of this share.
_LEAST_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class Components:
    """The leading eigenpairs of a covariance.

    Attributes
    ----------
    values : Series or array
        The components' variances, largest first.
    vectors : DataFrame or array
        One column of unit length for each. Its largest entry in size is positive.
    share : Series or array
        Each value over the total variance.
    """

    values: LikeInput
    vectors: LikeInput
    share: LikeInput


def leading_eigenpairs(matrix: LowRankPlusSparse, k: int) -> tuple[Floats, Floats]:
    """Largest first. Lanczos's method needs only products with the matrix."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    p = len(matrix)
    if p <= _SMALL_MATRIX or 5 * k > p:
        require_memory((p, p), "the covariance", 3)
        values, vectors = scipy.linalg.eigh(matrix.dense(), subset_by_index=(p - k, p - 1))
    else:
        root, size = matrix.root, matrix.variances.mean()  # ARPACK's tests are not unit-free
        operator = LinearOperator(
            (p, p), lambda x: (root @ (root.T @ x) + matrix.csr @ x) / size, dtype=float
        )
        values, vectors = eigsh(operator, k, which="LA", v0=np.random.default_rng(0).normal(size=p))
        values *= size
    values, vectors = values[::-1], vectors[:, ::-1]
    if values[-1] < _LEAST_SHARE * values[0] and (exact := _by_jacobi(matrix)) is not None:
        values, vectors = exact[0][:k], exact[1][:, :k]
    return values, vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(k)])


def _by_jacobi(matrix: LowRankPlusSparse) -> tuple[Floats, Floats] | None:
    """All eigenpairs, whatever the columns' units; None unless the matrix is definite.

    Jacobi's rotations of a Cholesky factor give each eigenvalue to the precision that the
    correlations allow (Demmel and Veselić, 1992).
    """
    require_memory((len(matrix), len(matrix)), "the covariance", 5)
    factor, failed = scipy.linalg.lapack.dpotrf(matrix.dense())
    if failed:
        return None
    # The options ask for that precision, for right vectors alone, and for no value to be zeroed.
    sizes, _, vectors, scale, _, failed = scipy.linalg.lapack.dgejsv(factor, joba=0, jobu=3, jobr=0)
    return None if failed else ((sizes * scale[0] / scale[1]) ** 2, vectors)
