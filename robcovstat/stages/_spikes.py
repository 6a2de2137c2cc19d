"""What a large sample eigenvalue says of the true one, over noise of variance 1: Paul (2007)."""

import math

import numpy as np

from .._input.types import Floats


def spike_sizes(eigenvalues: Floats, columns_per_row: float) -> Floats:
    """The θ whose eigenvalue is expected at (1 + θ)(1 + γ/θ); √γ up to the edge (1 + √γ)²."""
    gamma, edge = columns_per_row, (1 + math.sqrt(columns_per_row)) ** 2
    middle = np.maximum(eigenvalues, edge) - 1 - gamma
    return np.asarray((middle + np.sqrt(np.maximum(middle**2 - 4 * gamma, 0))) / 2)


def signal_share(eigenvalues: Floats, columns_per_row: float) -> Floats:
    """The squared cosine between each sample eigenvector and the true one.

    (1 − γ/θ²) / (1 + γ/θ) for a spike θ, and 0 below the edge: Theorem 4.
    """
    gamma, spike = columns_per_row, spike_sizes(eigenvalues, columns_per_row)
    is_spike = eigenvalues > (1 + math.sqrt(gamma)) ** 2
    return np.where(is_spike, (1 - gamma / spike**2) / (1 + gamma / spike), 0.0)
