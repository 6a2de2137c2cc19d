"""Half of the rows that hold no outlier, for the search to start from."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from .._input.guards import nonzero
from .._input.types import Floats, Integers, Mask
from .._matrices.axes import principal_axes
from ..stages._cells import MEDIAN_SIZE
from ..stages._series import FLOOR, row_quantiles
from ._left_out import plain_moment
from ._scales import FAR, reweighted_sd

# A row with up to this share of far cells has bad cells. One with more may be outlying as a whole.
_FEW_CELLS = 0.2
_ROWS_A_COVARIATE, _HUBER_STEPS = 10, 10
# Half of the rows may show much less than a column's standard deviation.
_LEAST_SD = 0.5
# A longer table is represented by so many of its rows, evenly spaced in order of their size.
_MOST_ROWS = 1000
_NEIGHBOURHOODS, _CONCENTRATIONS = 20, 6
# In units of p / h. It keeps the determinant of h rows from zero, where h is not over 2p.
_RIDGE = 0.25
# A robust z-score that few ordinary rows reach, even on projections that were sought for it.
_APART = 4.0
_DIRECTIONS, _TWO_MEANS_STEPS = 50, 10
# Clusters are sought among as many components as leave so many rows to each. The first sees more
# directions, and the second less noise.
_ROWS_A_COMPONENT = (5, 10)


def half_of(n: int, p: int) -> int:
    """(n + p + 1) / 2, which gives the highest breakdown point, but at most two thirds of n."""
    return (n + min(p, n // 3) + 1) // 2


def first_guess(z: Floats, measured: Mask) -> tuple[Mask, Mask]:
    """The first rows to keep, and the first cells to set aside, of standardised columns."""
    x = _less_covariates(z[:, measured], np.nan_to_num(z[:, ~measured]))
    far = np.abs(x) > FAR
    are_few = far.sum(axis=1) <= _FEW_CELLS * (x == x).sum(axis=1)
    moment = plain_moment(np.where(far & are_few[:, None], np.nan, x))
    kept, aside = _core_rows(moment.rows + moment.centre), np.zeros(z.shape, dtype=bool)
    x = x - np.nan_to_num(row_quantiles(x[kept].T, 0.5))
    aside[:, measured] = np.abs(x) > FAR * np.maximum(reweighted_sd(x[kept]), _LEAST_SD)
    return kept, aside


def _less_covariates(x: Floats, covariates: Floats) -> Floats:
    """So that the rows of a small group do not start as outliers for the group's own mean."""
    if not covariates.any():
        return x
    axes = principal_axes(covariates)[1][:, : len(x) // _ROWS_A_COVARIATE]
    basis = np.linalg.qr(np.c_[np.ones(len(x)), covariates @ axes])[0]
    for _ in range(_HUBER_STEPS):  # Huber's (1981) regression, by its modified residuals
        x = x - basis @ (basis.T @ np.nan_to_num(x).clip(-FAR, FAR))
    x = x - row_quantiles(x.T, 0.5)
    return np.asarray(x / np.maximum(reweighted_sd(x), FLOOR))


def _core_rows(z: Floats) -> Mask:
    """Of a complete, standardised table: the half with the least determinant.

    It is the regularised MCD (Boudt and others, 2020), by concentration steps from fixed starts.
    The determinant alone prefers a half that holds a tight cluster of outliers, so rows that
    stand apart on some projection are barred from it.
    """
    sizes = np.linalg.norm(z, axis=1)
    places = np.linspace(0, len(z) - 1, min(len(z), _MOST_ROWS)).round().astype(int)
    rows = np.argsort(sizes)[places]
    x, half = z[rows], half_of(len(rows), z.shape[1])
    centred = x - x.mean(axis=0)
    scores = centred @ principal_axes(centred)[1]
    outlyingness = np.max(
        [_outlyingness(scores[:, : max(len(x) // each, 1)]) for each in _ROWS_A_COMPONENT], axis=0
    )
    barred = np.where(outlyingness > max(_APART, np.sort(outlyingness)[half - 1]), np.inf, 0.0)
    starts = [outlyingness, sizes[rows], *_robust_axes_distances(x, half)]
    starts += [np.abs(x - row).sum(axis=1) for row in x[:: -(-len(x) // _NEIGHBOURHOODS)]]
    ridge = FLOOR if half > 2 * z.shape[1] else _RIDGE * z.shape[1] / half
    found = (_concentrated(scores, start, barred, half, ridge) for start in starts)
    return np.isin(np.arange(len(z)), rows[min(found, key=lambda each: each[0])[1]])


def _robust_axes_distances(x: Floats, half: int) -> Iterator[Floats]:
    """Starts of Hubert, Rousseeuw and Verdonck (2012), for rows in order of their size.

    Each takes the axes of a bounded version of the table, and a robust scale along each axis.
    """
    signs = x / nonzero(np.linalg.norm(x, axis=1, keepdims=True))
    for bounded in np.tanh(x), signs, x[:half]:
        scores = x @ principal_axes(bounded - bounded.mean(axis=0))[1]
        yield (_robust_scores(scores) ** 2).sum(axis=1)


def _robust_scores(x: Floats) -> Floats:
    sizes = np.abs(x - np.median(x, axis=0))
    return np.asarray(sizes / np.maximum(np.median(sizes, axis=0) / MEDIAN_SIZE, FLOOR))


def _concentrated(
    x: Floats, distances: Floats, barred: Floats, half: int, ridge: float
) -> tuple[float, Integers]:
    """Rousseeuw and Van Driessen's (1999) steps: refit on the nearest half. Its log det, and it."""
    kept = np.sort(np.argsort(distances + barred)[:half])
    for _ in range(_CONCENTRATIONS):
        centred, before = x - x[kept].mean(axis=0), kept
        covariance = centred[kept].T @ centred[kept] / half + ridge * np.eye(x.shape[1])
        root = np.linalg.cholesky(covariance)
        distances = (scipy.linalg.solve_triangular(root, centred.T, lower=True) ** 2).sum(axis=0)
        kept = np.sort(np.argsort(distances + barred)[:half])
        if (kept == before).all():
            break
    return 2 * float(np.log(root.diagonal()).sum()), kept


def _outlyingness(scores: Floats) -> Floats:
    """Stahel and Donoho's: each row's largest robust z-score among some projections.

    As for Peña and Prieto (2001), the projections are those that may show a cluster. Here they
    come from two-means of the whitened principal `scores`, started from each axis and some rows.
    """
    n, x = len(scores), scores / np.linalg.norm(scores, axis=0)
    projected = np.hstack([x[:, :_DIRECTIONS], x @ x[:: -(-n // _DIRECTIONS)].T])
    counts = np.arange(1, n)[:, None]
    for _ in range(_TWO_MEANS_STEPS):
        ordered = np.sort(projected, axis=0)
        between = ordered.cumsum(axis=0)[:-1] ** 2 / (counts * (n - counts))
        cuts = np.take_along_axis(ordered, between.argmax(axis=0)[None], axis=0)
        projected = x @ (x.T @ (projected > cuts))
    return np.asarray(_robust_scores(projected).max(axis=1))
