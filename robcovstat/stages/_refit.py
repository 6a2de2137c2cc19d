"""Regressions that stay accurate when the regressors explain nearly everything.

An entry-wise pilot errs by a few percent of each entry. That swamps the small difference that is
left of an index fund once the market is taken out. The pilot of what is left has no such error, so
the regression is repeated on its own residuals until they hold no more of the regressors.
"""

import numpy as np

from .._input.types import Floats, Mask
from ._joint import own_row_moments
from ._series import FLOOR, live_columns, resistant_sd
from .pilots import Pilot
from .schur import slopes

# A pilot's error can add a fifth of the variance to the residual, so the search starts well above
# the share at which a repair is made.
SUSPECT_SHARE = 0.4
# Above this share of the variance, a pilot's error moves a residual volatility by under a tenth.
_SMALL_SHARE = 0.2
# A smaller change in the residual variance is within its sampling error on a year of days.
_MATERIAL_CHANGE = 0.1
# Each pass leaves about a tenth of the error, and stops once it explains a negligible share.
_MOST_PASSES, _NEGLIGIBLE = 8, 1e-3


def repeated_regression(
    y: Floats, x: Floats, start: Floats, total: Floats, pilot: Pilot
) -> tuple[Floats, Floats]:
    """The loadings of `y` on `x` at which the pilot finds no more, and what they leave."""
    loadings, variances = start.copy(), np.zeros(len(start))
    first = np.full(len(start), np.inf)
    for attempt in range(_MOST_PASSES):
        left = y - x @ loadings.T
        live = live_columns(left, _NEGLIGIBLE * total)
        variances[~live] = 0
        if not live.any():
            break
        moments = own_row_moments(left[:, live], x, pilot)[0]
        step = slopes(moments.cross, moments.x_cov)
        loadings[live] += step
        variances[live] = moments.variances
        if not attempt:
            first[:] = variances
        if ((step * moments.cross).sum(axis=1) <= _NEGLIGIBLE * moments.variances).all():
            break
    # On series that the pilot cannot read, the steps may lead away from the answer.
    diverged = variances > 2 * first
    return np.where(diverged[:, None], start, loadings), np.where(diverged, first, variances)


def may_need_refit(rough: Floats, left: Floats, total: Floats) -> bool:
    """A quick look at the suspects' residual series, which spares most fits the regressions."""
    if (left < _SMALL_SHARE * total).any():
        return True
    return bool((resistant_sd(rough, center=True) ** 2 < _SMALL_SHARE * total).any())


def refit_nearly_explained(
    y: Floats, x: Floats, loadings: Floats, x_cov: Floats, left: Floats, total: Floats, pilot: Pilot
) -> tuple[Floats, Mask]:
    """Mend the columns whose residual variance `left`, a small share of `total`, is wrong.

    Returns all the loadings, and which columns' are new.
    """
    suspects, refitted = left < SUSPECT_SHARE * total, np.zeros(len(total), dtype=bool)
    before, left, total = loadings[suspects], left[suspects], total[suspects]
    if not (suspects.any() and may_need_refit(y[:, suspects] - x @ before.T, left, total)):
        return loadings, refitted
    after, variances = repeated_regression(y[:, suspects], x, before, total, pilot)
    moved = ((after - before) @ x_cov * (after - before)).sum(axis=1)
    wrong = np.abs(left - variances) + moved > _MATERIAL_CHANGE * variances
    small = np.minimum(left, variances) < _SMALL_SHARE * total
    refitted[suspects] = mended = (wrong & small) | (left < FLOOR * total)
    loadings = loadings.copy()
    loadings[refitted] = after[mended]
    return loadings, refitted
