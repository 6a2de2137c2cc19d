"""A last look at any fit: is each variance near something that the column's own rows show?"""

from collections.abc import Sequence

import numpy as np

from .._input.guards import nonzero
from .._input.notes import Note
from .._input.types import Floats
from ..stages._cells import MEDIAN_SIZE, median_and_scale
from ..stages._series import resistant_sd, row_quantiles
from ..stages.pilots import Pilot

# A factor of three in the standard deviation, which heavy tails and shrinkage do not explain.
FAR = 9.0
# A few rows can show a rise in risk, but are often calm by chance.
_LEAST_CALM_ROWS = 20
_TEXT = "the standard deviation of {} is over three times as {side} as its own rows show."
# Real tails reach ten deviations now and then, but not three times and to double the variance.
_EXTREME, _LEAST_EXTREME = 10.0, 3
# The squared mean size over the mean square. It is 0.64 for the normal law, and 0.41 for t(3).
_HEAVY = 0.4
_OVERWHELMED = (
    "the pilot could not resist the extreme values in {}, which at least double the variance. If "
    'they are errors, correct them, pass pilot="wrapped", or use the fit of find_outliers.'
)
_ADVICE = "Check those columns for missing or wrong values, or leave them out."


def variance_notes(variances: Floats, y: Floats, spans: Sequence[int] = ()) -> tuple[Note, ...]:
    """A warning for the variances that are far outside the range of what the rows show.

    That range runs from the square of the scaled median absolute deviation to the sample variance,
    on all rows and on each of the `spans` of last rows.
    """
    sample = y.var(axis=0)
    doubted = np.flatnonzero(~((variances < FAR * sample) & (FAR * variances > sample)))
    if not doubted.size:
        return ()
    shown = {span: _own_variances(y[-span:, doubted]) for span in (len(y), *spans)}
    too_large = ~(variances[doubted] <= FAR * np.fmax.reduce(np.vstack(list(shown.values()))))
    steady = [own for span, own in shown.items() if span >= min(_LEAST_CALM_ROWS, len(y))]
    too_small = FAR * variances[doubted] < np.fmin.reduce(np.vstack(steady))
    return tuple(
        Note(_TEXT.replace("{side}", side), doubted[found], advice=_ADVICE)
        for side, found in {"large": too_large, "small": too_small}.items()
        if found.any()
    )


def extreme_value_notes(y: Floats, location: Floats, pilot: Pilot) -> tuple[Note, ...]:
    """A note of the columns with more extreme cells than a mean of products resists."""
    if pilot.resists_a_share:
        return ()
    sizes = y - location
    np.fmax(np.abs(sizes, out=sizes), 0, out=sizes)  # and 0 at missing cells
    # Only a column with heavy tails is worth a sort.
    means, squares = sizes.mean(axis=0), np.einsum("ti,ti->i", sizes, sizes) / len(y)
    heavy = np.flatnonzero(means**2 < _HEAVY * squares)
    if not heavy.size:
        return ()
    median, scale = median_and_scale(y[:, heavy])
    z = (y[:, heavy] - median) / scale
    # On a row where all columns are large, none of them is extreme.
    extreme = (
        np.abs(z) > _EXTREME * np.maximum(sizes @ (1 / nonzero(means)) / len(means), 1)[:, None]
    )
    rest = np.nanmean(np.where(extreme, np.nan, z) ** 2, axis=0)
    found = (extreme.sum(axis=0) >= _LEAST_EXTREME) & (resistant_sd(z, center=True) ** 2 > 2 * rest)
    return (Note(_OVERWHELMED, heavy[found]),) if found.any() else ()


def _own_variances(y: Floats) -> Floats:
    """A resistant and a plain estimate for each column; NaN for a column with no rows."""
    present = ~np.isnan(y)
    sizes = np.abs(y - row_quantiles(y.T, 0.5))
    counts = np.where(present.any(axis=0), present.sum(axis=0), np.nan)
    resistant = (row_quantiles(sizes.T, 0.5) / MEDIAN_SIZE) ** 2
    return np.vstack([resistant, np.nansum(sizes**2, axis=0) / counts])
