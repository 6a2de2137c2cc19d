"""How many factors a correlation matrix, or a panel of residuals, holds."""

import math

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from ._capping import capped_rows
from ._least_squares import LeastSquares

# The 99.9% point of the Tracy-Widom law for real matrices.
_TRACY_WIDOM = 3.27
_MOST_BLOCKS, _NEARLY_FULL = 64, 0.85


def noise_ceiling(n: int, p: int) -> float:
    """What the largest eigenvalue of pure noise rarely exceeds, with Johnstone's scaling."""
    rows, columns = math.sqrt(n), math.sqrt(p)
    spread = (rows + columns) * (1 / rows + 1 / columns) ** (1 / 3)
    return float((rows + columns) ** 2 + _TRACY_WIDOM * spread) / n


def count_from_spectrum(eigenvalues: Floats, n: int) -> int:
    """Adjusted correlation thresholding (Fan, Guo and Zheng), for n degrees of freedom.

    Each eigenvalue is corrected for its sampling bias through the Stieltjes transform of the
    smaller ones, and counts if it then exceeds 1 + sqrt(p / n). That bound is only the limit of the
    noise's, so the eigenvalue must also pass the noise ceiling.
    """
    values, p, count = np.sort(eigenvalues)[::-1], len(eigenvalues), 0
    candidates = min(int((values > noise_ceiling(n, p)).sum()), min(n, p) // 2)
    for j in range(1, candidates + 1):
        z = values[j - 1]
        eigengaps = np.maximum(z - values[j:], 1e-12 * z)
        transform = (1 - (p - j) / n) / z + ((1 / eigengaps).sum() + 4 / eigengaps[0]) / n
        if transform * (1 + math.sqrt(p / n)) < 1:
            count = j
    return count


def count_from_eigengaps(eigenvalues: Floats, rank: int) -> int:
    """Onatski's rule: the last eigengap wider than the slope of the noise's edge allows.

    It assumes less about the noise than `count_from_spectrum`, and finds fewer factors.
    """
    values, most = np.sort(eigenvalues)[::-1], min(20, rank // 3)
    eigengaps, count = -np.diff(values[: most + 1]), most
    for _ in range(most + 1):
        edge = np.arange(count, count + 5)
        slope = np.polyfit(edge ** (2 / 3), values[edge], 1)[0]
        wide = np.flatnonzero(eigengaps > 2 * abs(slope) + 1e-9)
        previous, count = count, int(wide[-1]) + 1 if wide.size else 0
        if count == previous:
            break
    return count


def _on_one_scale(series: Floats, factors: Floats) -> tuple[Floats, float]:
    """Capped rows with no trace of the factors, in columns of length one; and the effective rows.

    One extreme row is an eigenvalue of its own, and so is the error in the loadings once the rows
    are reweighted. Neither is a factor.
    """
    (u, roots, count), present = capped_rows(series), ~np.isnan(series)
    centred = factors - np.median(factors, axis=0)
    design = np.linalg.qr(np.column_stack([np.ones(len(u)), centred]) * roots[:, None])[0]
    u -= present * LeastSquares(design, present).fitted(u)
    return u / nonzero(np.linalg.norm(u, axis=0)), count


def fullest_block(present: Mask) -> tuple[Mask, Mask]:
    """The rows and the columns of a large, nearly complete block, whatever the order of either.

    The rows are all rows, or those of one column. Its columns are about as full as the fullest.
    """
    cells = present.astype(np.float32)
    # How full a column's rows are ranks the columns without regard to their places.
    _, distinct = np.unique(present.sum(axis=1) @ present, return_index=True)
    tried = distinct[
        np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_BLOCKS)).astype(int)
    ]
    rows = np.vstack([present.any(axis=1), present[:, tried].T])
    counts = rows.astype(np.float32) @ cells
    columns = counts >= _NEARLY_FULL * np.quantile(counts, 0.9, axis=1, keepdims=True)
    best = (counts**2 * columns / rows.sum(axis=1, keepdims=True)).sum(axis=1).argmax()
    return rows[best], columns[best]


def count_from_series(series: Floats, factors: Floats, inflation: float = 1) -> int:
    """`count_from_spectrum` on the `spectrum_of_series`."""
    values, df = spectrum_of_series(series, factors, inflation)
    return count_from_spectrum(values, df) if len(values) > 1 else 0


def spectrum_of_series(series: Floats, factors: Floats, inflation: float) -> tuple[Floats, int]:
    """The eigenvalues of the residuals' correlations, with the rows capped; and their df.

    Rows that depend on their neighbours count as fewer, by their `mean_inflation`.
    """
    if np.isnan(series).any():  # a factor would count again for each group of late listings
        rows, columns = fullest_block(~np.isnan(series))
        series, factors = series[np.ix_(rows, columns)], factors[rows]
    if series.shape[1] < 2:
        return np.ones(series.shape[1]), 1
    u, rows_counted = _on_one_scale(series, factors)
    n, p = u.shape
    values = np.linalg.eigvalsh(u.T @ u if p <= n else u @ u.T)
    df = max(round(rows_counted / inflation) - factors.shape[1] - 1, 1)
    return np.r_[values, np.zeros(p - len(values))], df
