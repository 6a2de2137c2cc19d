"""Symmetric matrices as vectors of one triangle, which halves element-wise work and memory."""

import numpy as np
import scipy.linalg

from .._input.types import Floats

_EPS = float(np.finfo(np.float64).eps)
# Below this size, one call for all eigenvectors is quicker than three calls for some.
_SMALLEST_PARTIAL = 100
# Workspace a row, which lets LAPACK use its blocked algorithms.
_WORK = 128


class Triangle:
    """The layout: row after row, each from its diagonal entry on."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.mask = ~np.tri(size, k=-1, dtype=bool)
        self.diagonal = np.cumsum(np.arange(size + 1, 1, -1)) - (size + 1)

    def pack(self, matrix: Floats) -> Floats:
        return np.asarray(matrix[self.mask])

    def unpack(self, packed: Floats) -> Floats:
        matrix = np.empty((self.size, self.size))
        matrix[self.mask] = matrix.T[self.mask] = packed
        return matrix

    def negative_part(self, packed: Floats, single: bool = False) -> Floats:
        """The smallest W ⪰ 0 with ``A + W ⪰ 0``; zero if A is semidefinite but for rounding.

        `single` precision takes about half the time. Only SciPy's BLAS is called: NumPy has its
        own, and the idle threads of each would slow the other.
        """
        upper = np.zeros((self.size, self.size), np.float32 if single else np.float64)
        upper[self.mask] = packed
        root = _negative_root(upper.T)
        if not root.size:
            return np.zeros_like(packed)
        product = scipy.linalg.get_blas_funcs("syrk", (root,))
        lower = product(1.0, root, c=upper.T, lower=True, overwrite_c=True)
        return np.asarray(lower.T[self.mask], np.float64)


def _negative_root(lower: Floats) -> Floats:
    """Eigenvectors times the roots of their negated eigenvalues. `lower` is overwritten."""
    size = len(lower)
    if size < _SMALLEST_PARTIAL or not hasattr(scipy.linalg.lapack, "dstevd"):  # SciPy < 1.16
        solve = scipy.linalg.get_lapack_funcs("syevd", (lower,))
        return _scaled_negative(*solve(lower, lower=True, overwrite_a=True))
    reduce, solve, reflect = scipy.linalg.get_lapack_funcs(("sytrd", "stevd", "ormqr"), (lower,))
    reflectors, diagonal, beside, factors, _ = reduce(
        lower, lower=True, lwork=_WORK * size, overwrite_a=True
    )
    root = _scaled_negative(*solve(diagonal, beside))
    if root.size:
        # Only the vectors that are needed go back to the original basis.
        root[1:] = reflect("L", "N", reflectors[1:, :-1], factors, root[1:], _WORK * size)[0]
    return root


def _scaled_negative(values: Floats, vectors: Floats, failed: int) -> Floats:
    if failed:
        raise np.linalg.LinAlgError("Eigenvalues did not converge")
    rounding = len(values) * _EPS * max(-values[0], values[-1])
    count = np.searchsorted(values, 0) if values[0] < -rounding else 0
    return np.asarray(vectors[:, :count] * np.sqrt(-values[:count]))
