"""Weights on the rows, so that more history does no harm.

Loadings and correlations drift, so a row fades with age. And a turbulent row is a noisy one, which
unweighted would outvote many calm rows for years.
"""

import math

import numpy as np
from scipy.linalg import solve_banded

from .._input.types import Floats
from ..model._options import Options
from ..model._rows import Rows
from ..stages._series import winsorised
from ..stages.latent import latent_scores
from ._level import LOWEST_LEVEL

# Loadings and correlations need many more rows than a level of risk, and change more slowly.
MEMORY_IN_HALFLIVES = 6
# In half-lives. Earlier rows would hold under 2% of the weight.
_REACH = 6


def first_row(y: Floats, options: Options) -> int:
    """Rows before this one are not worth their cost, unless an asset that has ended needs them."""
    if options.memory is None:
        return 0
    # A pilot that cannot weight rows gets those that hold three quarters of the weight.
    wanted = math.ceil(options.memory * (_REACH if options.pilot.takes_weights else 2))
    later = np.cumsum(~np.isnan(y[::-1]), axis=0)
    needed = np.minimum(later[-1], math.ceil(options.memory))
    return max(len(y) - max(wanted, int((later >= needed).argmax(axis=0).max()) + 1), 0)


def weighted_rows(y: Floats, f: Floats, options: Options) -> Rows:
    if options.memory is None or not options.pilot.takes_weights:
        return Rows(horizon=options.horizon)
    # No row's weight may vanish beside the latest's: an asset that has ended has no others.
    ages = 0.5 ** np.minimum(np.arange(len(y))[::-1] / options.memory, 3 * _REACH)
    if options.halflife is None:  # nothing would put the level of risk back
        return Rows(ages, ages, options.horizon)
    return Rows(ages, ages / _turbulence(y, f, options.halflife / 2), options.horizon)


def _turbulence(y: Floats, f: Floats, halflife: float) -> Floats:
    """The mean square of the standardised residuals, smoothed over the rows on both sides."""
    design = np.column_stack([np.ones(len(f)), winsorised(f - np.median(f, axis=0))])
    gaps, bounded = np.isnan(y), winsorised(y - np.nanmean(y, axis=0))
    bounded[gaps] = np.nan
    squares = (bounded - design @ latent_scores(bounded.T, design).T) ** 2
    squares[gaps] = 0
    scale = np.maximum(squares.sum(axis=0) / (~gaps).sum(axis=0), 1e-12)
    sums = np.column_stack([squares @ (1 / scale), (~gaps).sum(axis=1)])
    # Solving with these two diagonals gives running sums that fade by the half-life.
    bands = np.outer([1, -(0.5 ** (1 / halflife))], np.ones(len(y)))
    forward, backward = (solve_banded((1, 0), bands, z) for z in (sums, sums[::-1]))
    total, count = (forward + backward[::-1] - sums).T
    return np.asarray(np.maximum(total / np.maximum(count, 1e-300), LOWEST_LEVEL))
