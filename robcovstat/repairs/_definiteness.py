"""A thresholded residual that is not safely positive definite."""

import math

import numpy as np

from .._input.notes import Note
from ..model._cross_validation import mender_for
from ..model._options import Options
from ..model._split import Split
from ..model._thresholding import Thresholded
from ..stages.definite import margin_for

DAMPED = (
    "other assets all but reproduce {}, so correlations there were shrunk for a definite matrix. "
    "That overstates the risk of hedges among them."
)
_REPAIR = "definiteness"


def definitely_thresholded(split: Split, tau: float, options: Options) -> Thresholded:
    margin = margin_for(split.series, split.count)
    found, notes = mender_for(split, tau, options, margin).raising(tau), []
    if found.damped is not None:
        details = ["its residual correlations were shrunk"] * int(found.damped.sum())
        notes.append(Note(DAMPED, np.flatnonzero(found.damped), repair=_REPAIR, details=details))
    if found.lent:
        text = f"{found.lent:g} of the latent factors' variance moved into the residual."
        notes.append(Note(text, repair=_REPAIR))
    if found.tau > tau:
        text = f"tau was raised from {tau:.4g} to {found.tau:.4g} for a definite matrix."
        advice = "Pass a larger tau, or ensure_pd=False." if tau == options.tau else None
        notes.append(Note(text, advice=advice, repair=_REPAIR))
    latent = split.latent * math.sqrt(1 - found.lent)
    return Thresholded(found.matrix, latent, found.tau, tuple(notes))
