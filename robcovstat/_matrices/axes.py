"""Principal components. Eigenvalues come largest first, and each vector has a positive sum."""

from functools import partial

import numpy as np
import scipy.linalg

from .._input.types import Floats

# Above this size, Lanczos finds a few eigenvectors sooner than LAPACK.
_SMALL_MATRIX = 250
# Subspace iteration carries a few more directions than it keeps, so that those converge.
_SPARE, _ITERATIONS = 5, 2


def leading_eigenpairs(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    """Of a symmetric matrix."""
    p = len(matrix)
    if p > _SMALL_MATRIX and 20 * count < p:
        from scipy.sparse.linalg import LinearOperator, eigsh

        # Reading one triangle halves the traffic from memory, which is what a product costs.
        product = partial(scipy.linalg.blas.dsymv, 1.0, np.asfortranarray(matrix.T))
        start = np.random.default_rng(0).standard_normal(p)
        operator = LinearOperator((p, p), product, dtype=np.float64)
        values, vectors = eigsh(operator, count, which="LA", v0=start, tol=1e-13)
    else:
        values, vectors = scipy.linalg.eigh(matrix, subset_by_index=(p - count, p - 1))
    return values[::-1], _of_length_one(vectors[:, ::-1])


def principal_axes(x: Floats, count: int | None = None) -> tuple[Floats, Floats]:
    """The first `count` eigenpairs of xᵀx, or all that are not zero. A wide x goes by xxᵀ."""
    is_wide = len(x) < x.shape[1]
    product = x @ x.T if is_wide else x.T @ x
    if count is None:
        values, vectors = np.linalg.eigh(product)
        kept = np.flatnonzero(values > max(x.shape) * np.finfo(float).eps * values.max(initial=0))
        values, vectors = values[kept[::-1]], vectors[:, kept[::-1]]
    else:
        values, vectors = leading_eigenpairs(product, count)
    return np.asarray(values, dtype=float), _of_length_one(x.T @ vectors if is_wide else vectors)


def quick_principal_axes(x: Floats, count: int) -> tuple[Floats, Floats]:
    """The same, roughly, by subspace iteration (Halko, Martinsson and Tropp, 2011).

    It takes O(np) time. A start among the rows leaves the result free of the columns' order.
    """
    width = min(count + _SPARE, *x.shape)
    basis = np.random.default_rng(0).standard_normal((len(x), width))[::-1].astype(x.dtype)
    for _ in range(_ITERATIONS):
        basis = x @ (x.T @ basis)
    spanned = np.linalg.qr(basis)[0].T @ x
    values, turn = np.linalg.eigh(spanned @ spanned.T)
    return values[: -count - 1 : -1], _of_length_one(spanned.T @ turn[:, : -count - 1 : -1])


def _of_length_one(vectors: Floats) -> Floats:
    """With a positive sum. A vector of zeros stays so."""
    lengths = np.linalg.norm(vectors, axis=0)
    lengths[lengths == 0] = 1
    return np.asarray(vectors / np.where(vectors.sum(axis=0) < 0, -lengths, lengths))
