"""Principal axes, from whichever product of a table with itself is smaller."""

import numpy as np

from .._input.types import Floats


def principal_axes(x: Floats) -> tuple[Floats, Floats]:
    """The eigenpairs of xᵀx that are not zero, largest first."""
    is_wide = len(x) < x.shape[1]
    values, vectors = np.linalg.eigh(x @ x.T if is_wide else x.T @ x)
    kept = np.flatnonzero(values > max(x.shape) * np.finfo(float).eps * values.max(initial=0))[::-1]
    values, vectors = np.asarray(values[kept], dtype=float), vectors[:, kept]
    vectors = x.T @ vectors / np.sqrt(values) if is_wide else vectors
    return values, vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
