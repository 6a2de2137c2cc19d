"""Nonlinear shrinkage of a sample covariance's eigenvalues."""

import numpy as np

from .._input.memory import require_memory
from .._input.options import flag
from .._input.table import as_table, labelled
from .._input.types import Data, Floats, LikeInput

# The bandwidth's exponent, as Ledoit and Wolf set it.
_BANDWIDTH_POWER = 0.35


def nonlinear_shrinkage(z: Data, *, center: bool = True) -> LikeInput:
    """Ledoit and Wolf's quadratic-inverse shrinkage, for any ratio c of columns to rows.

    It keeps the sample covariance's eigenvectors and trace. Each eigenvalue ``1/x`` becomes
    ``1 / (x ((1 − c)² + 2c (1 − c) θ(x) + c² |m(x)|²))``, or ``1 / (x |m(x)|²)`` if c > 1. Here m
    is a smoothed Stieltjes transform of the inverse eigenvalues, and θ its real part. The result is
    positive definite, at O(n d² + d³) cost. It is not robust, and the columns should share a unit.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, without gaps.
    center : bool
        Subtract the means, which leaves n − 1 degrees of freedom to divide by. False divides by n.

    Returns
    -------
    (d, d) array or DataFrame

    References
    ----------
    Ledoit and Wolf (2022), Bernoulli 28, 1519-1547. https://doi.org/10.3150/20-BEJ1315

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((200, 400))
    >>> eigenvalues = np.linalg.eigvalsh(nonlinear_shrinkage(z))
    >>> float(np.median(eigenvalues).round(1))
    1.0
    """
    table = as_table(z, "z", gap_remedy="Drop those rows or columns.", min_rows=3)
    require_memory(table.values.shape, "z", 5)
    values = table.values - table.values.mean(axis=0) if flag(center, "center") else table.values
    freedom = len(values) - center
    return labelled(shrunk(values.T @ values / freedom, freedom), table.columns)


def shrunk(sample: Floats, freedom: int) -> Floats:
    """The estimate from a sample covariance with so many degrees of freedom."""
    eigenvalues, vectors = np.linalg.eigh(sample)
    p = len(sample)
    rank = min(int((eigenvalues > p * np.finfo(np.float64).eps * eigenvalues[-1]).sum()), freedom)
    if rank < p <= freedom:  # some columns are combinations of others, and truly add no dimension
        values = _shrunk_eigenvalues(eigenvalues[-rank:], rank, freedom)
        values = np.r_[np.full(p - rank, values.min()), values]
    else:
        values = _shrunk_eigenvalues(eigenvalues[-rank:], p, rank if p > freedom else freedom)
    root = vectors * np.sqrt(values * (np.trace(sample) / values.sum()))
    return np.asarray(root @ root.T)


def _shrunk_eigenvalues(positive: Floats, p: int, freedom: int) -> Floats:
    c, inverse = p / freedom, positive[-1] / positive
    bandwidth = (min(c, 1 / c) ** 2 / p) ** _BANDWIDTH_POWER
    transform = (1 / (1 - inverse / inverse[:, None] - 1j * bandwidth)).mean(axis=0)
    if c <= 1:
        return np.asarray(1 / (inverse * np.abs(1 - c + c * transform) ** 2))
    null = np.full(p - freedom, 1 / ((c - 1) * inverse.mean()))
    return np.asarray(np.r_[null, 1 / (inverse * np.abs(transform) ** 2)])
