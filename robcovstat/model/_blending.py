"""Averaging the thresholded residual with a nonlinear shrinkage of the same series.

A threshold drops the many weak correlations that a small universe has the rows to estimate, while
shrinkage keeps some noise in all of them. The two errors differ, so their average has less.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from .._input.guards import nonzero
from .._input.memory import require_memory
from .._input.types import Floats
from .._matrices.dense import DenseSymmetric
from .._matrices.entries import is_held
from ..stages._capping import capped_rows
from ..stages.pilots import Pilot
from ..stages.shrinkage import shrunk
from ._model import Model

# What latent factors leave is singular, so this share of each variance stays the column's own.
_OWN_SHARE = 1e-4


def blended(model: Model, weight: float | Literal["auto"], pilot: Pilot) -> Model:
    """(1 − w) T + w D C D, for the thresholded T with variances D², and shrunk correlations C."""
    n, p = model.series.shape
    if weight == "auto":
        # Half, fading out as the columns approach the rows and the sample loses whole directions.
        weight = float(np.clip(1 - p / model.count, 0, 0.5)) if p > 1 and is_held(p) else 0.0
    if not weight:
        return model
    require_memory((n, p), "data", 8)
    correlation = _shrunk_correlation(
        pilot.without_discarded(model.remainders()), model.loadings.shape[1], model.count
    )
    sd = np.sqrt(model.residual.diagonal)
    dense = weight * correlation * np.outer(sd, sd)
    residual = DenseSymmetric(model.residual.times(1 - weight).add_to(dense))
    return replace(model, residual=residual, shrinkage=weight)


def _shrunk_correlation(series: Floats, n_factors: int, count: float) -> Floats:
    """The rows are capped, so that heavy tails do not waste them."""
    u, _, effective_rows = capped_rows(series)
    count *= effective_rows / len(series)
    u /= nonzero(np.linalg.norm(u, axis=0))
    sample = u.T @ u
    np.fill_diagonal(sample, 1)
    estimate = shrunk(sample, max(round(count) - 1 - n_factors, 1))
    sd = np.sqrt(np.diag(estimate))
    return np.asarray((1 - _OWN_SHARE) * estimate / np.outer(sd, sd) + _OWN_SHARE * np.eye(len(sd)))
