"""A portfolio's variance, split among its assets and among the factors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.types import Floats, LikeInput
from .._matrices.sparse import SciPySparse


@dataclass(frozen=True, eq=False)
class RiskContributions:
    """Two splits of a portfolio's variance, each of which sums to it. A hedge's part is negative.

    For a table of portfolios, each has one row a portfolio.

    Attributes
    ----------
    by_asset : Series, DataFrame or ndarray
        ``wᵢ (Σ w)ᵢ`` for each asset.
    by_factor : Series, DataFrame or ndarray
        ``xₖ (factor_cov @ x)ₖ`` for each column of `loadings`, where ``x = loadings.T @ w``, and
        last "residual", which is ``wᵀ residual_cov w``.
    """

    by_asset: LikeInput
    by_factor: LikeInput


def euler_contributions(
    w: Floats, loadings: Floats, factor_cov: Floats, residual: SciPySparse
) -> tuple[Floats, Floats]:
    """By asset and by factor, along the last axis of `w`."""
    exposures = w @ loadings
    with_factors, with_residuals = exposures @ factor_cov, (residual @ w.T).T
    own = (w * with_residuals).sum(axis=-1, keepdims=True)
    return (
        w * (with_factors @ loadings.T + with_residuals),
        np.concatenate([exposures * with_factors, own], axis=-1),
    )


def under_labels(parts: Floats, names: pd.Index, portfolios: pd.Index | None) -> LikeInput:
    if parts.ndim == 1:
        return pd.Series(parts, names)
    return pd.DataFrame(parts, portfolios, names, copy=False)
