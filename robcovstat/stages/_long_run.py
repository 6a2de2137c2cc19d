"""How much more a column's sum varies because each row depends on its neighbours.

The cosine transforms of a series are nearly independent, and the slowest vary as its sum does. So
their mean square is a long-run variance, with a degree of freedom for each (Lazarus, Lewis, Stock
and Watson, 2018). How many to use is read from the data, by a rule of ours.
"""

from typing import Any, NamedTuple

import numpy as np

from .._input.guards import TINY, nonzero
from .._input.types import Floats, Integers
from .._matrices.axes import quick_principal_axes

# Student's 95% interval is then 1.6 times as long as the normal one, and with two it is 2.2 times.
LEAST_COSINES = 3
# The rise in power, from some cosines to their slower half, that the chosen ones should have left.
_RISE = 0.02
# A rise counts beyond so many standard errors: more at each halving, since a false alarm there
# costs more degrees of freedom. On independent rows these cost a single t-test under 0.05 of power.
_EVIDENCE, _MORE_EVIDENCE = 1.0, 0.45
# The spectrum of volatility has a peak at zero. So a slow rise is likelier, and is about linear.
_MORE_OF_SQUARES, _POWER_OF_SQUARES = 0.3, 1.0
# For what all columns share, since a false alarm then costs every column.
STRONG_EVIDENCE = 2.0
_MOST_AXES = 3  # the strong factors that `row_sizes` brings down


class LongRun(NamedTuple):
    """One value a column. Where no dependence shows, they are 1 and infinity."""

    inflation: Floats  # of the variance of the sum
    df: Floats  # of that estimate

    @classmethod
    def independent(cls, p: int) -> "LongRun":
        return cls(np.ones(p), np.full(p, np.inf))


def cosine_power(x: Floats) -> Floats:
    """The squared cosine transforms of each column, slowest first, without the constant."""
    from scipy.fft import dct

    return np.asarray(np.square(dct(x, axis=0, norm="ortho")[1:]))


def long_run(
    influence: Floats, counts: Integers | int, n_means: int = 1, wanted: Floats | None = None
) -> LongRun:
    """For the sum of each column of `influence`, which is centred and has zeros at missing cells.

    `counts` are the columns' numbers of rows. Each of the `n_means` means that were taken out of a
    column has used up a slow cosine. The cosines `wanted` are by default those of `cosines_wanted`.
    """
    n, p = influence.shape
    found = LongRun.independent(p)
    wanted = cosines_wanted(influence) if wanted is None else wanted
    # A column on a fifth of the rows learns from five cosines what a full one learns from one.
    share = np.broadcast_to(counts / n, p)
    used = np.maximum(wanted, np.ceil((LEAST_COSINES + n_means) / share) - 1).astype(int)
    if (some := np.flatnonzero(used < n - 1)).size:
        x, used, share = influence[:, some], used[some], share[some]
        whole = np.sqrt(np.einsum("ti,ti->i", x, x))
        power = cosine_power((x / nonzero(whole)).astype(np.float32))[: used.max()]
        found.df[some] = (used + 1) * share - n_means
        slow = power.sum(axis=0, where=np.arange(len(power))[:, None] < used) / found.df[some]
        found.inflation[some] = np.where(slow > 0, slow * (n * share - n_means), 1)
    return found


def mean_inflation(series: Floats) -> float:
    """The variance inflation of a mean by dependent rows, in a table that may have NaN."""
    present = ~np.isnan(series)
    z = _clipped(np.where(present, series - np.nanmean(series, axis=0), 0))[0].astype(float)
    return max(float(long_run(z, present.sum(axis=0)).inflation.mean()), 1)


def cosines_wanted(x: Floats, of_squares: bool = False, evidence: float = _EVIDENCE) -> Floats:
    """For each centred column, how many of the slowest cosines have about the same power.

    The cosines are halved again and again. Where the slower half of K has more power than all K,
    by the share e, a spectrum that is quadratic near zero leaves the rise `_RISE` at
    K sqrt(`_RISE` / e). The rise is the column's own or the mean of all columns', less its noise.
    `of_squares` says that `x` is the influence of a variance.
    """
    from scipy.special import ndtr, ndtri

    n, p = x.shape
    counts = (n - 1) >> np.arange(int(n).bit_length())
    if len(counts := counts[counts >= LEAST_COSINES]) < 2:
        return np.full(p, n - 1.0)
    z, effective_rows = _clipped(x)
    power = cosine_power(z)
    # Each row below is one halving.
    slowest = (np.arange(n - 1) < counts[:, None]).astype(np.float32) @ power / counts[:, None]
    rise, live = slowest[1:] / nonzero(slowest[:-1]) - 1, slowest[0] > 0
    count, half = counts[:-1, None], counts[1:, None]
    noise = np.sqrt(2 * (count - half) / half / (count + 2))  # from the beta law
    more, exponent = (_MORE_OF_SQUARES, _POWER_OF_SQUARES) if of_squares else (_MORE_EVIDENCE, 0.5)
    needed = evidence + more * np.arange(len(count))[:, None]
    own = rise + ndtri(ndtr(-needed) / p) * noise / np.sqrt(effective_rows)
    common = (rise @ live / max(live.sum(), 1))[:, None]
    common -= needed * noise / np.sqrt(min(_independent_columns(power.sum(axis=1)), p))
    excess = np.maximum(own, common) / _RISE
    reach = count * np.maximum(excess, 1) ** -exponent
    return np.asarray(reach.min(axis=0, where=excess > 1, initial=n - 1))


def row_sizes(centred: Floats) -> Floats:
    """One column, in which a volatility that all columns share shows far better than in each.

    It is each row's sum of absolute values, less their means. A few strong factors would drown the
    others' evidence, so those are first brought down to the mean variance. Missing cells are zero.
    """
    z, present = _clipped(centred)[0].astype(float), centred != 0
    if z.shape[1] > 1:
        values, vectors = quick_principal_axes(z, min(_MOST_AXES, min(z.shape) - 1))
        z -= z @ vectors * (1 - np.maximum(values, 1) ** -0.5) @ vectors.T
    z = np.abs(z) * present
    means = z.sum(axis=0) / present.sum(axis=0).clip(1)
    return np.asarray(z.sum(axis=1) - present @ means)[:, None]


def _clipped(x: Floats) -> tuple[Floats, Floats]:
    """Columns of length one that no outlier rules; and the share of their rows that counts.

    Two rare events side by side are no dependence, so a column of few events counts for few rows.
    """
    z: Any = np.empty_like(x, np.float32)
    np.divide(x, nonzero(2 * np.abs(x).mean(axis=0)), out=z).clip(-1, 1, out=z)
    z /= np.maximum(np.sqrt(np.einsum("ti,ti->i", z, z)), 1e-30)
    squares = z * z
    kurtosis = len(z) * np.einsum("ti,ti->i", squares, squares)
    return z, 3 / np.maximum(kurtosis, 3).astype(float)


def _independent_columns(pooled: Floats) -> float:
    """How many independent columns would make their summed power as rough as it is."""
    steps = np.diff(pooled) / np.maximum(pooled[1:] + pooled[:-1], 1e-30)
    return max(1 / max(float(np.mean(steps**2)), TINY) - 1, 1)
