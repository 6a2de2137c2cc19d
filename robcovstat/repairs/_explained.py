"""Columns that the factors nearly explain, such as an index fund, enter the pilot as remainders.

An entry-wise pilot errs by a few percent of each entry, which swamps a small residual. The pilot of
the remainder itself has no such error. So this repair fits that, and maps the result back.
"""

import math
from dataclasses import replace

import numpy as np

from .._input.guards import nonzero
from .._input.notes import Note
from .._input.types import Floats, Mask
from ..model._options import Options
from ..model._split import Split, Splitter, series_pilot
from ..stages._least_squares import LeastSquares, huber_regression
from ..stages._series import FLOOR, clipped, resistant_sd, varies_enough
from ..stages.pilots import Pilot
from ._definiteness import floored
from ._strength import is_minor, strength

# A rough share may be too high by as much again.
_ROUGHNESS = 2
# A latent repair with no sign of the pilot's error starts this much later. Two shares may agree by
# chance, so it cannot wait for ever.
_UNPROVEN = 0.25
_REPAIR = "nearly explained"
_TEXT = "the factors explain nearly all of {}, so the pilot saw what they leave."


def with_explained_columns(split: Splitter, y: Floats, f: Floats, options: Options) -> Split:
    """A linear pilot has no error to mend, but its residual variances may be only rounding."""
    if options.pilot.is_linear:
        return floored(split(y, f, options), _REPAIR)
    parts = _less_observed(split, y, f, options) if f.size else split(y, f, options)
    return floored(_less_latent(parts, y, options) if parts.latent.size else parts, _REPAIR)


def _less_observed(split: Splitter, y: Floats, f: Floats, options: Options) -> Split:
    """The split of ``y − f Bᵀ``, with B added back to its loadings."""
    pilot = options.pilot
    start, rough = _rough_regression(y, f, pilot)
    slopes, left = _careful_regression(y, f, start, _suspects(y, rough, pilot), pilot)
    if not (shares := strength(left / pilot.least_share)).any():
        return split(y, f, options)
    # A trace of the factors stays, since a pilot may refuse a constant column.
    taken, mended = (1 - math.sqrt(FLOOR)) * shares[:, None] * slopes, shares > 0
    parts = split(y - f @ taken.T, f, options)
    location, loadings = parts.location.copy(), parts.loadings + taken
    if pilot.may_give_location:
        location += taken @ (f[0] - parts.factors[0])
    else:
        location[mended] = pilot.location(y[:, mended])
    before, after = ((b @ parts.factor_cov * b).sum(axis=1) for b in (parts.loadings, loadings))
    return replace(
        parts,
        loadings=loadings,
        location=location,
        total=parts.total + np.maximum(after - before, 0),
        notes=(*parts.notes, *_notes(shares, left, "observed")),
    )


def _less_latent(parts: Split, y: Floats, options: Options) -> Split:
    """The same for latent factors, whose values on each row are estimated first.

    Those values fit some noise too. So the repair needs evidence: a difference between the share
    that they leave and the pilot's, beyond the standard error of a variance.
    """
    pilot, found = options.pilot, parts.residual.diagonal / parts.series_sd**2
    if not (suspects := _suspects(y, found, pilot)).any():
        return parts
    scores = parts.latent_values(np.ones(len(found), dtype=bool))
    slopes, left = _careful_regression(parts.series, scores, parts.latent, suspects, pilot)
    ratio = nonzero(found) / nonzero(np.where(suspects, left, 1))
    discrepancy = np.abs(np.log(nonzero(ratio))) / math.sqrt(2 / len(y))
    starts = pilot.least_share * np.clip(discrepancy - 1, _UNPROVEN, 1)
    if not (shares := suspects * strength(left / starts)).any():
        return parts
    taken, rest = shares[:, None] * slopes, 1 - shares[:, None]
    entries = series_pilot(parts.series - scores @ taken.T, parts.total, options).entries
    return replace(
        parts,
        latent=taken + rest * parts.latent,
        residual=entries.minus_low_rank(rest * parts.components),
        notes=(*parts.notes, *_notes(shares, left, "latent")),
    )


def _rough_regression(y: Floats, f: Floats, pilot: Pilot) -> tuple[Floats, Floats]:
    """Least squares on clipped series: the slopes, and the share of each variance left."""
    u, x = (clipped(pilot.without_discarded(z), center=True, runner=pilot.runner) for z in (y, f))
    present = ~np.isnan(y)
    if not present.all():
        u[~present] = 0
    size = nonzero(np.linalg.norm(x, axis=0))
    slopes = LeastSquares(x / size, present).coefficients(u) / size
    explained = np.einsum("ik,ki->i", slopes, x.T @ u)
    return slopes, 1 - explained / nonzero(np.einsum("ti,ti->i", u, u))


def _careful_regression(
    y: Floats, x: Floats, start: Floats, suspects: Mask, pilot: Pilot
) -> tuple[Floats, Floats]:
    """Huber's slopes of the suspects, and the share of variance left; 0 and infinity elsewhere."""
    slopes, left, own = np.zeros_like(start), np.full(len(start), np.inf), y[:, suspects]
    if not suspects.any():
        return slopes, left

    def bounded(z: Floats) -> Floats:
        return clipped(pilot.without_discarded(z), center=True)

    centred = x - np.median(x, axis=0)
    size = nonzero(resistant_sd(centred))
    fit = LeastSquares(np.column_stack([np.ones(len(x)), centred / size]), ~np.isnan(own))
    first = np.column_stack([np.zeros(own.shape[1]), start[suspects] * size])
    slopes[suspects] = huber_regression(own, fit, bounded, first)[:, 1:] / size
    after, before = (
        np.nansum(bounded(z) ** 2, axis=0) for z in (own - x @ slopes[suspects].T, own)
    )
    left[suspects] = after / nonzero(before)
    return slopes, left


def _suspects(y: Floats, rough_shares: Floats, pilot: Pilot) -> Mask:
    """The columns that are worth a careful regression."""
    suspects = rough_shares < _ROUGHNESS * pilot.least_share
    suspects[suspects] = varies_enough(y[:, suspects])
    return suspects


def _notes(shares: Floats, left: Floats, kind: str) -> list[Note]:
    notes = []
    for minor in False, True:
        if (mended := np.flatnonzero((shares > 0) & (is_minor(shares) == minor))).size:
            details = [
                f"the {kind} factors leave {x:.2g}% of the variance" for x in 100 * left[mended]
            ]
            notes.append(Note(_TEXT, mended, repair=_REPAIR, details=details, minor=minor))
    return notes
