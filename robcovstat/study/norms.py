"""The norms in which the paper measures error."""

import numpy as np
import scipy.linalg

from .._input.matrix import as_symmetric, positions
from .._input.options import number
from .._input.table import Table, to_table
from .._input.types import Data


def _finite(a: Data) -> Table:
    table = to_table(a, "a")
    bad = ~np.isfinite(table.values).all(axis=0)
    if bad.any():
        raise ValueError(
            f"a has NaN or infinite entries in columns {table.names(bad)}. "
            "If it is a difference of DataFrames, check that their labels match."
        )
    return table


def max_norm(a: Data) -> float:
    """``max |aᵢⱼ|``, at O(p²) cost.

    Examples
    --------
    >>> max_norm([[1.0, -3.0], [-3.0, 2.0]])
    3.0
    """
    return float(np.abs(_finite(a).values).max())


def operator_norm(a: Data) -> float:
    """The largest singular value, at O(p³) cost.

    Examples
    --------
    >>> operator_norm([[1.0, 0.0], [0.0, -2.0]])
    2.0
    """
    values = _finite(a).values
    if np.array_equal(values, values.T):
        return float(np.abs(np.linalg.eigvalsh(values)).max())
    return float(np.linalg.norm(values, 2))


def relative_frobenius_norm(a: Data, sigma: Data) -> float:
    """``‖Σ^(−1/2) a Σ^(−1/2)‖_F / √p`` for a positive definite Σ, at O(p³) cost.

    Examples
    --------
    >>> round(relative_frobenius_norm(np.diag([0.1, 0.4]), np.diag([1.0, 4.0])), 3)
    0.1
    """
    error, truth = _finite(a), as_symmetric(sigma, "sigma")
    values = error.values
    if values.shape != truth.values.shape:
        raise ValueError(f"a {values.shape} and sigma {truth.values.shape} must have one shape.")
    if error.columns is not None and truth.columns is not None:
        axes = error.columns if error.index is None else error.index, error.columns
        rows, columns = (positions(labels, truth.columns, "a") for labels in axes)
        values = values[np.ix_(rows, columns)]
    try:
        root = np.linalg.cholesky(truth.values)
    except np.linalg.LinAlgError:
        raise ValueError("sigma must be positive definite. Pass the true covariance.") from None
    half = scipy.linalg.solve_triangular(root, values, lower=True)
    whitened = scipy.linalg.solve_triangular(root, half.T, lower=True)
    return float(np.linalg.norm(whitened) / np.sqrt(len(root)))


def sparsity(a: Data, q: float = 0) -> float:
    """``m_q = maxᵢ Σⱼ |aᵢⱼ|^q``, at O(p²) cost; for q = 0, the most non-zero entries in a row.

    Examples
    --------
    >>> sparsity([[1.0, -0.5, 0.0], [-0.5, 1.0, 0.0], [0.0, 0.0, 1.0]])
    2.0
    """
    size, q = np.abs(_finite(a).values), number(q, "q", least=0)
    if q > 1:
        raise ValueError(f"q must be between 0 and 1; got {q:g}.")
    return float(((size > 0) * size**q).sum(axis=1).max())
