"""Latent factors by maximum likelihood, which weighs each column by its own noise."""

from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats
from .._matrices.low_rank import LowRankPlusSparse
from ..stages._spikes import signal_share, spike_sizes

MOST_FACTORS = 15
# The least share of a column's variance that is left to its noise, as in a Heywood case.
LEAST_NOISE = 1e-4
_STEPS = 8
_ROUNDING = 1e-12


class Factors(NamedTuple):
    """Leading eigenpairs of Ψ^-½ S Ψ^-½, for a second moment S and the noise variances Ψ."""

    values: Floats
    vectors: Floats  # times Ψ^½
    noise: Floats

    def improved(self, second: LowRankPlusSparse, n: float, steps: int) -> "Factors":
        """Steps towards the likelihood's maximum for n rows (Lawley and Maxwell, 1971).

        There the loadings L are the vectors times sqrt(values − 1), and Ψ = diag(S − LLᵀ).
        """
        found, variances, k = self, second.variances, len(self.values)
        for _ in range(steps if k else 0):
            left = variances - found.vectors**2 @ np.maximum(found.values - 1, 0)
            # The factors also take k of the n − 1 degrees of freedom.
            noise = np.maximum(left * (n - 1) / max(n - 1 - k, 1), LEAST_NOISE * variances)
            found = _eigenpairs(second, found.vectors / noise[:, None], noise)
        return found

    def loadings(self, n: float) -> Floats:
        """Each vector gets its spike θ times its squared cosine c² with the true vector.

        That is best under the Frobenius loss (Donoho, Gavish and Johnstone, 2018). Their rule for
        Stein's loss, θc² / (1 + θ(1 − c²)), leaves part of a strong factor's variance to the noise.
        On strong factors that doubled Stein's loss itself.
        """
        gamma = len(self.noise) / max(n - 1, 1)
        spikes, share = spike_sizes(self.values, gamma), signal_share(self.values, gamma)
        return np.asarray(self.vectors * np.sqrt(spikes * share))


def approximate_factors(second: LowRankPlusSparse, axes: Floats, n: float) -> Factors:
    """A factor for each of `axes`, which are leading eigenvectors of the correlations."""
    start = _eigenpairs(second, axes / np.sqrt(second.variances)[:, None], second.variances)
    return start.improved(second, n, _STEPS)


def _eigenpairs(second: LowRankPlusSparse, directions: Floats, noise: Floats) -> Factors:
    """One step of subspace iteration from A, by Nyström's approximation S A (Aᵀ S A)⁻¹ Aᵀ S."""
    image = second.times(directions)
    squares = np.einsum("ik,ik->k", directions, image)
    # A direction in which a singular S has no variance would otherwise magnify its rounding.
    sizes = np.sqrt(nonzero(np.maximum(squares, _ROUNDING * second.variances @ directions**2)))
    values, turn = _positive_eigenpairs(directions.T @ image / np.outer(sizes, sizes))
    root = image @ (turn / np.sqrt(values) / sizes[:, None])
    values, turn = _positive_eigenpairs(root.T @ (root / noise[:, None]))
    return Factors(values, root @ (turn / np.sqrt(values)), noise)


def _positive_eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > _ROUNDING * values.max(initial=0)
    return values[kept], vectors[:, kept]
