"""Assets that the factors nearly explain, such as an index fund, enter the pilot as remainders."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._input.notes import Note
from .._input.types import Floats, Mask
from ..model._options import Options
from ..model._split import Split, Splitter, series_pilot
from ..stages._series import FLOOR, resistant_sd
from ._remainders import latent_values, rough_shares, rough_slopes
from ._strength import is_minor, strength

# A rough share may be too high by as much again.
_ROUGHNESS = 2
_TEXT = "the factors explain nearly all of {}, so the pilot saw what they leave."
_FLOORED = (
    "the factors leave nothing of {}, so residual variances there are a millionth of the total."
)


def with_explained_assets(split: Splitter, y: Floats, f: Floats, options: Options) -> Split:
    parts = _less_observed(split, y, f, options)
    return _floored(_less_latent(parts, options) if parts.latent.size else parts)


def _less_observed(split: Splitter, y: Floats, f: Floats, options: Options) -> Split:
    if not f.size or options.pilot.is_linear:
        return split(y, f, options)
    suspects, least = np.ones(y.shape[1], dtype=bool) & options.suspects, options.pilot.least_share
    if suspects.any():
        own = y if suspects.all() else y[:, suspects]
        suspects[suspects] = rough_shares(own, f, options.pilot.runner) < _ROUGHNESS * least
    slopes, left = _regress(y, f, suspects)
    shares = strength(left / least)
    if not shares.any():
        return split(y, f, options)
    # A trace of the factors stays, since a pilot may refuse a constant column.
    taken = (1 - math.sqrt(FLOOR)) * shares[:, None] * slopes
    parts, mended = split(y - f @ taken.T, f, options), shares > 0
    location, loadings = parts.location.copy(), parts.loadings + taken
    location[mended] = options.pilot.location(y[:, mended])
    before, after = ((b @ parts.factor_cov * b).sum(axis=1) for b in (parts.loadings, loadings))
    return replace(
        parts,
        loadings=loadings,
        location=location,
        total=parts.total + np.maximum(after - before, 0),
        notes=(*parts.notes, *_notes(shares, left, "observed")),
    )


def _less_latent(parts: Split, options: Options) -> Split:
    residual, least = parts.residual.diagonal, options.pilot.least_share
    suspects = residual < _ROUGHNESS * least * (residual + (parts.components**2).sum(axis=1))
    suspects &= options.suspects
    if not suspects.any() or options.pilot.is_linear:
        return parts
    scores = latent_values(parts, np.ones_like(suspects))
    slopes, left = _regress(parts.series, scores, suspects)
    shares = strength(left / least)
    if not shares.any():
        return parts
    taken, rest = shares[:, None] * slopes, 1 - shares[:, None]
    entries = series_pilot(parts.series - scores @ taken.T, parts.total, options)
    return replace(
        parts,
        latent=taken + rest * parts.latent,
        residual=entries.minus_low_rank(rest * parts.components),
        notes=(*parts.notes, *_notes(shares, left, "latent")),
    )


def _regress(y: Floats, x: Floats, suspects: Mask) -> tuple[Floats, Floats]:
    """The slopes and the share of variance that they leave: 0 and 1 for all but the suspects."""
    slopes, left = np.zeros((y.shape[1], x.shape[1])), np.ones(y.shape[1])
    if suspects.any():
        own = y[:, suspects]
        slopes[suspects] = rough_slopes(own, x)
        after, before = (resistant_sd(z, center=True) for z in (own - x @ slopes[suspects].T, own))
        left[suspects] = (after / np.maximum(before, 1e-300)) ** 2
    return slopes, left


def _notes(shares: Floats, left: Floats, kind: str) -> Iterator[Note]:
    for minor in False, True:
        if (mended := np.flatnonzero((shares > 0) & (is_minor(shares) == minor))).size:
            details = [
                f"the {kind} factors leave {x:.2g}% of the variance" for x in 100 * left[mended]
            ]
            yield Note(_TEXT, mended, repair="nearly explained", details=details, minor=minor)


def _floored(parts: Split) -> Split:
    """A residual variance that is only rounding, or negative, gets the floor and no links."""
    entries, least = parts.residual, FLOOR * parts.total
    if (sound := entries.diagonal >= least).all():
        return parts
    details = ["the residual variance is at its floor"] * int((~sound).sum())
    note = Note(_FLOORED, np.flatnonzero(~sound), repair="nearly explained", details=details)
    return replace(parts, residual=entries.floored(least), notes=(*parts.notes, note))
