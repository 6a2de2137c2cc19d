"""What is left of a column that others almost reproduce.

An entry-wise pilot errs by a few percent of each entry, which swamps a small remainder. The pilot
of the remainder itself has no such error. So a repair fits that, and maps the result back.
"""

import numpy as np

from .._input.types import Floats, Mask
from ..model._split import Split
from ..stages._series import FLOOR, clipped, winsorised
from ..stages.latent import Projection, latent_scores, resistant_scores

# Each step leaves under a third of the error, and the pilot finds the rest.
_STEPS = 4


def rough_shares(y: Floats, x: Floats) -> Floats:
    """The share of each column's variance that least squares leaves, on clipped series."""
    bounded = clipped(y, center=True)
    design = np.column_stack([np.ones(len(x)), winsorised(x - np.median(x, axis=0))])
    found, bounded[np.isnan(y)] = latent_scores(bounded.T, design), 0
    explained = np.einsum("ik,ik->i", found, bounded.T @ design)
    return np.asarray(1 - explained / np.maximum(np.einsum("ti,ti->i", bounded, bounded), 1e-300))


def rough_slopes(y: Floats, x: Floats) -> Floats:
    """Least squares on clipped series, and then on what is left, clipped. Gaps may be in `y`."""
    centred = x - np.median(x, axis=0)
    bounded = clipped(centred)
    size = np.sqrt((bounded**2).mean(axis=0)) + 1e-300
    design, start = (np.column_stack([np.ones(len(x)), z / size]) for z in (centred, bounded))
    found = latent_scores(clipped(y, center=True).T, start)[:, 1:]
    project = Projection(design, ~np.isnan(y.T))
    for _ in range(_STEPS):
        left = clipped(y - design[:, 1:] @ found.T, center=True)
        found += project(left.T)[:, 1:]
    return np.asarray(found / size)


def latent_values(split: Split, voters: Mask) -> Floats:
    """The latent factors' value on each row, as the assets among the `voters` tell it."""
    variances = split.residual.diagonal + (split.components**2).sum(axis=1)
    sd = np.sqrt(np.maximum(variances, FLOOR * split.total))[voters]
    return resistant_scores(split.series[:, voters] / sd, split.latent[voters] / sd[:, None])
