"""A thresholded residual that is not safely positive definite."""

import math
from dataclasses import replace

import numpy as np

from .._input.notes import Note
from ..model._cross_validation import mender_for
from ..model._options import Options
from ..model._split import Split
from ..model._thresholding import Thresholded
from ..stages._series import FLOOR
from ..stages.definite import margin_for

_DAMPED = (
    "other columns all but reproduce {}, so correlations there were shrunk for a definite matrix. "
    "That overstates the variance of their differences."
)
_FLOORED = (
    "the factors leave nothing of {}, so residual variances there are a millionth of the total."
)
_REPAIR = "definiteness"


def floored(parts: Split, repair: str) -> Split:
    """A residual variance that is only rounding, or negative, gets the floor and no links."""
    entries, least = parts.residual, FLOOR * parts.total
    if (sound := entries.diagonal >= least).all():
        return parts
    details = ["the residual variance is at its floor"] * int((~sound).sum())
    note = Note(_FLOORED, np.flatnonzero(~sound), repair=repair, details=details)
    return replace(parts, residual=entries.floored(least), notes=(*parts.notes, note))


def definitely_thresholded(split: Split, tau: float, options: Options) -> Thresholded:
    """The mildest remedies of `definite_threshold` that serve, each with its note."""
    split = floored(replace(split, notes=()), _REPAIR)
    margin = margin_for(split.series, split.count)
    found, notes = mender_for(split, tau, options, margin).raising(tau), list(split.notes)
    if found.damped is not None:
        details = ["its residual correlations were shrunk"] * int(found.damped.sum())
        notes.append(Note(_DAMPED, np.flatnonzero(found.damped), repair=_REPAIR, details=details))
    if found.moved_share:
        text = f"{found.moved_share:g} of the latent factors' variance moved into the residual."
        notes.append(Note(text, repair=_REPAIR))
    if found.tau > tau:
        text = f"tau was raised from {tau:.4g} to {found.tau:.4g} for a definite matrix."
        advice = "Pass a larger tau, or ensure_pd=False." if tau == options.tau else None
        notes.append(Note(text, advice=advice, repair=_REPAIR))
    latent = split.latent * math.sqrt(1 - found.moved_share)
    return Thresholded(found.matrix, latent, found.tau, tuple(notes))
