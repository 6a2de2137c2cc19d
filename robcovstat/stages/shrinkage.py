"""Nonlinear shrinkage of a sample covariance's eigenvalues."""

import numpy as np
import scipy.linalg

from .._input.guards import TINY, nonzero
from .._input.memory import require_memory
from .._input.options import flag
from .._input.table import as_table, labelled
from .._input.types import Data, Floats, LikeInput

# The bandwidth's exponent, as Ledoit and Wolf set it.
_BANDWIDTH_POWER = 0.35
# The calmest real trading days bring more than this share of the median day's news.
_CALMEST = 0.2
# With more rows a column than this, a few idle ones hardly move the estimate, and are dear to find.
_MOST_ROWS = 3
# Far above the rounding in products of unit-size rows, and far below any real variance.
_RIDGE = 1e-9


def nonlinear_shrinkage(z: Data, *, center: bool = True) -> LikeInput:
    """Ledoit and Wolf's quadratic-inverse shrinkage, for any ratio c of columns to rows.

    It keeps the sample covariance's eigenvectors and trace. Each eigenvalue ``1/x`` becomes
    ``1 / (x ((1 − c)² + 2c (1 − c) θ(x) + c² |m(x)|²))``, or ``1 / (x |m(x)|²)`` if c > 1. Here m
    is a smoothed Stieltjes transform of the inverse eigenvalues, and θ its real part. The result is
    positive definite, at O(n d² + d³) cost. It is not robust, and the columns should share a unit.

    The formula takes every row for a new observation, and collapses if some are not. So unless
    c < 1/3, rows that the others all but reproduce, such as holidays, repeats and averages, fade
    out of everything but the trace. Where c is within a few rows of 1, the least eigenvalues are
    too low on any data.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, with no missing values.
    center : bool
        Subtract the means, which leaves n − 1 degrees of freedom to divide by. False divides by n.

    Returns
    -------
    (d, d) array or DataFrame

    References
    ----------
    Ledoit and Wolf (2022), Bernoulli 28, 1519-1547. https://doi.org/10.3150/20-BEJ1315

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((200, 400))
    >>> eigenvalues = np.linalg.eigvalsh(nonlinear_shrinkage(z))
    >>> float(np.median(eigenvalues).round(1))
    1.0
    """
    table = as_table(z, "z", missing_remedy="Drop those rows or columns.", min_rows=3)
    n, p = table.values.shape
    require_memory((n, p), "z", max(5, 4 * n**2 // p**2) if n <= _MOST_ROWS * p else 5)
    center = flag(center, "center")
    values = table.values - table.values.mean(axis=0) if center else table.values
    standing, estimate = row_standing(values, center), np.zeros((p, p))
    levels = np.unique(np.r_[0, standing])
    # Averaging over every cut between the rows keeps the estimate continuous in the data.
    for level, share in zip(levels[1:], np.diff(levels), strict=True):
        rows = values[standing >= level]
        rows -= center * rows.mean(axis=0)
        df = len(rows) - center
        estimate += share * shrunk(rows.T @ rows / df, df)
    estimate *= np.vdot(values, values) / (n - center) / np.trace(estimate)
    return labelled(estimate, table.columns)


def row_standing(z: Floats, center: bool) -> Floats:
    """1 for a row that is an observation of its own, falling to 0 if the others reproduce it.

    A row's news is its Mahalanobis distance under the other rows, less the part along the row most
    like it. A small variance or a twin among the columns affects all rows alike, so the news is set
    against the median row's. Rows leave one at a time, so that one of two copies stays.
    """
    from scipy.special import chdtri

    n, p = z.shape
    standing, rows, level = np.ones(n), np.arange(n), 0.0
    if n > _MOST_ROWS * p:
        return standing
    u = z / nonzero(np.linalg.norm(z, axis=0) * np.sqrt(p / n))
    size = np.linalg.norm(u, axis=1)
    emptiness = 1 - size / (_CALMEST * np.median(size) + TINY)  # chance does not explain these
    root = np.linalg.cholesky(u @ u.T + center + _RIDGE * np.eye(n))
    root = np.sqrt(_RIDGE) * scipy.linalg.lapack.dtrtri(root, lower=1)[0]
    unexplained = root.T @ root  # the identity less the hat matrix
    while (m := len(rows)) > max(n / 2, 3):
        own = unexplained.diagonal()
        leverage = np.maximum(1 - own, _RIDGE)
        shared = unexplained**2 / leverage
        np.fill_diagonal(shared, 0)
        news = np.maximum(leverage - shared.max(axis=1), 0) / own
        # By chance alone, the news spreads as 1 / χ² when rows and columns nearly match in number,
        # and in few dimensions one of the m² pairs of rows is nearly parallel.
        spare, dimensions = max(abs(m - center - p), 1), leverage.sum() - center
        spread = np.maximum(chdtri(spare, 0.5) / chdtri(spare, m**-2.0), emptiness[rows])
        bound = _CALMEST * np.median(news) * m ** (-4 / max(dimensions - 1, _RIDGE))
        worst = (news / spread).argmin()
        if news[worst] >= bound * spread[worst]:
            break
        level = max(level, 2 * news[worst] / (bound * spread[worst]) - 1)
        standing[rows[worst]], rest = level, np.arange(m) != worst
        column, rows = unexplained[rest, worst], rows[rest]
        unexplained = unexplained[np.ix_(rest, rest)] - np.outer(column, column / own[worst])
    return standing


def shrunk(sample: Floats, df: int) -> Floats:
    """The estimate from a sample covariance with so many degrees of freedom."""
    eigenvalues, vectors = np.linalg.eigh(sample)
    p = len(sample)
    rank = min(int((eigenvalues > p * np.finfo(np.float64).eps * eigenvalues[-1]).sum()), df)
    if rank < p <= df:  # some columns are combinations of others, and truly add no dimension
        values = shrunk_eigenvalues(eigenvalues[-rank:], rank, df)
        values = np.r_[np.full(p - rank, values.min()), values]
    else:
        values = shrunk_eigenvalues(eigenvalues[-rank:], p, rank if p > df else df)
    root = vectors * np.sqrt(values * (np.trace(sample) / values.sum()))
    return np.asarray(root @ root.T)


def shrunk_eigenvalues(positive: Floats, p: int, df: int) -> Floats:
    """All p, from the positive sample eigenvalues in rising order: Ledoit and Wolf (2022), QIS."""
    c, inverse = p / df, positive[-1] / positive
    bandwidth = (min(c, 1 / c) ** 2 / p) ** _BANDWIDTH_POWER
    transform = (1 / (1 - inverse / inverse[:, None] - 1j * bandwidth)).mean(axis=0)
    if c <= 1:
        return np.asarray(1 / (inverse * np.abs(1 - c + c * transform) ** 2))
    null = np.full(p - df, 1 / ((c - 1) * inverse.mean()))
    return np.asarray(np.r_[null, 1 / (inverse * np.abs(transform) ** 2)])
