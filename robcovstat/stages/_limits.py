"""How large a cell or a row may be before it counts as extreme.

Each limit extrapolates from the values with the largest √n winsorised, so that those cannot raise
their own limit. Each grows as a power of n, so in the end nothing is extreme. The rules are ours.

With `row_weights`, a limit is the larger of those with and without them. So a stratum of large
values is no set of outliers, whether it has few rows in the sample or little weight.
"""

import math

import numpy as np

from .._input.types import Floats, Integers

# The largest of n squares from Student's law with ν degrees of freedom grows as n^(2/ν). This
# allows for ν = 2.5. Allowing only for 3 leaves the variance of 200 t(3) rows 5% lower.
_POWER = 2 / 2.5
# A shorter column gets the limit of so many rows, five deviations, which normal cells do not pass.
_LEAST_ROWS = 100


def cell_limits(squares: Floats, untied: Integers, row_weights: Floats | None = None) -> Floats:
    """For each column of n squares, n^0.8 / 2 times their root mean square. They may be NaN.

    Of a column that mostly has one value, only the `untied` cells count towards the √n. They are
    all that its variance has.
    """
    found = [_winsorised_moments(squares.T, untied, each) for each in _weightings(row_weights)]
    size, n = np.max([size for _, size, _ in found], axis=0), found[0][2]
    return np.asarray(size * np.maximum(n, _LEAST_ROWS) ** _POWER / 2)


def row_limit(sizes: Floats, p: int, row_weights: Floats | None = None) -> float:
    """The mean of n rows' sizes, times n to the power of their coefficient of variation.

    So rows of nearly one size allow little, and heavy tails allow much. A size is a mean of p
    squares, and the power is at least the sqrt(2 / p) of normal rows.
    """
    return max(_row_limit(sizes, p, each) for each in _weightings(row_weights))


def _row_limit(sizes: Floats, p: int, weights: Floats | None) -> float:
    (mean,), (size,), _ = _winsorised_moments(sizes[None], np.array([len(sizes)]), weights)
    if not mean:
        return math.inf
    power = min(math.sqrt(max((size / mean) ** 2 - 1, 2 / p)), _POWER)
    return float(mean * len(sizes) ** power)


def effective_rows(row_weights: Floats) -> float:
    """Kish's (1965) (Σ w)² / Σ w²."""
    return float(row_weights.sum() ** 2 / (row_weights @ row_weights))


def _weightings(row_weights: Floats | None) -> list[Floats | None]:
    return [None] if row_weights is None or not np.ptp(row_weights) else [None, row_weights]


def _winsorised_moments(
    series: Floats, counts: Integers, weights: Floats | None
) -> tuple[Floats, Floats, Integers]:
    """Each row's mean, root mean square and length, with its largest √count lowered to the next."""
    n, each = (series == series).sum(axis=1), np.arange(len(series))
    if weights is None:
        ordered, shares = np.sort(series, axis=1), 1 / n[:, None]
        place = n - 1 - np.minimum(np.sqrt(counts), counts / 4).astype(int)
    else:
        order, efficiency = np.argsort(series, axis=1), effective_rows(weights) / len(weights)
        ordered = np.take_along_axis(series, order, axis=1)
        shares = weights[order] * (ordered == ordered)
        shares /= shares.sum(axis=1, keepdims=True)
        tails = shares[:, ::-1].cumsum(axis=1)[:, ::-1]  # the weight from each place up
        lowered = tails[each, n - counts.clip(1, n)] / np.sqrt(np.maximum(counts * efficiency, 16))
        place = (tails > lowered[:, None]).sum(axis=1) - 1
    kept = np.fmax(np.minimum(ordered, ordered[each, place][:, None]), 0)
    weighted = kept * shares
    return weighted.sum(axis=1), np.sqrt(np.einsum("it,it->i", weighted, kept)), n
