"""A fit's principal components."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._input.memory import require_memory
from .._input.types import Floats, LikeInput
from .._matrices.sparse import SciPySparse

_SMALL_MATRIX = 500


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


def leading_eigenpairs(root: Floats, sparse: SciPySparse, k: int) -> tuple[Floats, Floats]:
    """Of ``root @ root.T + sparse``. Lanczos's method needs only products with it."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    p = len(root)
    if p <= _SMALL_MATRIX or 5 * k > p:
        require_memory((p, p), "the covariance", 3)
        dense = root @ root.T + sparse.toarray()
        values, vectors = scipy.linalg.eigh(dense, subset_by_index=(p - k, p - 1))
    else:
        size = (
            sparse.diagonal().mean() + np.vdot(root, root) / p
        )  # ARPACK's tests are not unit-free
        operator = LinearOperator(
            (p, p), lambda x: (root @ (root.T @ x) + sparse @ x) / size, dtype=float
        )
        values, vectors = eigsh(operator, k, which="LA", v0=np.random.default_rng(0).normal(size=p))
        values *= size
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(k)])
    return values[::-1], (vectors * signs)[:, ::-1]
