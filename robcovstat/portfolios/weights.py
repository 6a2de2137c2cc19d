"""Portfolio weights."""

from typing import Any

import numpy as np
import scipy.linalg

from .._input.matrix import as_symmetric
from .._input.options import integer, number
from .._input.table import labelled
from .._input.types import Data, Floats, LikeInput, Seed
from .._input.weights import read_portfolio
from ..model.result import FactorCovariance
from ._bounded import bounded_weights, read_bounds


def random_weights(
    p: int, gross_exposure: float = 1.0, *, size: int | None = None, rng: Seed = None
) -> Floats:
    """Random portfolios with ``Σ w = 1`` and ``Σ |w| = c``, by the paper's scheme, at O(p) cost.

    Each asset is short with probability ``(c − 1) / 2c``, and has an exponential size. The long
    side is scaled to ``(c + 1) / 2`` and the short one to ``(c − 1) / 2``. If a draw leaves a side
    empty, one asset at random is moved to it.

    Parameters
    ----------
    p : int
    gross_exposure : float
        c, at least 1; 1 is long-only.
    size : int, optional
        The number of portfolios, which are then the rows of the result.
    rng : int or Generator, optional

    Examples
    --------
    >>> w = random_weights(50, 1.4, rng=0)
    >>> float(w.sum().round(12)), float(abs(w).sum().round(12))
    (1.0, 1.4)
    """
    c = number(gross_exposure, "gross_exposure", least=1)
    p = integer(p, "p, for this gross_exposure,", 2 if c > 1 else 1)
    count = 1 if size is None else integer(size, "size", 1)
    generator = np.random.default_rng(rng)
    weights = generator.exponential(size=(count, p))
    if c == 1:
        weights /= weights.sum(axis=1, keepdims=True)
    else:
        short = generator.random((count, p)) < (c - 1) / (2 * c)
        one_sided = np.flatnonzero(short.sum(axis=1) % p == 0)
        short[one_sided, generator.integers(p, size=len(one_sided))] ^= True
        longs, shorts = ((weights * side).sum(axis=1, keepdims=True) for side in (~short, short))
        weights *= np.where(short, (1 - c) / (2 * shorts), (1 + c) / (2 * longs))
    return weights[0] if size is None else weights


def min_variance_or_none(cov: FactorCovariance | Floats) -> LikeInput:
    """The weights, or None if the matrix is singular or indefinite."""
    if isinstance(cov, FactorCovariance):
        if cov._inverse is None:
            weights = min_variance_or_none(np.asarray(cov.covariance))
            return None if weights is None else labelled(weights, cov._assets)
        direction = cov.solve(np.ones(len(cov.location)))
        return direction / direction.sum()
    if (np.diag(cov) <= 0).any():
        return None
    sd = np.sqrt(np.diag(cov))
    correlation = cov / np.outer(sd, sd)
    root, failed = scipy.linalg.lapack.dpotrf(correlation)
    # Rounding can carry a singular matrix through Cholesky's method.
    if failed or scipy.linalg.lapack.dpocon(root, np.linalg.norm(correlation, 1))[0] < 1e-14:
        return None
    direction = scipy.linalg.cho_solve((root, False), 1 / sd) / sd
    return direction / direction.sum()


def min_variance_weights(
    cov_or_fit: Data | FactorCovariance, *, bounds: Any = None, benchmark: Any = None
) -> LikeInput:
    """The weights of sum 1 with the least variance, or the least tracking error.

    With neither option they are ``Σ⁻¹1 / (1ᵀΣ⁻¹1)``, with short sales allowed, at the cost of one
    linear solve. Otherwise they solve a quadratic programme, which for a fit with a definite
    residual works on the factor form. For other constraints or objectives, use cvxpy or skfolio.

    Parameters
    ----------
    cov_or_fit : (p, p) matrix, or FactorCovariance
        Positive definite; with either option, semidefinite is enough, and if several portfolios
        are then as good, the result is one of them.
    bounds : optional
        ``(lower, upper)``, each a number, a vector, or a Series or dict by asset: ``(0, None)`` is
        long-only. Or one such pair an asset: a list of pairs, a (p, 2) array, a two-column
        DataFrame or a dict. None and ±inf mean no bound, and **an asset that the labels leave out
        has none**, so it may be sold short. With two assets, a list of tuples or an array holds a
        pair an asset, and a tuple of lists or of arrays is ``(lower, upper)``.
    benchmark : vector, Series, dict or one-column DataFrame, optional
        Holdings to track: the variance of ``weights − benchmark`` is minimised. An asset that the
        labels leave out is not held. To track an index that is one of the columns, pass
        ``{"index": 1}``, and give it the bounds ``(0, 0)``.

    Returns
    -------
    (p,) array or Series
        Within the bounds, and exactly equal to those that bind.

    Raises
    ------
    ValueError
        If no weights of sum 1 meet the bounds, or the covariance is indefinite.
    RuntimeError
        If the search ends at weights that fail the conditions for an optimum.

    Examples
    --------
    >>> min_variance_weights([[1.0, 0.0], [0.0, 3.0]])
    array([0.75, 0.25])
    >>> cov = np.diag([1.0, 2.0, 2.0])
    >>> min_variance_weights(cov, bounds=(0, 0.4))
    array([0.4, 0.3, 0.3])
    >>> min_variance_weights(cov, bounds={0: (0, 0)}, benchmark=[0.2, 0.5, 0.3])
    array([0. , 0.6, 0.4])
    """
    cov: FactorCovariance | Floats
    if isinstance(cov_or_fit, FactorCovariance):
        cov, assets, size = cov_or_fit, cov_or_fit._assets, len(cov_or_fit._location)
    else:
        matrix = as_symmetric(cov_or_fit, "cov_or_fit")
        cov, assets, size = matrix.values, matrix.columns, len(matrix.values)
    if bounds is not None or benchmark is not None:
        lower, upper = read_bounds(bounds, size, assets)
        held = np.zeros(size) if benchmark is None else benchmark
        tracked = read_portfolio(held, "benchmark", size, assets)
        return labelled(bounded_weights(cov, lower, upper, tracked), assets)
    weights = min_variance_or_none(cov)
    if weights is None:
        raise ValueError(
            "cov_or_fit is singular or indefinite, so it has no minimum-variance portfolio. "
            "Estimate it with factor_covariance and ensure_pd=True."
        )
    return weights if isinstance(cov, FactorCovariance) else labelled(weights, assets)
