"""Averaging latent factors plus a sparse residual with a nonlinear shrinkage of the same series.

A threshold drops the many weak correlations that a small universe has the rows to estimate, while
shrinkage keeps some noise in all of them. The two errors differ, so their average has less.
"""

import numpy as np

from .._input.memory import require_memory
from .._input.types import Floats
from .._matrices.entries import LARGEST_HELD
from .._matrices.sparse import SparseSymmetric
from ..stages._series import winsorised
from ..stages.latent import latent_scores
from ..stages.shrinkage import shrunk


def automatic_weight(n: int, p: int) -> float:
    """Half, fading out as the assets approach the rows and the sample loses whole directions."""
    return float(np.clip(1 - p / n, 0, 0.5)) if 1 < p <= LARGEST_HELD else 0.0


def blended_residual(
    series: Floats, n_factors: int, latent: Floats, residual: SparseSymmetric, weight: float
) -> SparseSymmetric:
    """What to add to ``1 − weight`` of the latent part. `latent` is on unit-variance factors."""
    require_memory(series.shape, "returns", 8)
    sd = np.sqrt(residual.diagonal + (latent**2).sum(axis=1))
    correlation = _shrunk_correlation(series, n_factors, latent / sd[:, None])
    if not n_factors and latent.size:
        correlation = _with_market_risk(correlation, latent / sd[:, None], residual, sd)
    dense = weight * correlation * np.outer(sd, sd)
    return SparseSymmetric.of(residual.times(1 - weight).add_to(dense))


def _shrunk_correlation(series: Floats, n_factors: int, latent: Floats) -> Floats:
    """Every row is scaled to one size, so that heavy tails do not waste the rows."""
    gaps = np.isnan(series)
    u = np.where(gaps, np.nan, winsorised(series))
    size = np.sqrt(np.nansum(u**2, axis=1) / np.maximum((~gaps).sum(axis=1), 1))
    u /= np.maximum(size, 1e-3)[:, None]
    u /= np.sqrt(np.maximum(np.nanmean(u**2, axis=0), 1e-300))
    if gaps.any():  # a gap gets the latent factors' part, and the diagonal makes up the rest
        u = np.where(gaps, latent_scores(u, latent) @ latent.T, u)
    sample = u.T @ u / len(u)
    np.fill_diagonal(sample, np.maximum(np.diag(sample), 1))
    estimate = shrunk(sample, len(u) - 1 - n_factors)
    sd = np.sqrt(np.diag(estimate))
    return np.asarray(estimate / np.outer(sd, sd))


def _with_market_risk(
    correlation: Floats, latent: Floats, residual: SparseSymmetric, sd: Floats
) -> Floats:
    """Give the first latent factor's portfolio the risk that the factor model finds today.

    Without observed factors that is the market, whose level moves apart from the rest.
    """
    market = latent[:, 0]
    wanted = ((market @ latent) ** 2).sum() + (market / sd) @ (residual.csr() @ (market / sd))
    exposure = correlation @ market
    if not (found := market @ exposure):
        return correlation
    return np.asarray(correlation + (wanted - found) / found**2 * np.outer(exposure, exposure))
