"""Step 2: splitting a joint covariance into a low-rank part and a residual."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.linalg

from .._input.matrix import as_symmetric
from .._input.options import integer
from .._input.table import Table, labelled
from .._input.types import Data, Floats


@dataclass(frozen=True, eq=False)
class Decomposition:
    """``low_rank + residual``, with ``low_rank = loadings @ factor_cov @ loadings.T``."""

    residual: Data
    low_rank: Data
    loadings: Data
    factor_cov: Data


def regress(joint: Floats, n_factors: int, named: Table) -> tuple[Floats, Floats]:
    """The loadings and the factors' covariance, from a joint covariance with the factors last.

    The last columns of `named` give the factors their names in an error.
    """
    p = len(joint) - n_factors
    factor_cov = joint[p:, p:].copy()
    variances = np.diag(factor_cov)
    if (variances > 0).all():
        sd = np.sqrt(variances)
        correlation = factor_cov / np.outer(sd, sd)
        if (np.linalg.eigvalsh(correlation) > 1e-13).all():
            return np.linalg.solve(correlation, (joint[:p, p:] / sd).T).T / sd, factor_cov
    names = named.names(np.arange(-n_factors, 0))
    raise ValueError(
        f"The covariance of the factors {names} is not positive definite: they are "
        "constant or nearly collinear, or there are too few rows. Drop a factor."
    )


def low_rank_of(loadings: Floats, factor_cov: Floats) -> Floats:
    root = low_rank_root(loadings, factor_cov)
    return root @ root.T


def low_rank_root(loadings: Floats, factor_cov: Floats) -> Floats:
    """G with ``G @ G.T`` the low-rank part."""
    return np.asarray(loadings @ np.linalg.cholesky(factor_cov))


def subtract_low_rank(matrix: Floats, loadings: Floats, factor_cov: Floats) -> None:
    """In place, from the leading block, since one more p by p array may not fit."""
    root = low_rank_root(loadings, factor_cov)
    if root.size:
        root = np.vstack([root, np.zeros((len(matrix) - len(root), root.shape[1]))])
        result = scipy.linalg.blas.dgemm(-1.0, root, root, 1.0, matrix.T, trans_b=1, overwrite_c=1)
        if not np.shares_memory(result, matrix):
            matrix[:] = result.T


def decomposition(
    cov: Floats,
    loadings: Floats,
    factor_cov: Floats,
    assets: pd.Index | None,
    factors: pd.Index | None,
) -> Decomposition:
    low_rank = low_rank_of(loadings, factor_cov)
    return Decomposition(
        residual=labelled(cov - low_rank, assets),
        low_rank=labelled(low_rank, assets),
        loadings=labelled(loadings, assets, factors),
        factor_cov=labelled(factor_cov, factors),
    )


def schur_residual(joint: Data, n_factors: int) -> Decomposition:
    """The Schur complement ``Σ₁₁ − Σ₁₂ Σ₂₂⁻¹ Σ₂₁`` of the factors' block, at O(p² r) cost.

    Parameters
    ----------
    joint : (p + r, p + r) array or DataFrame
        The covariance of the returns and the factors, with the factors last.
    n_factors : int
        r.

    Returns
    -------
    Decomposition
        ``residual`` and ``low_rank`` (p, p), ``loadings`` (p, r) and ``factor_cov`` (r, r).

    Examples
    --------
    >>> parts = schur_residual([[5.0, 2.0], [2.0, 1.0]], n_factors=1)
    >>> parts.loadings, parts.residual
    (array([[2.]]), array([[1.]]))
    """
    matrix = as_symmetric(joint, "joint")
    d, labels = len(matrix.values), matrix.columns
    p = d - integer(n_factors, "n_factors", 0, d - 1)
    loadings, factor_cov = regress(matrix.values, d - p, matrix)
    assets, factors = (None, None) if labels is None else (labels[:p], labels[p:])
    return decomposition(matrix.values[:p, :p], loadings, factor_cov, assets, factors)
