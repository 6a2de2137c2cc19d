"""Regression on a column's own rows, shrunk towards the other columns as far as those are few."""

from typing import NamedTuple

import numpy as np

from .._input.types import Floats
from ._series import FLOOR

# The prior is Student's t, so that a column unlike the others, such as a fund, keeps its loadings.
_PRIOR_DF = 4
_PASSES = 10


class Posterior(NamedTuple):
    loadings: Floats
    residuals: Floats  # centred, with zeros at missing cells
    added_variance: Floats  # of a new row, beyond their mean square, as the loadings are unsure


def posterior_loadings(
    y: Floats,
    scores: Floats,
    weights: Floats,
    peers: Floats,
    overlap: float = 1.0,
    unseen: Floats | None = None,
) -> Posterior:
    """Bayesian regression of each column of `y` on the `scores`, which have unit variance.

    The columns of `y` have a variance near 1. `weights` has a column for each, and is 0 at its
    missing values; `overlap` is the variance inflation of dependent rows. The prior has the centre
    and the spread of the loadings of the `peers`. The residual variance and the prior's width are
    found by the EM algorithm, adapted from Lange, Little and Taylor (1989), along axes that make
    the problem diagonal. If the scores are themselves estimates, `unseen` has the variance of each
    one's error.
    """
    k, weights = scores.shape[1], weights / weights.sum(axis=0)
    rows = 1 / (overlap * (weights**2).sum(axis=0))[:, None]
    # Few peers give a wide prior.
    usual, spread = np.median(peers, axis=0), np.sqrt(peers.var(axis=0) + 1 / len(peers))
    design, target = scores * spread, y - (scores @ usual)[:, None]
    target -= (weights * target).sum(axis=0)
    means, products = weights.T @ design, (design[:, :, None] * design[:, None]).reshape(len(y), -1)
    errors = np.zeros((y.shape[1], k)) if unseen is None else weights.T @ unseen
    grams = (weights.T @ products).reshape(len(means), k, k) - means[:, :, None] * means[:, None]
    sizes, axes = np.linalg.eigh(grams + (errors * spread**2)[:, None] * np.eye(k))
    sizes = np.maximum(sizes, FLOOR**2)
    cross = np.einsum("iab,ia->ib", axes, (weights * target).T @ design - errors * spread * usual)
    total = ((weights * target**2).sum(axis=0) + errors @ usual**2)[:, None]

    def left_by(shift: Floats) -> Floats:
        explained = (shift * (2 * cross - sizes * shift)).sum(axis=1, keepdims=True)
        return np.asarray(np.maximum(total - explained, FLOOR))

    variance = left_by(cross / sizes) / np.maximum(1 - (k + 1) / rows, 1 / rows)
    width = np.ones_like(variance)
    for _ in range(_PASSES):
        uncertainty = 1 / (rows * sizes / variance + 1 / width)  # the posterior variances
        shift = uncertainty * rows * cross / variance
        overfit = (sizes * uncertainty).sum(axis=1, keepdims=True)
        variance = left_by(shift) + overfit
        width = (_PRIOR_DF + (shift**2 + uncertainty).sum(axis=1, keepdims=True)) / (_PRIOR_DF + k)
    change = np.einsum("iab,ib->ia", axes, shift)
    residuals = (target - design @ change.T + (means * change).sum(axis=1)) * (weights > 0)
    loadings = usual + spread * change
    unsure = (uncertainty * np.einsum("a,iab->ib", spread**2, axes**2)).sum(axis=1)
    return Posterior(
        loadings, residuals, overfit[:, 0] + unsure + (errors * loadings**2).sum(axis=1)
    )
