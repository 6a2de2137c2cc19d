"""Thinly traded assets, under a pilot that discards extreme values.

Taking out the factors breaks such an asset's ties, and the pilot then discards its trades. So it
keeps the variance that the pilot found in its returns, and gets no residual correlations.
"""

from dataclasses import replace

import numpy as np

from .._input.notes import Note
from .._input.types import Floats
from ..model._options import Options
from ..model._split import Split, Splitter

_TEXT = "the pilot cannot read the residuals of {}, which get no residual correlations."


def with_thin_trading(split: Splitter, y: Floats, f: Floats, options: Options) -> Split:
    """For columns that the factors explain little, yet whose residual lost half its variance."""
    parts = split(y, f, options)
    left = parts.total - (parts.loadings @ parts.factor_cov * parts.loadings).sum(axis=1)
    found = parts.residual.diagonal + (parts.components**2).sum(axis=1)
    lost = (2 * left > parts.total) & (2 * found < left)
    if options.pilot.discards_beyond is None or not lost.any():
        return parts
    details = [
        f"the pilot found {x:.0%} of the residual variance" for x in found[lost] / left[lost]
    ]
    note = Note(_TEXT, np.flatnonzero(lost), repair="thin trading", details=details, minor=True)
    kept = np.where(lost, 0.0, 1.0)
    return replace(
        parts,
        latent=kept[:, None] * parts.latent,
        components=kept[:, None] * parts.components,
        residual=parts.residual.scaled(kept, np.where(lost, left, parts.residual.diagonal)),
        notes=(*parts.notes, note),
    )
