"""What many columns know of each other's tails.

A column's mean is that of its core plus that of its tail, and the tail holds most of the noise. If
the columns have tails alike, all of them together tell the tail's mean far better than one does.
"""

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats
from ..stages._cells import median_and_scale
from ..stages._least_squares import LeastSquares, huber_residuals
from ..stages._series import resistant_sd, row_quantiles
from ._pooling import pooled_share, ramp

# In resistant standard deviations: where the tail begins.
_CORE = 2.0
# Each pair below is where a condition stops pooling, and where it allows all of it.
# The tails' share of the variance. The normal law's hold 8%.
_HEAVY = 0.12, 0.28
# A tail with a larger mean, as of crashes, is no multiple of the core. The lognormal's has 0.15.
_LOPSIDED = 0.23, 0.17
# Evidence that the columns' tails differ, in standard errors; and that one column's is its own, in
# distances from the median column to the last decile.
_UNLIKE, _OWN = (3.0, 1.0), (3.0, 2.0)
# A core is skewed if its deciles lean by this share of their range. The lognormal's lean by 0.57.
_SKEWED = 0.1, 0.2
_FAR = 6.0  # robust standard deviations


def with_pooled_tails(y: Floats, fit: LeastSquares) -> tuple[Floats, Floats]:
    """`y` with each tail shrunk towards the common one's mean; and a factor on each standard error.

    A column whose tail stands out, such as a fund that crashes, is left as it is. So are all of
    them, if their tails are light, lopsided or unlike.
    """
    if not pooled_share(p := y.shape[1]):
        return y, np.ones(p)
    left, counts = y - row_quantiles(y.T, 0.5), fit.present.sum(axis=0)
    some = 2 * (left == 0).sum(axis=0) < counts  # events among ties are no tail
    if not (share := pooled_share(int(some.sum()))):
        return y, np.ones(p)
    left, present, counts = huber_residuals(left, fit)[:, some], fit.present[:, some], counts[some]
    scale = nonzero(resistant_sd(left))
    z = np.nan_to_num(left / scale)
    core = z.clip(-_CORE, _CORE)
    tail = z - core
    means = tail.sum(axis=0) / counts
    common = float(np.clip(means, *np.quantile(means, [0.002, 0.998])).mean())
    departures = present * (tail - common)
    heavy = np.median(1 - (core**2).sum(axis=0) / nonzero((z**2).sum(axis=0)))
    share *= float(ramp(heavy, *_HEAVY) * ramp(abs(common), *_LOPSIDED))
    if not share or not (share := share * _no_crashes(left) * _are_alike(departures)):
        return y, np.ones(p)
    # The scale is an estimate too. It sets both the core's edge and the size of the tail's mean.
    # Its share of the error is counted twice, since it errs with the mean of a skewed column.
    lean = abs(common + _CORE * np.sign(tail).sum() / counts.sum())
    squares = (core**2)[present]
    inflation = 1 + lean * squares.std() / squares.mean() ** 1.5
    inflation /= (tail == 0)[present].mean()  # Huber's 1 / E ψ′
    # A core of another shape, such as a symmetric one among skewed ones, has another tail too.
    distances = [_distances(means), _distances((core**3).sum(axis=0) / counts)]
    # One far value may be chance, but several on one side are a habit of the column's own.
    repeats = _repeats(departures)
    distances.append(repeats / max(np.quantile(repeats, 0.9), 1e-12))
    shares, pooled = np.zeros(p), y.copy()
    shares[some] = share * ramp(np.max(distances, axis=0), *_OWN)
    pooled[:, some] -= shares[some] * scale * departures
    return pooled, 1 + shares * (inflation - 1)


def _no_crashes(residuals: Floats) -> float:
    """0 if far values favour one side, by the sign test, although the core does not lean there.

    They then come from some other source, of which each column may have its own share.
    """
    median, scale = median_and_scale(residuals)
    cells = ((residuals - median) / scale)[~np.isnan(residuals)]
    far = np.sign(cells[np.abs(cells) > _FAR])
    low, middle, high = np.quantile(cells, [0.1, 0.5, 0.9])
    lean = np.sign(far.sum()) * (high + low - 2 * middle) / nonzero(high - low)
    evidence = abs(far.sum()) / np.sqrt(max(len(far), 1))
    return max(float(ramp(evidence, *_UNLIKE)), float(ramp(lean, *_SKEWED)))


def _distances(values: Floats) -> Floats:
    """From the median, in units of the further of the first and the last decile."""
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    return np.asarray(np.abs(values - middle) / max(high - middle, middle - low, 1e-12))


def _repeats(departures: Floats) -> Floats:
    """Each column's sum of products of two different rows."""
    return np.asarray(departures.sum(axis=0) ** 2 - (departures**2).sum(axis=0))


def _are_alike(departures: Floats) -> float:
    """0 if a column that has one far value on a side tends to have more of them there.

    The statistic is the sum of all `_repeats`, self-normalised.
    """
    squares = departures**2
    variance = 2 * (squares.sum(axis=0) ** 2 - (squares**2).sum(axis=0)).sum()
    return float(ramp(_repeats(departures).sum() / np.sqrt(nonzero(variance)), *_UNLIKE))
