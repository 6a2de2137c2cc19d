"""The paper's simulated factor model."""

import math
from dataclasses import dataclass

import numpy as np

from .._input.matrix import as_symmetric
from .._input.options import flag, integer, number
from .._input.types import Data, Floats, Seed

_RESIDUAL_VARIANCE = 5.0


@dataclass(frozen=True, eq=False)
class SimulatedMarket:
    """The result of `simulate_factor_model`: a sample, and the truth behind it."""

    returns: Floats
    factors: Floats
    loadings: Floats
    _residual_cov: Floats | None

    @property
    def residual_cov(self) -> Floats:
        if self._residual_cov is None:
            return np.diag(np.full(len(self.loadings), _RESIDUAL_VARIANCE))
        return self._residual_cov.copy()

    @property
    def covariance(self) -> Floats:
        return self.loadings @ self.loadings.T + self.residual_cov


def simulate_factor_model(
    n: int,
    p: int,
    r: int = 3,
    *,
    df: float = math.inf,
    elliptical: bool = True,
    residual_cov: Data | None = None,
    rng: Seed = None,
) -> SimulatedMarket:
    """Draw ``yₜ = B fₜ + uₜ``, with standard normal loadings B and ``Cov(f) = I``.

    The cost is O(n p r), or O(p³ + n p²) with a `residual_cov`.

    Parameters
    ----------
    n, p, r : int
        The numbers of observations, assets and factors.
    df : float
        Degrees of freedom of Student's t, above 2; ``inf`` is Gaussian. The draws are scaled so
        that their covariance, not their scale matrix, is as stated.
    elliptical : bool
        True makes ``(f, u)`` multivariate t; False draws each entry independently.
    residual_cov : (p, p) matrix, optional
        ``Cov(u)``, by default ``5 I``.
    rng : int or Generator, optional

    Returns
    -------
    SimulatedMarket
        ``returns``, ``factors``, ``loadings``, ``covariance`` and ``residual_cov``.

    Examples
    --------
    >>> market = simulate_factor_model(100, 20, df=3, rng=0)
    >>> market.returns.shape, market.factors.shape, market.covariance.shape
    ((100, 20), (100, 3), (20, 20))
    """
    n, p, r = integer(n, "n", 1), integer(p, "p", 1), integer(r, "r", 0)
    df, elliptical = number(df, "df", above=2, infinite=True), flag(elliptical, "elliptical")
    generator = np.random.default_rng(rng)
    loadings = generator.standard_normal((p, r))
    draws = generator.standard_normal((n, r + p))
    if math.isfinite(df):
        draws *= np.sqrt((df - 2) / generator.chisquare(df, (n, 1) if elliptical else draws.shape))
    factors, noise = draws[:, :r].copy(), draws[:, r:]
    if residual_cov is None:
        noise *= math.sqrt(_RESIDUAL_VARIANCE)
    else:
        residual_cov = as_symmetric(residual_cov, "residual_cov").values.copy()
        if len(residual_cov) != p:
            raise ValueError(f"residual_cov must be {p} by {p}; got shape {residual_cov.shape}.")
        try:
            noise = noise @ np.linalg.cholesky(residual_cov).T
        except np.linalg.LinAlgError:
            raise ValueError("residual_cov must be positive definite.") from None
    return SimulatedMarket(factors @ loadings.T + noise, factors, loadings, residual_cov)
