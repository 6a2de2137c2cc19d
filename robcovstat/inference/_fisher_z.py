"""The standard error of Fisher's z = atanh(r), under any law.

For standardised columns x and y, z is ½ log(A / B), where A = Σ (x + y)² and B = Σ (x − y)². A row
with the shares a and b of those sums has the influence (a − b) / 2 on z, and the leverage a + b.
"""

from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Integers, Mask
from ..stages._long_run import cosines_wanted
from ._dependence import allowance

# HC3 would let one row that disagrees with all the others stretch an interval across zero.
_MOST_LEVERAGE = 0.5
_ROUNDING = 1e-30


class Columns(NamedTuple):
    """Each array has a row for each column of the table."""

    values: Floats  # centred and standardised, with zeros at missing cells
    present: Mask
    roots: Floats  # the square root of each row's weight, which is in the values already
    steps: Floats  # the least distance between two of a column's values
    leverages: Floats  # of the rows, in the regression on what is held fixed
    n_fixed: int  # the number of other columns that are held fixed


class Errors(NamedTuple):
    """Of each pair, on the rows that it shares."""

    correlation: Floats
    spread: Floats  # the product of the two standard deviations
    shrinkage: Floats  # the factor that the correction for ties puts on the correlation
    stderr: Floats
    df: Floats


def errors_of_z(
    columns: Columns, first: Integers, second: Integers, cosines: Floats | None
) -> Errors:
    """By the sandwich HC3, in the leverages of the pair and of the fixed columns.

    A sample that lacks the tail, as when two rare events never meet, has too small a sandwich. So
    it has two floors: Fisher's 1 / √(n − 3), which is right for independent columns of any law,
    and what one more row would change if it were a step out in both columns.

    To allow for dependent rows, pass the `cosines` that each column wants.
    """
    x, y = columns.values[first], columns.values[second]
    n = np.full(len(x), len(columns.roots))
    if not columns.present.all():
        shared = columns.present[first] & columns.present[second]
        n, level = shared.sum(axis=1), shared * columns.roots
        x, y = (_about_their_means(each * shared, level) for each in (x, y))
    sizes = np.array([np.sqrt(nonzero(np.einsum("it,it->i", each, each))) for each in (x, y)])
    x, y = x / sizes[0, :, None], y / sizes[1, :, None]
    a, b = (x + y) ** 2, (x - y) ** 2
    sums, differences = a.sum(axis=1), b.sum(axis=1)

    # Tied columns can agree perfectly by chance. So, as Haldane (1956) does for an odds ratio, add
    # a row in which they are one step apart. For measurements it is negligible.
    steps = (columns.steps[np.array([first, second])] / sizes).clip(_ROUNDING, 1)
    added = steps.min(axis=0) ** 2
    a, b = a / (sums + added)[:, None], b / (differences + added)[:, None]
    of_added = added / (sums + added) - added / (differences + added)

    influence = (a - b) / 2
    jackknifed = influence / (1 - np.minimum(a + b, _MOST_LEVERAGE))
    variance = jackknifed**2 @ (1 - columns.leverages) ** -2 + (of_added / 2) ** 2
    df = n - 2.0 - columns.n_fixed
    variance = np.maximum.reduce([variance, 1 / (df - 1), steps.prod(axis=0) ** 2])
    if cosines is not None:
        # Dependence shows sooner in two columns than in their product, and needs both to matter.
        wanted = np.maximum(cosines[first], cosines[second])
        wanted = np.minimum(wanted, cosines_wanted(influence.T))
        inflation, most_df = allowance(True, influence.T, n, wanted=wanted)
        # As in `correlation_test`, a fixed column takes the noise of 2F − 1 independent rows.
        left = (n - columns.n_fixed * np.maximum(2 * inflation - 1, 1)) / (n - columns.n_fixed)
        variance, df = variance * inflation / np.maximum(left, 1 / n), np.minimum(df, most_df)
    spread = sizes.prod(axis=0) / n
    return Errors((sums - differences) / 4, spread, 1 / (1 + added / 2), np.sqrt(variance), df)


def _about_their_means(x: Floats, level: Floats) -> Floats:
    """Each row of x less its projection on the same row of `level`."""
    means = np.einsum("it,it->i", x, level) / np.einsum("it,it->i", level, level)
    return np.asarray(x - level * means[:, None])
