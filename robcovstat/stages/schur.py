"""Step 2: splitting a joint covariance into a low-rank part and a residual."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.matrix import as_symmetric
from .._input.notes import ColumnsError, Note
from .._input.options import integer
from .._input.table import labelled
from .._input.types import Data, Floats, LikeInput


@dataclass(frozen=True, eq=False)
class Decomposition:
    """``low_rank + residual``, with ``low_rank = loadings @ factor_cov @ loadings.T``."""

    residual: LikeInput
    low_rank: LikeInput
    loadings: LikeInput
    factor_cov: LikeInput


def least_correlation_eigenvalues(cov: Floats) -> Floats:
    """Of a matrix or a stack of them; minus infinity where a variance is not positive."""
    variances = np.diagonal(cov, axis1=-2, axis2=-1)
    sd = np.sqrt(np.where(variances > 0, variances, 1.0))
    least = np.linalg.eigvalsh(cov / (sd[..., None] * sd[..., None, :])).min(axis=-1, initial=1.0)
    return np.where((variances > 0).all(axis=-1), least, -np.inf)


def slopes(cross: Floats, factor_cov: Floats) -> Floats:
    """``Σ₁₂ Σ₂₂⁻¹``, with one Σ₂₂ for all rows of `cross` or a stack of one for each."""
    if (least_correlation_eigenvalues(factor_cov) <= 1e-13).any():
        text = (
            "The covariance of the factors {} is not positive definite: they are "
            "constant or nearly collinear, or there are too few rows. Drop a factor."
        )
        raise ColumnsError(Note(text, np.arange(-cross.shape[1], 0), "factors"))
    if factor_cov.ndim == 3 and len(factor_cov) == 1:
        factor_cov = factor_cov[0]
    sd = np.sqrt(np.diagonal(factor_cov, axis1=-2, axis2=-1))
    correlation, scaled = factor_cov / (sd[..., None] * sd[..., None, :]), cross / sd
    if factor_cov.ndim == 2:
        return np.asarray(np.linalg.solve(correlation, scaled.T).T / sd)
    return np.asarray(np.linalg.solve(correlation, scaled[:, :, None])[:, :, 0] / sd)


def low_rank_of(loadings: Floats, factor_cov: Floats) -> Floats:
    root = low_rank_root(loadings, factor_cov)
    return root @ root.T


def low_rank_root(loadings: Floats, factor_cov: Floats) -> Floats:
    """G with ``G @ G.T`` the low-rank part."""
    return np.asarray(loadings @ np.linalg.cholesky(factor_cov))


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
        r, the number of last rows and columns that belong to the factors.

    Returns
    -------
    Decomposition
        ``residual`` and ``low_rank`` (p, p), ``loadings`` (p, r) and ``factor_cov`` (r, r).

    References
    ----------
    Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
    https://doi.org/10.1016/j.jeconom.2018.09.003

    Examples
    --------
    >>> parts = schur_residual([[5.0, 2.0], [2.0, 1.0]], n_factors=1)
    >>> parts.loadings, parts.residual
    (array([[2.]]), array([[1.]]))
    """
    matrix = as_symmetric(joint, "joint")
    d, labels = len(matrix.values), matrix.columns
    p = d - integer(n_factors, "n_factors", 0, d - 1)
    factor_cov = matrix.values[p:, p:].copy()
    try:
        loadings = slopes(matrix.values[:p, p:], factor_cov)
    except ColumnsError as error:
        raise error.worded(matrix, matrix) from None
    assets, factors = (None, None) if labels is None else (labels[:p], labels[p:])
    return decomposition(matrix.values[:p, :p], loadings, factor_cov, assets, factors)
