"""Latent factors of columns with missing values."""

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats
from .._matrices.conditional import expected_scores
from ._series import clipped

# The least share of a column's variance that is taken for noise, so that no column rules a row.
_LEAST_NOISE = 0.05
_PASSES = 12  # in which the factors' values and the scales settle


def at_variance_of_all_rows(loadings: Floats, series: Floats, sd: Floats) -> Floats:
    """Loadings from series with missing values, rescaled to factors of unit variance over all rows.

    As found, they carry the factors' variance on each column's own rows, so a column seen only on
    calm rows would seem the safer for it. Each is multiplied by the root of E(lᵀg)² on all rows
    over that on its own. A row that does not show a factor counts at the usual variance.
    """
    present, own = ~np.isnan(series), loadings / sd[:, None]
    if present.all() or not loadings.size:
        return loadings
    z, stretch = np.nan_to_num(clipped(series)) / sd, np.ones(len(sd))
    noise = np.maximum(1 - (own**2).sum(axis=1), _LEAST_NOISE)
    pairs = (own[:, :, None] * own[:, None]).reshape(len(own), -1)
    for _ in range(_PASSES):
        means, covariances = expected_scores(z, present, own * stretch[:, None], noise * stretch**2)
        moments = (covariances + means[:, :, None] * means[:, None]).reshape(len(z), -1)
        on_own_rows = (present.T @ moments * pairs).sum(axis=1) / present.sum(axis=0)
        on_all_rows = pairs @ moments[present.any(axis=1)].mean(axis=0)
        # A column that shares too few rows with the others has no loadings, and keeps its scale.
        stretch = np.sqrt(nonzero(on_all_rows) / nonzero(on_own_rows))
    return np.asarray(loadings * stretch[:, None])
