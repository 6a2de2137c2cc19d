"""Horn's (1965) parallel analysis: count the eigenvalues above those of independent columns.

The estimators' own count suits a covariance of many columns, whose threshold keeps what a missed
factor leaves. Of four correlated factors in 300 rows of 12 items, it finds one.
"""

import numpy as np

from .._input.types import Floats

# The 99% point of each eigenvalue, as if it were normal.
_STANDARD_DEVIATIONS = 2.33
# The eigenvalues of a large table vary little, so a few draws serve. The work is in operations.
_LEAST_DRAWS, _MOST_DRAWS, _WORK = 5, 100, 1e8


def parallel_count(eigenvalues: Floats, p: int, df: int) -> int:
    """Of a correlation matrix with `df` degrees of freedom, from its leading eigenvalues."""
    rng, rank = np.random.default_rng(0), min(df, p)
    count = int(np.clip(_WORK / (rank**2 * p), _LEAST_DRAWS, _MOST_DRAWS))
    drawn = np.array([_of_noise(rng, p, df) for _ in range(count)])
    limits = drawn.mean(axis=0) + _STANDARD_DEVIATIONS * drawn.std(axis=0, ddof=1)
    values = np.sort(eigenvalues)[::-1][:rank]
    return int(np.cumprod(values > np.maximum(limits[: len(values)], 1)).sum())


def _of_noise(rng: np.random.Generator, p: int, df: int) -> Floats:
    """Largest first. Bartlett's triangular root of a Wishart matrix spares drawing all the rows."""
    rank = min(df, p)
    root = np.triu(rng.standard_normal((rank, p)))
    np.fill_diagonal(root, np.sqrt(rng.chisquare(df - np.arange(rank))))
    root /= np.linalg.norm(root, axis=0)
    return np.asarray(np.linalg.eigvalsh(root @ root.T)[::-1], dtype=float)
