"""The factor model LLᵀ + Ψ of a correlation matrix R, by maximum likelihood (Jöreskog, 1967).

Given Ψ, the best loadings are Ψ^½ V (Θ − I)^½, for the leading eigenpairs Θ, V of Ψ^-½ R Ψ^-½. So
only Ψ is searched for. R is never inverted there, and may be singular.
"""

from typing import NamedTuple

import numpy as np

from .._input.types import Floats
from .._matrices.low_rank import LowRankPlusSparse
from ..model.components import leading_eigenpairs
from ..moments._factor_analysis import approximate_factors

# The bound of R's factanal. A uniqueness that reaches it is a Heywood case.
LEAST_UNIQUENESS = 0.005
_MOST_STEPS, _SLOPE, _CONVERGED_SLOPE = 1000, 1e-6, 1e-3
_MOST_INVERTED = 500  # columns


class Solution(NamedTuple):
    discrepancy: float
    loadings: Floats
    uniquenesses: Floats
    converged: bool


def most_factors(p: int) -> int:
    """Ledermann's bound: with more, the model has more parameters than R has entries."""
    return max(k for k in range(p) if (p - k) ** 2 >= p + k)


def maximum_likelihood(correlations: LowRankPlusSparse, k: int) -> Solution:
    """The likelihood may have several maxima, so this is the better of two searches."""
    if not k:
        return Solution(np.nan, np.empty((len(correlations), 0)), np.ones(len(correlations)), True)
    found = [_searched(correlations, k, start) for start in _starts(correlations, k)]
    return min(found, key=lambda each: each.discrepancy)


def _starts(correlations: LowRankPlusSparse, k: int) -> list[Floats]:
    """What principal components leave; and what a regression on all other columns does."""
    axes = leading_eigenpairs(correlations, k)[1]
    starts = [approximate_factors(correlations, axes, 1 / np.finfo(float).eps).noise]
    if (p := len(correlations)) <= _MOST_INVERTED:
        starts.append(
            1 / np.linalg.inv(correlations.dense() + LEAST_UNIQUENESS * np.eye(p)).diagonal()
        )
    return starts


def _searched(correlations: LowRankPlusSparse, k: int, start: Floats) -> Solution:
    from scipy.optimize import Bounds, minimize

    def at(logs: Floats) -> tuple[float, Floats, Floats]:
        """log det Σ + tr(Σ⁻¹R), its derivative in the logarithms of Ψ, and the loadings."""
        psi = np.exp(logs)
        values, vectors = leading_eigenpairs(correlations.scaled(psi**-0.5), k)
        values = np.maximum(values, 1)
        loadings = np.sqrt(psi)[:, None] * vectors * np.sqrt(values - 1)
        discrepancy = (logs + 1 / psi).sum() + (np.log(values) - values + 1).sum()
        return float(discrepancy), ((loadings**2).sum(axis=1) + psi - 1) / psi, loadings

    least, options = np.log(LEAST_UNIQUENESS), {"maxiter": _MOST_STEPS, "ftol": 0, "gtol": _SLOPE}
    logs = np.log(start.clip(LEAST_UNIQUENESS, 1))
    logs = minimize(
        lambda x: at(x)[:2],
        logs,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(least, 0),
        options=options,
    ).x
    discrepancy, slope, loadings = at(logs)
    converged = np.abs((logs - slope).clip(least, 0) - logs).max() < _CONVERGED_SLOPE
    psi = np.where(logs < least + _CONVERGED_SLOPE, LEAST_UNIQUENESS, np.exp(logs))
    return Solution(discrepancy, loadings, psi, bool(converged))


def residual_size(correlations: LowRankPlusSparse, loadings: Floats) -> float:
    """The root mean square of R − LLᵀ off its diagonal, with no dense matrix."""
    root, sparse, p = correlations.root, correlations.csr, len(correlations)
    squares = np.sum((root.T @ root) ** 2) + 2 * np.vdot(root, sparse @ root) + (sparse**2).sum()
    squares += np.sum((loadings.T @ loadings) ** 2) - 2 * np.vdot(
        loadings, correlations.times(loadings)
    )
    squares -= np.sum((1 - (loadings**2).sum(axis=1)) ** 2)
    return float(np.sqrt(max(squares, 0) / (p * (p - 1))))
