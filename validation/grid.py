"""The ordinary tables that every estimator, test and interval is held to.

Each column is a function of a normal one, and those all have one correlation. So the truth is a
double integral, and a correlation of 0 makes the columns uncorrelated under every law.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal, stats

_DF = 4.2
_POISSON_STEPS = stats.norm.ppf(stats.poisson(2).cdf(np.arange(15)))
_STUDENT = stats.t(_DF, scale=np.sqrt((_DF - 2) / _DF))

# Each maps standard normal values to its own.
MARGINS = {
    "normal": lambda z: z,
    "independent t(4.2)": lambda z: np.sign(z) * _STUDENT.isf(stats.norm.sf(np.abs(z))),
    "lognormal": np.exp,
    "0/1": lambda z: (z > stats.norm.isf(0.1)).astype(float),
    "counts": lambda z: np.searchsorted(_POISSON_STEPS, z).astype(float),
    "five-point": lambda z: 1.0 + np.searchsorted([-1.6, -0.9, -0.2, 0.7], z),
}
ELLIPTICAL, MIXED = "elliptical t(4.2)", "mixed"
LAWS = ["normal", ELLIPTICAL, *list(MARGINS)[1:], MIXED]
LIGHT_TAILS = ["normal", "0/1", "counts", "five-point"]
SHAPES = [(20_000, 6), (300, 10), (200, 20), (60, 500)]


def _half_the_columns(y, rng):
    """The estimators ask for 20 values, which is over a fifth of the shortest table."""
    missing = np.zeros(y.shape, dtype=bool)
    missing[: len(y) - max(len(y) // 5, 20), 1::2] = True
    return missing


def _where_another_is_high(y, rng):
    missing = np.zeros(y.shape, dtype=bool)
    missing[:, 1] = y[:, 0] > np.median(y[:, 0])
    return missing


GAPS = {
    "none": lambda y, rng: np.zeros(y.shape, dtype=bool),
    "20% at random": lambda y, rng: rng.random(y.shape) < 0.2,
    "half the columns on a fifth of the rows": _half_the_columns,
    "missing where another is high": _where_another_is_high,
}

# Each is a filter, as numerator and denominator, that keeps a variance of 1.
_FILTERS = {
    "independent": ([1], [1]),
    "AR(1) at 0.3": ([np.sqrt(1 - 0.3**2)], [1, -0.3]),
    "AR(1) at 0.6": ([np.sqrt(1 - 0.6**2)], [1, -0.6]),
    "sums of five": (np.full(5, 5**-0.5), [1]),
}
GARCH = "GARCH"
ROWS = [*_FILTERS, GARCH]
_BURN_IN = 100


def _garch_volatility(n, rng, alpha=0.08, beta=0.9):
    variances = np.ones(n + _BURN_IN)
    for t, shock in enumerate(rng.standard_normal(len(variances) - 1)):
        variances[t + 1] = 1 - alpha - beta + (alpha * shock**2 + beta) * variances[t]
    return np.sqrt(variances[_BURN_IN:, None])


@cache
def _moments(margin):
    """The mean and the variance, on a grid so fine that 20,000 rows cannot see its steps."""
    grid = np.linspace(-8, 8, 80_001)
    x, mass = MARGINS[margin](grid), stats.norm.pdf(grid) / stats.norm.pdf(grid).sum()
    return x @ mass, (x - x @ mass) ** 2 @ mass


@cache
def _conditional_moments(margin, correlation):
    """E(x | g) on a grid of the common factor g; and the grid's probabilities."""
    grid = np.linspace(-8, 8, 801)
    mass = stats.norm.pdf(grid) / stats.norm.pdf(grid).sum()
    x = MARGINS[margin](np.sqrt(correlation) * grid[:, None] + np.sqrt(1 - correlation) * grid)
    return x @ mass, mass


@dataclass(frozen=True)
class Case:
    law: str = "normal"
    shape: tuple[int, int] = SHAPES[0]
    gaps: str = "none"
    rows: str = "independent"
    correlation: float = 0.5  # of the normal columns beneath

    def __str__(self):
        parts = [self.law, self.gaps, self.rows]
        return "; ".join(part for part in parts if part not in ("none", "independent"))

    @property
    def margins(self):
        names = {MIXED: list(MARGINS), ELLIPTICAL: ["normal"]}.get(self.law, [self.law])
        return np.resize(names, self.shape[1])

    def truth(self):
        """The means and the covariance."""
        found = [_conditional_moments(margin, self.correlation) for margin in self.margins]
        own = [_moments(margin) for margin in self.margins]
        given, (mass, *_) = (np.array(part) for part in zip(*found, strict=True))
        second = given * mass @ given.T
        cov, (means, variances) = second - np.outer(given @ mass, given @ mass), np.transpose(own)
        np.fill_diagonal(cov, variances)
        return means, cov

    def draw(self, rng):
        """The table with its missing values, and without."""
        n, p = self.shape
        z = rng.standard_normal((n + _BURN_IN, p + 1))
        z = signal.lfilter(*_FILTERS.get(self.rows, _FILTERS["independent"]), z, axis=0)[_BURN_IN:]
        y = np.sqrt(self.correlation) * z[:, :1] + np.sqrt(1 - self.correlation) * z[:, 1:]
        for margin in set(self.margins):
            y[:, self.margins == margin] = MARGINS[margin](y[:, self.margins == margin])
        if self.law == ELLIPTICAL:
            y *= np.sqrt((_DF - 2) / rng.chisquare(_DF, (n, 1)))
        if self.rows == GARCH:
            means = self.truth()[0]
            y = means + _garch_volatility(n, rng) * (y - means)
        return np.where(GAPS[self.gaps](y, rng), np.nan, y), y


def cases(shape=SHAPES[0], correlation=0.5):
    """One line varied at a time, and a few together."""
    lines = [
        *({"law": law} for law in LAWS),
        *({"gaps": gaps} for gaps in list(GAPS)[1:]),
        *({"rows": rows} for rows in ROWS[1:]),
        {"law": MIXED, "gaps": "20% at random"},
        {"law": ELLIPTICAL, "gaps": "missing where another is high"},
        {
            "law": "counts",
            "gaps": "half the columns on a fifth of the rows",
            "rows": "AR(1) at 0.6",
        },
    ]
    return [Case(shape=shape, correlation=correlation, **line) for line in lines]
