"""The multivariate Kendall's tau."""

import numpy as np

from .._input.memory import require_memory
from .._input.table import as_table, labelled
from .._input.types import Data, LikeInput
from .._kernels.runner import blocks

# Two rows whose squared distance is under this share of their squared lengths lose its digits in a
# matrix product, so their difference is taken directly.
_CLOSE = 1e-4
_CELLS = 1 << 21


def spatial_kendall(z: Data) -> LikeInput:
    """The mean of ``d dᵀ / dᵀd`` over the differences d of two rows, at O(n² p + n p²) cost.

    On elliptical data it has the covariance's eigenvectors, in the same order, and needs no
    moments. Its eigenvalues sum to 1, and are closer together than the covariance's. The columns
    should share a unit. Pairs of equal rows have no direction, and are left out.

    Parameters
    ----------
    z : (n, p) array or DataFrame
        One row an observation, with no missing values.

    Returns
    -------
    (p, p) array or DataFrame

    References
    ----------
    Han and Liu (2018), Journal of the American Statistical Association 113, 252-268.

    Examples
    --------
    >>> spatial_kendall([[0.0, 0.0], [3.0, 4.0]]).round(2)
    array([[0.36, 0.48],
           [0.48, 0.64]])
    """
    table = as_table(z, "z", missing_remedy="Drop those rows or columns.", allow_constant=True)
    require_memory(table.values.shape, "z", 2)
    x = table.values - np.median(table.values, axis=0)
    (n, p), lengths = x.shape, np.einsum("ti,ti->t", x, x)
    total, pairs = np.zeros((p, p)), 0
    for some in blocks(n, max(_CELLS // n, 1)):
        sums = lengths[some, None] + lengths
        distances = sums - 2 * x[some] @ x.T
        close = distances <= _CLOSE * sums
        weights = np.divide(1, distances, out=np.zeros_like(distances), where=~close)
        # Σₛₜ wₛₜ (xₛ − xₜ)(xₛ − xₜ)ᵀ is 2 xᵀ (D − W) x, where D has the sums of W's rows.
        total += 2 * x[some].T @ (weights.sum(axis=1)[:, None] * x[some] - weights @ x)
        pairs += int(np.count_nonzero(weights))
        first, second = np.nonzero(close)
        for part in blocks(len(first), max(_CELLS // p, 1)):
            d = table.values[some][first[part]] - table.values[second[part]]
            d = d[d.any(axis=1)]
            d /= np.linalg.norm(d, axis=1, keepdims=True)
            total, pairs = total + d.T @ d, pairs + len(d)
    if not pairs:
        raise ValueError("z has no two rows that differ.")
    return labelled((total + total.T) / (2 * pairs), table.columns)
