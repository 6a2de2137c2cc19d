"""What is left of a column that others almost reproduce.

An entry-wise pilot errs by a few percent of each entry, which swamps a small remainder. The pilot
of the remainder itself has no such error. So a repair fits that, and maps the result back.
"""

import numpy as np

from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from ..model._split import Split
from ..stages._series import FLOOR, clipped, winsorised
from ..stages.latent import Projection, latent_scores, resistant_scores

# Each step leaves under a third of the error, and the pilot finds the rest.
_STEPS = 4


def rough_shares(y: Floats, x: Floats, runner: Runner) -> Floats:
    """The share of each column's variance that least squares leaves, on clipped series."""
    design = np.column_stack([np.ones(len(x)), winsorised(x - np.median(x, axis=0))])

    def shares(some: slice) -> Floats:
        u = clipped(y[:, some], center=True).T
        found, u[np.isnan(u)] = latent_scores(u, design), 0
        explained, total = np.einsum("ik,ik->i", found, u @ design), np.einsum("it,it->i", u, u)
        return np.asarray(1 - explained / np.maximum(total, 1e-300))

    return np.concatenate(runner.by_blocks(shares, y.shape[1], len(y)))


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
