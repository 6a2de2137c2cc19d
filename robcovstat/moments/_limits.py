"""How large a cell or a row may be before it counts as extreme.

Each limit extrapolates from the values with the largest √n winsorised, so that those cannot raise
their own limit. Each grows as a power of n, so in the end nothing is extreme. The rules are ours.
"""

import math

import numpy as np

from .._input.types import Floats, Integers

# The largest of n squares from Student's law with ν degrees of freedom grows as n^(2/ν). Cells are
# allowed the tails of ν = 3. Rows need those of 2.5, or the variance of t(3) rows is 5% lower.
_CELL_POWER, _MOST_ROW_POWER = 2 / 3, 2 / 2.5
# A shorter column gets the limit of so many rows, five deviations, which normal cells do not pass.
_LEAST_ROWS = 100


def cell_limits(squares: Floats, untied: Integers) -> Floats:
    """For each column of n squares, n^⅔ times their root mean square. NaN marks a missing value.

    Of a column that mostly has one value, only the `untied` cells count towards the √n. They are
    all that its variance has.
    """
    kept, n = _winsorised(squares.T, untied)
    return np.asarray(
        np.sqrt(np.einsum("it,it->i", kept, kept) / n) * np.maximum(n, _LEAST_ROWS) ** _CELL_POWER
    )


def row_limit(sizes: Floats, p: int) -> float:
    """The mean of n rows' sizes, times n to the power of their coefficient of variation.

    So rows of nearly one size allow little, and heavy tails allow much. A size is a mean of p
    squares, and the power is at least the sqrt(2 / p) of normal rows.
    """
    kept = _winsorised(sizes[None], np.array([len(sizes)]))[0]
    if not (mean := float(kept.mean())):
        return math.inf
    power = min(max(kept.std() / mean, math.sqrt(2 / p)), _MOST_ROW_POWER)
    return float(mean * len(sizes) ** power)


def _winsorised(series: Floats, counts: Integers) -> tuple[Floats, Integers]:
    """Each row with its largest √count lowered to the next and 0 for NaN; and its length."""
    n, ordered = (series == series).sum(axis=1), np.sort(series, axis=1)
    lowered = np.minimum(np.sqrt(counts), counts / 4).astype(int)
    largest = ordered[np.arange(len(n)), n - 1 - lowered]
    return np.fmax(np.minimum(ordered, largest[:, None]), 0), n
