"""Factors that were not observed, from leading eigenvectors."""

from typing import Literal

import numpy as np
import pandas as pd

from .._input.guards import nonzero
from .._input.matrix import as_symmetric, require_variances
from .._input.options import choice, integer
from .._input.types import Data, Floats
from .._matrices.axes import leading_eigenpairs, principal_axes
from .._matrices.entries import Entries
from ._counting import count_from_eigengaps, count_from_spectrum
from ._series import winsorised
from .schur import Decomposition, decomposition


def latent_names(count: int) -> pd.Index:
    return pd.Index([f"latent_{k + 1}" for k in range(count)], dtype=object)


def check_n_latent(n_latent: int | str, most: int | None = None) -> int | Literal["auto"]:
    if not isinstance(n_latent, str):
        return integer(n_latent, "n_latent", 0, most)
    choice(n_latent, "n_latent, unless it is a number,", ("auto",))
    return "auto"


def latent_loadings(
    cov: Entries, count: int, scale: Floats, series: Floats | None = None
) -> Floats:
    """Loadings on `count` unit-variance factors, the principal components of cov / scale scaleᵀ.

    If the `series` behind it have missing values, each entry is weighted by its rows, or a short
    history's noise would pass for a component. If the matrix is not held, the clipped series'
    components stand in for its own. In both cases every variable is then regressed on the
    components.
    """
    if not count:
        return np.empty((len(cov), 0))
    present = np.ones((1, len(cov))) if series is None else (~np.isnan(series)).astype(np.float64)
    root = np.sqrt(present.sum(axis=0))
    if cov.matrix is None:
        assert series is not None
        portfolios = root[:, None] * leading_of_series(winsorised(series), count)
    elif present.all():
        correlation = cov.matrix * (1 / scale)
        correlation *= 1 / scale[:, None]
        values, vectors = leading_eigenpairs(correlation, count)
        return np.asarray(scale[:, None] * vectors * np.sqrt(np.maximum(values, 0)))
    else:
        weighted = present / (root * scale)
        portfolios = (
            root[:, None] * leading_eigenpairs(cov.matrix * (weighted.T @ weighted), count)[1]
        )
    cross = cov.times(portfolios / scale[:, None])
    values, turn = np.linalg.eigh((portfolios / scale[:, None]).T @ cross)
    # Directions with no variance get zero loadings.
    inverse_root = turn * np.where(values > 1e-12 * values[-1], values, np.inf) ** -0.5 @ turn.T
    loadings = cross @ inverse_root
    # Entries from different rows need not fit together, but no factor explains more than all.
    excess = np.linalg.norm(loadings, axis=1) / np.sqrt(nonzero(cov.diagonal))
    return np.asarray(loadings / np.maximum(excess, 1)[:, None])


def leading_of_series(u: Floats, count: int) -> Floats:
    """The leading eigenvectors of the columns' correlations, with zeros at missing cells."""
    return principal_axes(u / nonzero(np.linalg.norm(u, axis=0)), count)[1]


def _count(eigenvalues: Floats, n_obs: int | None) -> int:
    """The lower of the counts by the spectrum and by its eigengaps, as far as each can be made."""
    rank, counts = int((eigenvalues > 1e-10).sum()), []
    if n_obs is not None:
        counts.append(count_from_spectrum(eigenvalues, integer(n_obs, "n_obs", 2) - 1))
    if rank >= 12:  # Onatski's rule reads the noise from five eigenvalues beyond the factors
        counts.append(count_from_eigengaps(eigenvalues, rank))
    if not counts:
        raise ValueError('For so small a matrix, n_latent="auto" needs n_obs, the number of rows.')
    return min(counts)


def latent_residual(
    cov: Data, n_latent: int | str = "auto", *, n_obs: int | None = None, basis: str = "correlation"
) -> Decomposition:
    """Split a covariance into its leading principal components and the rest, at O(p³) cost or less.

    The low-rank part is ``D (Σₖ λₖ vₖ vₖᵀ) D``, over the leading eigenpairs of ``D⁻¹ cov D⁻¹``.

    Parameters
    ----------
    cov : (p, p) array or DataFrame
        A symmetric matrix with positive variances, such as a pilot.
    n_latent : int or "auto"
        "auto" is Onatski's rule on the correlations' eigengaps, capped, if `n_obs` is given,
        by the rule of Fan, Guo and Zheng. A matrix alone cannot tell a weak factor from an extreme
        day, so on heavy tails prefer the ``n_latent`` of `regression_residuals`, which sees the
        series.
    n_obs : int, optional
        The number of observations behind `cov`.
    basis : {"correlation", "covariance"}
        D holds the standard deviations, or is the identity, as in POET.

    Returns
    -------
    Decomposition
        The fields of `schur_residual`. The factors have unit variance.

    References
    ----------
    - Fan, Liao and Mincheva (2013), Journal of the Royal Statistical Society, Series B 75, 603-680.
      https://doi.org/10.1111/rssb.12016
    - Onatski (2010), Review of Economics and Statistics 92, 1004-1016.
      https://doi.org/10.1162/REST_a_00043
    - Fan, Guo and Zheng (2022), Journal of the American Statistical Association 117, 852-861.
      https://doi.org/10.1080/01621459.2020.1825448

    Examples
    --------
    >>> from robcovstat import huber_cov, simulate_factor_model
    >>> returns = simulate_factor_model(300, 100, r=2, rng=0).returns
    >>> latent_residual(huber_cov(returns), n_obs=300).loadings.shape
    (100, 2)
    """
    matrix = as_symmetric(cov, "cov")
    p, sd = len(matrix.values), np.sqrt(require_variances(matrix))
    choice(basis, "basis", ("correlation", "covariance"))
    check_n_latent(n_latent, p - 1)
    if isinstance(n_latent, str):
        n_latent = _count(np.linalg.eigvalsh(matrix.values / np.outer(sd, sd)), n_obs)
    scale = sd if basis == "correlation" else np.ones(p)
    loadings = latent_loadings(Entries.of(matrix.values), n_latent, scale)
    names = None if matrix.columns is None else latent_names(n_latent)
    return decomposition(matrix.values, loadings, np.eye(n_latent), matrix.columns, names)
