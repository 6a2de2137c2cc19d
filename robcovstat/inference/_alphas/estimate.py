"""From returns and factors to each column's alpha."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ..._input.types import Floats
from .intercepts import Intercepts, intercepts
from .latent import latent_factors, latent_mean
from .regression import huber_regression
from .tails import pooled_tails


def _design(factors: Floats) -> tuple[Floats, Floats]:
    """Ones and the standardised factors, and the row that stands for factors of 0."""
    mean, sd = factors.mean(axis=0), factors.std(axis=0) + 1e-300
    return np.column_stack([np.ones(len(factors)), (factors - mean) / sd]), np.r_[1, -mean / sd]


def estimate_alphas(
    returns: Floats, factors: Floats, null: Floats, n_latent: int | Literal["auto"]
) -> tuple[Intercepts, int]:
    """The alphas, and the number of latent factors taken out."""
    design, origin = _design(factors)
    fit = huber_regression(returns.T, design)
    latent = latent_factors(fit, n_latent) if n_latent else factors[:, :0]
    count = latent.shape[1]
    if not count:
        return intercepts(fit, pooled_tails(fit), origin), 0

    fit = huber_regression(returns.T, np.column_stack([design, _design(latent)[0][:, 1:]]))
    tails, live = pooled_tails(fit), ~fit.degenerate | fit.degenerate.all()
    first = intercepts(fit, tails, np.r_[origin, np.zeros(count)])
    loadings = fit.coefficients[:, -count:]
    mean, covariance = latent_mean(
        (first.estimate - null)[live], loadings[live], first.stderr[live]
    )
    final = intercepts(fit, tails, np.r_[origin, -mean])
    added = np.einsum("ia,ab,ib->i", loadings, covariance, loadings)
    return replace(final, stderr=np.sqrt(final.stderr**2 + added)), count
