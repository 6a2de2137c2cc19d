"""Columns with many ties: flags, answers on a scale, small counts, and values on a floor.

A rare value of such a column is many standard deviations out, and is no outlier for that. So the
values are clipped before they are judged, all but those that are cut off from the rest by a gap.
The rules are ours.
"""

import numpy as np

from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from ..moments._table import column_means
from ._cells import judge
from ._laws import Distances, beyond_chance
from ._left_out import LeftOut, plain_moment
from ._verdict import Verdict

# The share of a column that one value must hold: anywhere, or as its least or greatest value.
_ANYWHERE, _AT_AN_END = 0.45, 1 / 3
# The chance that two of its other cells are equal. A scale of up to seven answers always has that.
_FEW_VALUES = 1 / 7
# A quarter of a column is half of the rows that the search starts from.
_HEAP = 0.25
_ROUNDING = 1e-9
# In standard deviations. A rare value then adds 2.25 to a squared distance, where the mean is 1.
_CLIP = 1.5
# Of a row's squared distance, so that one or two rare values alone do not flag it.
_LEAST_VARIANCE = 4
# Noise that every tied column gets, as a share of its variance. Without it a rare category would
# contradict the dummies of the common ones.
_ROUNDING_NOISE = 1 / 3
# No whole numbers sit exactly on these, where a change of units could tip them.
_LEAP, _STEPS = 0.51, 2.6


def tied_columns(y: Floats) -> Mask:
    """Those with one dominant value, or with few values. A rounded measurement has neither."""
    ordered, places = np.sort(y, axis=0), np.arange(len(y))[:, None]
    is_new = np.r_[np.ones((1, y.shape[1]), dtype=bool), ordered[1:] != ordered[:-1]]
    repeats = places - np.maximum.accumulate(places * is_new)  # equal cells before each one
    n, commonest = (y == y).sum(axis=0), repeats.max(axis=0) + 1
    at_ends = [(y == end.reduce(y)).sum(axis=0) for end in (np.fmin, np.fmax)]
    other_pairs, others = repeats.sum(axis=0) - commonest * (commonest - 1) / 2, n - commonest
    is_dominated = (commonest >= _ANYWHERE * n) | (np.maximum(*at_ends) >= _AT_AN_END * n)
    return np.asarray(is_dominated | (other_pairs > _FEW_VALUES * others * (others - 1) / 2))


def without_heaps(centred: Floats) -> Floats:
    """Measured columns less their medians, with NaN at a median that many cells share.

    A fit to half of the rows could take such a column for a constant. So those fits do not see
    such cells.
    """
    at_median = centred == 0
    are_many = at_median.sum(axis=0) > _HEAP * (centred == centred).sum(axis=0)
    return np.where(at_median & are_many, np.nan, centred)


def stray_values(column: Floats) -> Mask:
    """Those beyond a gap, such as a 99 among answers from 1 to 5.

    Take the values in order of their distance from the median. Among the last quarter of those
    that differ from it, a gap is one that widens the range by over half, and by over two steps.
    """
    departures = column - np.nanmedian(column)
    ordered = departures[np.abs(departures) > 0]
    ordered = ordered[np.argsort(np.abs(ordered))]
    spans = np.maximum.accumulate(ordered.clip(0)) - np.minimum.accumulate(ordered.clip(None, 0))
    # Values that are equally far on either side come in together.
    spans = spans[np.searchsorted(np.abs(ordered), np.abs(ordered) * (1 + _ROUNDING)) - 1]
    is_gap = np.diff(spans) > np.maximum(_LEAP * spans[:-1], _STEPS * abs(ordered[0]))
    is_gap[: (3 * len(ordered) - 1) // 4] = False
    if not is_gap.any():
        return np.zeros(len(column), dtype=bool)
    within = ordered[: is_gap.argmax() + 1]
    return np.asarray((departures < min(within.min(), 0)) | (departures > max(within.max(), 0)))


def standardised_ties(y: Floats) -> tuple[Floats, Mask]:
    """By the mean and the standard deviation of the values that are not stray; and the strays."""
    strays = np.array([stray_values(column) for column in y.T], dtype=bool).reshape(y.T.shape).T
    ordinary, ones = np.where(strays, np.nan, y), np.ones(len(y))
    mean = column_means(ordinary, ones)
    return (y - mean) / np.sqrt(column_means((ordinary - mean) ** 2, ones)), strays


def tied_verdict(z: Floats, strays: Mask, cutoff: float, runner: Runner) -> Verdict:
    """Of standardised columns. Clipped values have little influence, so one fit is enough.

    The fit keeps the variance that the clip took, as noise of each column's own. A further ridge
    of p / n keeps it definite for any shape.
    """
    (n, p), clipped = z.shape, z.clip(-_CLIP, _CLIP)
    ordinary = np.where(strays, np.nan, clipped)
    seen = (ordinary == ordinary).any(axis=1)
    moment, variance = plain_moment(ordinary[seen]), 1 + _ROUNDING_NOISE + p / n
    ridge = variance - np.minimum((moment.second.root**2).sum(axis=1), 1)
    model = LeftOut(np.where(strays, z, clipped), seen, moment, ridge)
    sd = variance**-0.5
    judged = judge(model, strays, np.ones((n, p), dtype=bool), np.full(n, cutoff * sd), runner)
    cells, are_unfit = (z == z).sum(axis=1).astype(np.float64), judged.aside & strays
    whole = variance * judged.whole
    rest = np.where(are_unfit.any(axis=1), variance * judged.remaining, whole)
    # The noise would have added as much to each cell, on average.
    noise = max(1 - float(np.median(rest / cells)), 0) * cells
    # These distances are bounded, and often skewed, so their law is that of all rows.
    law = Distances(cells, p).law(rest + noise, cells > 0, min(_LEAST_VARIANCE / (2 * p), 1))
    return Verdict(
        pvalues=law.pvalues(whole + noise, cells),
        squares=law.scaled(whole + noise, cells),
        inflation=law.inflation,
        residuals=judged.residuals / sd,
        cells=judged.aside,
        unfit_rows=beyond_chance(law.pvalues(rest + noise, cells)),
        unfit_cells=are_unfit,
    )
