"""What many columns know of each other's tails.

A column's mean is that of its core plus that of its tail, and the tail holds most of the noise. If
the columns have tails alike, all of them together tell the tail's mean far better than one does.
"""

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from ..stages._cells import median_and_scale
from ..stages._least_squares import LeastSquares, huber_residuals
from ..stages._series import resistant_sd, varies_enough

# In resistant standard deviations: where the tail begins.
_CORE = 2.0
_LEAST_COLUMNS = 50
# Tails are worth pooling if they hold this share of the variance. The normal law's hold 8%.
_HEAVY = 0.2
# A tail with a larger mean, as of crashes, is no multiple of the core. The lognormal's has 0.15.
_LOPSIDED = 0.2
# Evidence that the columns' tails differ, in standard errors; and that one column's is its own, in
# distances from the median column to the last decile.
_UNLIKE, _OWN = 2.0, 3.0
# A core is skewed if its deciles lean by this share of their range. The lognormal's lean by 0.57.
_SKEWED = 0.15
_FAR = 6.0  # robust standard deviations


def with_pooled_tails(y: Floats, fit: LeastSquares) -> tuple[Floats, Floats]:
    """`y` with each tail replaced by the common one's mean; and a factor on each standard error.

    A column whose tail stands out, such as a fund that crashes, is left as it is. So are all of
    them, if their tails are light, lopsided or unlike.
    """
    (p, counts), left = (y.shape[1], fit.present.sum(axis=0)), y - np.nanmedian(y, axis=0)
    if p < _LEAST_COLUMNS or not varies_enough(y).all():  # rare events are no tail
        return y, np.ones(p)
    left = huber_residuals(left, fit)
    scale = nonzero(resistant_sd(left))
    z = np.nan_to_num(left / scale)
    core = z.clip(-_CORE, _CORE)
    tail = z - core
    means = tail.sum(axis=0) / counts
    # A core of another shape, such as a symmetric one among skewed ones, has another tail too.
    usual = _is_usual(means) & _is_usual((core**3).sum(axis=0) / counts)
    is_heavy = np.median(1 - (core**2).sum(axis=0) / nonzero((z**2).sum(axis=0))) > _HEAVY
    common = float(np.clip(means, *np.quantile(means, [0.002, 0.998])).mean())
    is_lopsided = abs(common) > _LOPSIDED or _has_crashes(left)
    if not is_heavy or is_lopsided or _are_unlike(fit.present * (tail - common)):
        return y, np.ones(p)
    # The scale is an estimate too. It sets both the core's edge and the size of the tail's mean.
    # Its share of the error is counted twice, since it errs with the mean of a skewed column.
    lean = abs(common + _CORE * np.sign(tail).sum() / counts.sum())
    squares = (core**2)[fit.present]
    inflation = 1 + lean * squares.std() / squares.mean() ** 1.5
    inflation /= (tail == 0)[fit.present].mean()  # Huber's 1 / E ψ′
    # One far value may be chance, but several on one side are a habit of the column's own.
    repeats = _repeats(fit.present * (tail - common))
    usual &= repeats <= _OWN * np.quantile(repeats, 0.9)
    return y - usual * scale * (tail - common), np.where(usual, inflation, 1)


def _has_crashes(residuals: Floats) -> bool:
    """Whether far values favour one side, by the sign test, although the core does not lean there.

    They then come from some other source, of which each column may have its own share.
    """
    median, scale = median_and_scale(residuals)
    cells = ((residuals - median) / scale)[~np.isnan(residuals)]
    far = np.sign(cells[np.abs(cells) > _FAR])
    low, middle, high = np.quantile(cells, [0.1, 0.5, 0.9])
    leans = np.sign(far.sum()) * (high + low - 2 * middle) > _SKEWED * (high - low)
    return bool(abs(far.sum()) > _UNLIKE * np.sqrt(len(far)) and not leans)


def _is_usual(values: Floats) -> Mask:
    """Those not far from the median, beside the further of the first and the last decile."""
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    return np.abs(values - middle) <= _OWN * max(high - middle, middle - low)


def _repeats(departures: Floats) -> Floats:
    """Each column's sum of products of two different rows."""
    return np.asarray(departures.sum(axis=0) ** 2 - (departures**2).sum(axis=0))


def _are_unlike(departures: Floats) -> bool:
    """Whether a column that has one far value on a side tends to have more of them there.

    The statistic is the sum of all `_repeats`, self-normalised.
    """
    squares = departures**2
    variance = 2 * (squares.sum(axis=0) ** 2 - (squares**2).sum(axis=0)).sum()
    return bool(_repeats(departures).sum() > _UNLIKE * np.sqrt(variance))
