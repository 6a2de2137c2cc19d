"""How large a cell or a row may be before it counts as extreme.

Each limit extrapolates from the values with the largest √n winsorised, so that those cannot raise
their own limit. Each grows as a power of n, so in the end nothing is extreme. The rules are ours.
"""

import math

import numpy as np

from .._input.types import Floats, Integers

# The largest of n squares from Student's law with ν degrees of freedom grows as n^(2/ν). This
# allows for ν = 2.5. Allowing only for 3 leaves the variance of 200 t(3) rows 5% lower.
_POWER = 2 / 2.5
# A shorter column gets the limit of so many rows, five deviations, which normal cells do not pass.
_LEAST_ROWS = 100


def cell_limits(squares: Floats, untied: Integers) -> Floats:
    """For each column of n squares, n^0.8 / 2 times their root mean square. They may be NaN.

    Of a column that mostly has one value, only the `untied` cells count towards the √n. They are
    all that its variance has.
    """
    kept, n = _winsorised(squares.T, untied)
    size = np.sqrt(np.einsum("it,it->i", kept, kept) / n)
    return np.asarray(size * np.maximum(n, _LEAST_ROWS) ** _POWER / 2)


def row_limit(sizes: Floats, p: int) -> float:
    """The mean of n rows' sizes, times n to the power of their coefficient of variation.

    So rows of nearly one size allow little, and heavy tails allow much. A size is a mean of p
    squares, and the power is at least the sqrt(2 / p) of normal rows.
    """
    kept = _winsorised(sizes[None], np.array([len(sizes)]))[0]
    if not (mean := float(kept.mean())):
        return math.inf
    power = min(max(kept.std() / mean, math.sqrt(2 / p)), _POWER)
    return float(mean * len(sizes) ** power)


def _winsorised(series: Floats, counts: Integers) -> tuple[Floats, Integers]:
    """Each row with its largest √count lowered to the next and 0 for NaN; and its length."""
    n, ordered = (series == series).sum(axis=1), np.sort(series, axis=1)
    lowered = np.minimum(np.sqrt(counts), counts / 4).astype(int)
    largest = ordered[np.arange(len(n)), n - 1 - lowered]
    return np.fmax(np.minimum(ordered, largest[:, None]), 0), n
