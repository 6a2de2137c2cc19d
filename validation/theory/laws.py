"""Laws with known moments, and Huber's population quantities by quadrature."""

from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

# Two finite moments are enough for a mean; a covariance needs four.
HEAVY = {
    "t(3)": stats.t(3),
    "Pareto(3)": stats.pareto(3),
    "lognormal(1)": stats.lognorm(1),
    "χ²(1)": stats.chi2(1),
}
FOUR_MOMENTS = {
    "t(5)": stats.t(5),
    "Pareto(6)": stats.pareto(6),
    "lognormal(0.5)": stats.lognorm(0.5),
    "χ²(1)": stats.chi2(1),
}


def is_symmetric(law: Any) -> bool:
    return bool(np.isclose(law.mean(), law.median()))


def standardised(law: Any, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return (law.rvs(shape, random_state=rng) - law.mean()) / law.std()


def replicate(statistic: Any, law: Any, n: int, runs: int, rng: np.random.Generator) -> np.ndarray:
    """`statistic` of (n, runs) standardised draws, a batch at a time; runs are its last axis."""
    batches = np.array_split(np.arange(runs), 1 + n * runs // 4_000_000)
    return np.concatenate([statistic(standardised(law, (len(b), n), rng).T) for b in batches], -1)


def expected_score(law: Any, alpha: float, t: float) -> float:
    """E clip(X - t, ±alpha) for the standardised law, from the two tails that are cut off."""
    mean, sd = law.mean(), law.std()
    low, high = mean + sd * (t - alpha), mean + sd * (t + alpha)
    bottom = law.support()[0]
    under = integrate.quad(law.cdf, bottom, low, epsabs=1e-13)[0] if low > bottom else 0.0
    return -t + (under - integrate.quad(law.sf, high, np.inf, epsabs=1e-13)[0]) / sd


def population_location(law: Any, alpha: float) -> float:
    return optimize.brentq(lambda t: expected_score(law, alpha, t), -1, 1, xtol=1e-14)
