"""Regressions that stay accurate when the regressors explain nearly everything.

An entry-wise pilot errs by a few percent of each entry. That swamps the small difference that is
left of an index fund once the market is taken out. The pilot of what is left has no such error, so
the regression is repeated on its own residuals until they hold no more of the regressors.
"""

from dataclasses import dataclass

import numpy as np

from .._input.types import Floats, Integers
from ._joint import joint_moments
from ._pilot import Pilot
from ._residuals import FLOOR, live_columns

# A pilot's error can add a fifth of the variance to the residual, so the search starts well above
# the share at which a repair is made.
SUSPECT_SHARE = 0.4
# Above this share of the variance, a pilot's error moves a residual volatility by under a tenth.
_SMALL_SHARE = 0.2
# A smaller change in the residual variance is within its sampling error on a year of days.
_MATERIAL_CHANGE = 0.1
# Each pass leaves about a tenth of the error, and stops once it explains a negligible share.
_MOST_PASSES, _NEGLIGIBLE = 8, 1e-3


@dataclass(frozen=True)
class Refit:
    """New loadings for some columns."""

    columns: Integers
    loadings: Floats


def repeated_regression(
    y: Floats, x: Floats, start: Floats, total: Floats, pilot: Pilot
) -> tuple[Floats, Floats]:
    """The loadings of gapless `y` on `x` at which the pilot finds no more, and what they leave."""
    loadings, variances, r = start.copy(), np.zeros(len(start)), x.shape[1]
    for _ in range(_MOST_PASSES):
        left = y - x @ loadings.T
        live = live_columns(left, _NEGLIGIBLE * total)
        variances[~live] = 0
        if not live.any():
            break
        joint = joint_moments(left[:, live], x, pilot)[0]
        sd = np.sqrt(np.diag(joint)[-r:])
        cross = joint[:-r, -r:] / sd
        step = np.linalg.solve(joint[-r:, -r:] / np.outer(sd, sd), cross.T).T
        loadings[live] += step / sd
        variances[live] = np.diag(joint)[:-r]
        if ((step * cross).sum(axis=1) <= _NEGLIGIBLE * variances[live]).all():
            break
    return loadings, variances


def refit_nearly_explained(
    y: Floats, x: Floats, loadings: Floats, x_cov: Floats, left: Floats, total: Floats, pilot: Pilot
) -> Refit:
    """Mend the columns whose residual variance `left`, a small share of `total`, is wrong."""
    suspects = np.flatnonzero(left < SUSPECT_SHARE * total)
    if not suspects.size:
        return Refit(suspects, loadings[suspects])
    before, left, total = loadings[suspects], left[suspects], total[suspects]
    after, variances = repeated_regression(y[:, suspects], x, before, total, pilot)
    moved = ((after - before) @ x_cov * (after - before)).sum(axis=1)
    wrong = np.abs(left - variances) + moved > _MATERIAL_CHANGE * variances
    small = np.minimum(left, variances) < _SMALL_SHARE * total
    mended = (wrong & small) | (left < FLOOR * total)
    return Refit(suspects[mended], after[mended])
