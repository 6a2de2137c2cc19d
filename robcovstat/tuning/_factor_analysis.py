"""Latent factors that weigh each column by its own noise."""

import numpy as np

from .._input.types import Floats
from ..stages._spikes import signal_share, spike_sizes

_STEPS = 8
# The least share of a column's variance that is left to its residual.
LEAST_RESIDUAL = 1e-4


def factor_analysis(x: Floats, start: Floats, hidden: Floats) -> Floats:
    """Loadings by maximum likelihood (Lawley and Maxwell, 1971), shrunk for their own error.

    With the residual variances Ψ, they are Ψ^½ times the leading eigenvectors of Ψ^-½ S Ψ^-½. Each
    vector gets its spike times its share of signal, which is best under Stein's loss (Donoho,
    Gavish and Johnstone, 2018). S is xᵀx plus the diagonal `hidden`, and has ones on its diagonal.
    `start` has a column for each factor.
    """
    (n, p), k = x.shape, start.shape[1]
    if not k:
        return start
    scores = np.linalg.qr(x @ start)[0]
    fitted = x.T @ scores
    for _ in range(_STEPS):
        # The factors also take k of the n − 1 degrees of freedom.
        left = np.maximum(1 - hidden - (fitted**2).sum(axis=1), 0) * (n - 1) / max(n - 1 - k, 1)
        sd = np.sqrt(np.maximum(left + hidden, LEAST_RESIDUAL))[:, None]
        scores = np.linalg.qr(x @ (x.T @ scores / sd**2))[0]  # a step of subspace iteration
        vectors, sizes, _ = np.linalg.svd(x.T @ scores / sd, full_matrices=False)
        fitted = sd * vectors * np.sqrt(np.maximum(sizes**2 - 1, 0))
    gamma = p / (n - 1)
    return np.asarray(
        sd * vectors * np.sqrt(spike_sizes(sizes**2, gamma) * signal_share(sizes**2, gamma))
    )
