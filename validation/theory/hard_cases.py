"""Markets that are ordinary but hard, each with a portfolio whose true risk is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

import robcovstat as rc


@dataclass(frozen=True)
class Case:
    returns: np.ndarray
    factors: np.ndarray | None
    covariance: np.ndarray
    weights: np.ndarray

    def risk_ratio(self, fit) -> float:
        """Predicted over true volatility."""
        return float(
            np.sqrt(fit.risk(self.weights) / (self.weights @ self.covariance @ self.weights))
        )


def unit_t(df: float, shape, rng) -> np.ndarray:
    return rng.standard_t(df, shape) * np.sqrt((df - 2) / df)


def spread(p: int, *weights: float) -> np.ndarray:
    return np.r_[weights, np.zeros(p - len(weights))]


def index_funds(rng, r_squared=0.99, n=252, p=50) -> Case:
    """One t(4) factor explains nearly all of every asset. The portfolio has no exposure to it."""
    factor, noise = unit_t(4, (n, 1), rng), 1 / r_squared - 1
    returns = factor + np.sqrt(noise) * rng.standard_normal((n, p))
    return Case(returns, factor, 1 + noise * np.eye(p), np.resize([1.0, -1.0], p))


def share_classes(rng, count=2, correlation=0.99, df=5, n=252, p=100) -> Case:
    """The first `count` assets are one stock plus a little noise each; two of them are held."""
    market = rc.simulate_factor_model(n, p, df=df, rng=rng)
    source = np.r_[np.zeros(count, int), np.arange(count, p)]
    returns, covariance = market.returns[:, source], market.covariance[np.ix_(source, source)]
    noise = covariance[0, 0] * (1 / correlation - 1)
    returns[:, :count] += np.sqrt(noise) * rng.standard_normal((n, count))
    covariance[:count, :count] += noise * np.eye(count)
    return Case(returns, market.factors, covariance, spread(p, *[0] * (count - 2), 1, -1))


def yield_curve(rng, n=20_000) -> Case:
    """Level, slope and curvature at ten maturities, none observed. The portfolio is a butterfly."""
    years = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]) / 2
    slope = (1 - np.exp(-years)) / years
    shapes = np.column_stack([np.ones(10), 0.7 * slope, slope - np.exp(-years)])
    returns = unit_t(6, (n, 3), rng) @ shapes.T + 0.03 * unit_t(6, (n, 10), rng)
    covariance = shapes @ shapes.T + 0.03**2 * np.eye(10)
    return Case(returns, None, covariance, spread(10, 0, 0, 0, 0, 1, -2, 1))


def banded(rng, n=20_000, p=30) -> Case:
    """Neighbours' residuals correlate by ½, so their alternating sum has very little risk."""
    residual = toeplitz(spread(p, 1, 0.5))
    market = rc.simulate_factor_model(n, p, df=8, residual_cov=residual, rng=rng)
    weights = np.linalg.eigh(market.covariance)[1][:, 0]
    return Case(market.returns, market.factors, market.covariance, weights)


def short_histories(rng, n=252, p=100, days=25, count=10) -> Case:
    """The first assets have only the last rows, and each is held in equal weight."""
    market = rc.simulate_factor_model(n, p, df=5, rng=rng)
    market.returns[:-days, :count] = np.nan
    return Case(market.returns, market.factors, market.covariance, spread(p, *[1] * count))


def industries(rng, n=126, p=100, r=49) -> Case:
    """Many observed factors, most of whose variance is one heavy-tailed market's."""
    factors = unit_t(4, (n, 1), rng) + 0.4 * unit_t(4, (n, r), rng)
    own = np.eye(r)[np.arange(p) % r]
    returns = factors @ own.T + unit_t(5, (n, p), rng)
    return Case(returns, factors, own @ (1 + 0.16 * np.eye(r)) @ own.T + np.eye(p), spread(p, 1))


def with_index_fund(returns: pd.DataFrame, factors: pd.DataFrame, rng) -> pd.DataFrame:
    """Real stocks and a fund that tracks the market with an error of 1% a year."""
    noise = 0.01 / np.sqrt(252) * rng.standard_normal(len(returns))
    return returns.assign(fund=factors["Mkt-RF"] + noise)
