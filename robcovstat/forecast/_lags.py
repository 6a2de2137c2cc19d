"""Columns that get the news rows after the others: markets hours apart, and stale prices."""

import numpy as np
from numpy.typing import NDArray

from .._input.guards import TINY
from .._input.messages import traps_are_reported
from .._input.notes import Note
from .._input.shift import shift_fault
from .._input.types import Floats, Integers
from .._kernels.runner import SERIAL, Runner
from .._matrices.axes import quick_principal_axes

_Series = NDArray[np.floating]  # in single precision, which is ample and takes half the time

# The weights of the four rows before, in the covariance of sums over five rows.
_WEEK = (0.8, 0.6, 0.4, 0.2)
# Among the stocks of one market, a week adds less than this to a correlation.
_RISE = 0.25
_FALSE_ALARM = 1e-3  # a bound for the whole panel, and a loose one
_COMPONENTS = 3  # Asia, Europe and America
_TAIL = 0.025  # clipped at each end, so that false prices and crashes decide nothing
# A self-normalised t is at most √n, so fewer rows show nothing; more only cost time.
_FEWEST_ROWS, _MOST_ROWS = 20, 5000
_ROUNDING = 1e-5  # of a long sum in single precision
_LAGGING = (
    "returns such as {} follow the others with a lag, as when markets close hours apart or prices "
    "are stale. Their correlations over one row understate those over several."
)


def lag_notes(y: Floats, f: Floats, runner: Runner = SERIAL) -> tuple[Note, ...]:
    late = lagging(y, f, runner)
    advice = None if traps_are_reported() else "Pass horizon=5, or more for slower prices."
    # Factors that are a whole row off have a warning of their own, and another remedy.
    is_lag = late.size and not shift_fault(y, f, None)
    return (Note(_LAGGING, late, advice=advice),) if is_lag else ()


def lagging(y: Floats, f: Floats, runner: Runner = SERIAL) -> Integers:
    """Positions of the columns of `y` that lag the others, or the factors, strongly."""
    if len(y) < _FEWEST_ROWS:
        return np.empty(0, dtype=np.intp)
    y = y[-_MOST_ROWS:]
    parts = runner.by_blocks(lambda some: _standardised(y[:, some]), y.shape[1], len(y))
    z, filled = (np.hstack(each) for each in zip(*parts, strict=True))
    # No single noisy stock is significant, but its market is.
    axes = quick_principal_axes(z, min(_COMPONENTS, *z.shape))[1]
    common = _basis(z @ axes)
    if not common.size:  # every column is constant or empty
        return np.empty(0, dtype=np.intp)
    common = np.hstack([common, _standardised(f[-_MOST_ROWS:])[0]])
    alone, together = _evidence(z, common), _evidence(common, common)
    # Self-normalised, independent symmetric terms of any tails have P(t² > c) ≤ 2 exp(−c / 2).
    # Each pair is tried twice, and each of the two families gets half of the false alarms.
    own, shared = (e > 2 * np.log(8 * e.size / _FALSE_ALARM) for e in (alone, together))
    proven = own.any(axis=1)
    if not (proven.any() or shared.any()):
        return np.empty(0, dtype=np.intp)
    # The leaders may be too few to have a component, so the clearest columns stand in for one.
    clearest = np.argsort(-alone.max(axis=1))[: min(_COMPONENTS, proven.sum())]
    involved = np.hstack([common[:, own.any(axis=0) | shared.any(axis=0)], z[:, clearest]])
    news = _basis(involved)
    # An autocorrelated column has more variance over a week too, which takes back some of the rise.
    z = z / np.sqrt(1 + 2 * np.maximum((z * _past(z, _WEEK)).sum(axis=0), 0))
    # A column without evidence of its own counts by its fit alone: its noise could pass for a lag.
    z = np.where(proven, z / np.sqrt(filled), news @ (news.T @ z))
    # The lag must be large in itself, and beyond the lead.
    before, after = z.T @ _past(news, _WEEK), z.T @ _future(news, _WEEK)
    rise = np.linalg.norm([before, before - after], axis=2).min(axis=0)
    # Who follows whom shows in the series themselves, and not in mixtures of them.
    lag, lead = (np.linalg.norm(z.T @ side(involved, _WEEK), axis=1) for side in (_past, _future))
    return np.flatnonzero((rise >= _RISE) & (lag > lead))


def _standardised(y: Floats) -> tuple[_Series, Floats]:
    """Clipped, centred columns of length one, and the share of rows in which each has a value."""
    x = (y / np.fmax.reduce(np.abs(y), initial=TINY)).T.astype(np.float32, order="C")
    present = np.isfinite(x) & (x != 0)  # a zero is a price that nobody updated
    count, x[~present] = np.maximum(np.count_nonzero(present, axis=1), 1), np.nan
    cut = (_TAIL * count).astype(int)
    low, high = np.nan_to_num(np.sort(x)[np.arange(len(x)), [cut, count - 1 - cut], None])
    np.fmin(np.fmax(x, low, out=x), high, out=x)
    x -= low
    x /= np.where(high > low, high - low, np.inf)
    x -= (x.sum(axis=1) / count).astype(np.float32)[:, None]
    x *= present
    x /= np.sqrt(np.maximum(np.einsum("it,it->i", x, x), _ROUNDING))[:, None]
    return x.T, count / len(y)


def _basis(x: _Series) -> _Series:
    vectors, sizes, _ = np.linalg.svd(x, full_matrices=False)
    return vectors[:, sizes > _ROUNDING * sizes.sum()]


def _past(x: _Series, weights: tuple[float, ...]) -> _Series:
    total = np.zeros_like(x)
    for rows, weight in enumerate(weights, 1):
        total[rows:] += weight * x[:-rows]
    return total


def _future(x: _Series, weights: tuple[float, ...]) -> _Series:
    return _past(x[::-1], weights)[::-1]


def _evidence(z: _Series, x: _Series) -> Floats:
    """t² of lag minus lead for each pair of columns: mere autocorrelation adds alike to both."""
    # A time zone shows in one row, and a weekly price evenly in four.
    d = np.hstack([_past(x, w) - _future(x, w) for w in ((1.0,), (1.0,) * 4)])
    # In autocorrelated data, neighbouring terms of the sum are not separate evidence.
    overlap = (z[1:] * z[:-1]).T @ (d[1:] * d[:-1])
    variance = (z * z).T @ (d * d) + 2 * np.maximum(overlap, 0)
    t2 = (z.T @ d) ** 2 / np.where(variance > 0, variance, np.inf)
    return np.asarray(np.maximum(*np.hsplit(t2, 2)), dtype=float)
