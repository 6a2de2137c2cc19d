"""Regressions that do not go through the pilot, and so do not share its errors."""

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from ..stages._series import clipped, resistant_sd
from ..stages.latent import Projection
from ..stages.pilots import Pilot

# In mean absolute deviations, which is four standard deviations of normal data.
_CLIP = 5.0
# Each step towards Huber's regression leaves under a third of the error. The pilot finds the rest.
_STEPS = 4


def rough_regression(y: Floats, f: Floats) -> tuple[Floats, Floats]:
    """Least squares on clipped series: the slopes, and the share of each variance left."""
    present = ~np.isnan(y)
    u, x = _roughly_clipped(y, present), _roughly_clipped(f, ~np.isnan(f))
    size = nonzero(np.linalg.norm(x, axis=0))
    slopes = Projection(x / size, present.T)(u.T) / size
    explained = np.einsum("ik,ki->i", slopes, x.T @ u)
    return slopes, 1 - explained / nonzero(np.einsum("ti,ti->i", u, u))


def _roughly_clipped(z: Floats, present: Mask) -> Floats:
    """Centred, with zeros at gaps. The second pass undoes what a vast value did to the first."""
    gaps = None if present.all() else ~present
    u, counts = (z.copy(), len(z)) if gaps is None else (np.nan_to_num(z), present.sum(axis=0))
    for clips in True, True, False:
        u -= u.sum(axis=0) / counts
        if gaps is not None:
            u[gaps] = 0
        if clips:
            limit = _CLIP * np.abs(u).sum(axis=0) / counts
            np.maximum(np.minimum(u, limit, out=u), -limit, out=u)
    return u


def careful_regression(
    y: Floats, x: Floats, start: Floats, suspects: Mask, pilot: Pilot
) -> tuple[Floats, Floats]:
    """The suspects' slopes, and the share of variance that they leave; 0 and infinity elsewhere."""
    slopes, left, own = np.zeros_like(start), np.full(len(start), np.inf), y[:, suspects]
    if suspects.any():
        slopes[suspects] = _huber_slopes(own, x, start[suspects], pilot)
        after, before = (
            resistant_sd(pilot.without_discarded(z), center=True)
            for z in (own - x @ slopes[suspects].T, own)
        )
        left[suspects] = (after / nonzero(before)) ** 2
    return slopes, left


def _huber_slopes(y: Floats, x: Floats, start: Floats, pilot: Pilot) -> Floats:
    """Huber's regression, by least squares on the clipped residuals again and again."""
    centred = x - np.median(x, axis=0)
    size = nonzero(resistant_sd(centred))
    design = np.column_stack([np.ones(len(x)), pilot.without_discarded(centred) / size])
    project, slopes = Projection(design, ~np.isnan(y.T)), start.copy()
    for _ in range(_STEPS):
        left = clipped(pilot.without_discarded(y - centred @ slopes.T), center=True)
        slopes += project(left.T)[:, 1:] / size
    return slopes
