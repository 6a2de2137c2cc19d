"""The paper's simulated factor model, and departures from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._input.matrix import as_symmetric
from .._input.options import flag, integer, number
from .._input.types import Data, Floats, Mask, Seed
from ._residual_patterns import ResidualPattern, residual_pattern

_RESIDUAL_VARIANCE = 5.0


@dataclass(frozen=True, eq=False)
class SimulatedMarket:
    """The result of `simulate_factor_model`: a sample, and the truth behind it.

    Attributes
    ----------
    returns : (n, p) array
        The sample, with any bad values.
    factors : (n, r) array
        The factors' values on the same rows.
    loadings : (p, r) array
        The true ones.
    """

    returns: Floats
    factors: Floats
    loadings: Floats
    _residual_cov: Floats | None
    # A pickle may lack the fields below, and then reads these defaults from the class.
    _pattern: ResidualPattern | None = None
    _bad: Mask | None = None
    _clean_values: Floats | None = None

    @property
    def bad(self) -> Mask:
        """True where `returns` holds a bad value."""
        return np.zeros(self.returns.shape, dtype=bool) if self._bad is None else self._bad.copy()

    @property
    def clean_returns(self) -> Floats:
        """`returns` before any value went bad. `covariance` is the covariance of these."""
        clean = self.returns.copy()
        if self._bad is not None:
            clean[self._bad] = self._clean_values
        return clean

    @property
    def residual_cov(self) -> Floats:
        """The true covariance of what the factors leave."""
        if self._pattern is not None:
            return _RESIDUAL_VARIANCE * self._pattern.matrix(len(self.loadings))
        if self._residual_cov is None:
            return np.diag(np.full(len(self.loadings), _RESIDUAL_VARIANCE))
        return self._residual_cov.copy()

    @property
    def covariance(self) -> Floats:
        """The true covariance of the returns."""
        return self.loadings @ self.loadings.T + self.residual_cov


def simulate_factor_model(
    n: int,
    p: int,
    r: int = 3,
    *,
    df: float = math.inf,
    elliptical: bool = True,
    residual_cov: Data | None = None,
    residuals: str = "diagonal",
    residual_correlation: float = 0.5,
    residual_span: int = 5,
    skewness: float = 0.0,
    factor_strength: float | Sequence[float] = 1.0,
    volatility_clustering: float = 0.0,
    volatility_persistence: float = 0.95,
    bad_cells: float = 0.0,
    bad_rows: float = 0.0,
    bad_size: float = 50.0,
    rng: Seed = None,
) -> SimulatedMarket:
    """Draw ``yₜ = B fₜ + uₜ``, with standard normal loadings B and ``Cov(f) = I``.

    The options combine, and with any of them the stated covariance is exactly that of a row of
    the clean returns. The cost is O(n p r), or O(p³ + n p²) with a `residual_cov`.

    Parameters
    ----------
    n : int
        The number of observations.
    p : int
        The number of assets.
    r : int
        The number of factors.
    df : float
        Degrees of freedom of Student's t, above 2; ``inf`` is Gaussian. The draws are scaled so
        that their covariance, not their scale matrix, is as stated.
    elliptical : bool
        True makes ``(f, u)`` multivariate t; False draws each entry independently.
    residual_cov : (p, p) matrix, optional
        ``Cov(u)``, by default ``5 I``.
    residuals : {"diagonal", "banded", "block", "ar1"}
        In place of `residual_cov`: variances of 5, and a pattern of correlations. With ρ the
        `residual_correlation` and s the `residual_span`, assets k columns apart have
        ``ρ max(1 − k / s, 0)`` in a band, ρ within each block of s, or ``ρᵏ`` for "ar1".
    residual_correlation : float
        ρ of the pattern in `residuals`, between −1 and 1.
    residual_span : int
        s, the width of a band or the size of a block; at least 2.
    skewness : float
        Other than 0, each shock to a factor or a residual is a standardised lognormal with this
        skewness, not a normal. A finite `df` and clustering then scale it, which adds to the skew.
    factor_strength : float, or one for each factor
        Between 0 and 1. A factor's loadings are scaled so that its eigenvalue is about p to this
        power: 1 is a pervasive factor, and less is a weak one.
    volatility_clustering : float
        The standard deviation of the logarithm of a volatility that scales each whole row. That
        logarithm is a stationary Gaussian AR(1). The truth is the long-run covariance.
    volatility_persistence : float
        The coefficient of that AR(1).
    bad_cells : float
        The share of the returns' cells that are multiplied by `bad_size`, rounded to a whole count.
        The factors stay clean, and the other draws stay the same.
    bad_rows : float
        The share of the returns' rows that are multiplied by `bad_size`, rounded likewise.
    bad_size : float
        The multiple of its clean value that a bad cell holds.
    rng : int or Generator, optional
        The seed or source of the draws; by default a fresh one.

    Returns
    -------
    SimulatedMarket
        ``returns``, ``factors``, ``loadings``, ``covariance`` and ``residual_cov``; the mask
        ``bad``, and ``clean_returns``.

    References
    ----------
    Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
    https://doi.org/10.1016/j.jeconom.2018.09.003

    Examples
    --------
    >>> market = simulate_factor_model(100, 20, df=3, rng=0)
    >>> market.returns.shape, market.factors.shape, market.covariance.shape
    ((100, 20), (100, 3), (20, 20))
    >>> int(simulate_factor_model(100, 20, residuals="block", bad_cells=0.02, rng=0).bad.sum())
    40
    """
    n, p, r = integer(n, "n", 1), integer(p, "p", 1), integer(r, "r", 0)
    df, elliptical = number(df, "df", above=2, infinite=True), flag(elliptical, "elliptical")
    pattern = residual_pattern(residuals, residual_correlation, residual_span)
    if pattern is not None and residual_cov is not None:
        raise ValueError(f"Pass residual_cov or residuals={residuals!r}, not both.")
    given, root = (None, None) if residual_cov is None else _with_root(residual_cov, p)
    skewness, strength = number(skewness, "skewness"), _strengths(factor_strength, r)
    clustering = number(volatility_clustering, "volatility_clustering", least=0)
    persistence = number(volatility_persistence, "volatility_persistence", least=0, below=1)
    bad_cells, bad_rows = _share(bad_cells, "bad_cells"), _share(bad_rows, "bad_rows")
    bad_size = number(bad_size, "bad_size")

    # The order of the draws is fixed, because a seed must give the same market in every release.
    generator = np.random.default_rng(rng)
    loadings = generator.standard_normal((p, r)) * p ** ((strength - 1) / 2)
    draws = generator.standard_normal((n, r + p))
    if skewness:
        draws = _skewed(draws, skewness)
    if math.isfinite(df):
        draws *= np.sqrt((df - 2) / generator.chisquare(df, (n, 1) if elliptical else draws.shape))
    if clustering:
        draws *= _volatility(n, clustering, persistence, generator)[:, None]
    factors, noise = draws[:, :r].copy(), draws[:, r:]
    if root is None:
        noise = noise if pattern is None else pattern.correlate(noise)
        noise *= math.sqrt(_RESIDUAL_VARIANCE)
    else:
        noise = noise @ root.T
    returns = factors @ loadings.T + noise
    if not (bad_cells or bad_rows):
        return SimulatedMarket(returns, factors, loadings, given, pattern)
    bad = _chosen(n * p, bad_cells, generator).reshape(n, p)
    bad[_chosen(n, bad_rows, generator)] = True
    clean_values = returns[bad]
    returns[bad] *= bad_size
    return SimulatedMarket(returns, factors, loadings, given, pattern, bad, clean_values)


def _with_root(residual_cov: Data, p: int) -> tuple[Floats, Floats]:
    matrix = as_symmetric(residual_cov, "residual_cov").values.copy()
    if len(matrix) != p:
        raise ValueError(f"residual_cov must be {p} by {p}; got shape {matrix.shape}.")
    try:
        return matrix, np.asarray(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        raise ValueError("residual_cov must be positive definite.") from None


def _share(value: object, name: str) -> float:
    share = number(value, name)
    if not 0 <= share <= 1:
        raise ValueError(f"{name} must be between 0 and 1; got {share:g}.")
    return share


def _strengths(strength: float | Sequence[float], r: int) -> Floats:
    if np.shape(strength) not in ((), (r,)):
        raise ValueError(f"factor_strength must be one number, or one for each of {r} factors.")
    return np.array([_share(value, "factor_strength") for value in np.ravel(strength).tolist()])


def _skewed(normal: Floats, skewness: float) -> Floats:
    """Lognormals with mean 0, variance 1 and this skewness."""
    # A lognormal whose coefficient of variation is c has skewness c³ + 3c, which this inverts.
    variation = 2 * math.sinh(math.asinh(skewness / 2) / 3)
    sigma = math.copysign(math.sqrt(math.log1p(variation**2)), skewness)
    return np.asarray(np.expm1(sigma * normal - sigma**2 / 2) / variation)


def _volatility(n: int, sd: float, persistence: float, generator: np.random.Generator) -> Floats:
    """A stationary series whose square has mean 1."""
    state = generator.standard_normal(n)
    state[1:] *= math.sqrt(1 - persistence**2)
    for day in range(1, n):
        state[day] += persistence * state[day - 1]
    return np.asarray(np.exp(sd * state - sd**2))


def _chosen(size: int, share: float, generator: np.random.Generator) -> Mask:
    mask = np.zeros(size, dtype=bool)
    mask[generator.choice(size, round(share * size), replace=False)] = True
    return mask
