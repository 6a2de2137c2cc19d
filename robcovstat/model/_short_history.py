"""Assets with few rows: loadings drawn towards the other assets', and an honest variance.

An optimiser seeks out whichever asset looks safest by chance, and on a month of days some always
do. Each such asset gets its Bayesian predictive variance, under a prior learnt from the others.
Loadings are compared in units of each asset's own residual, so the columns' units do not matter.
"""

import numpy as np

from .._input.types import Floats, Mask
from ..stages._series import patterns, resistant_sd

# A history is short if its lost rows cost the loadings this share of the residual variance.
_EXTRA_ERROR = 0.01
# The prior is Student's t, so that an asset unlike the others, such as a fund, keeps its loadings.
_PRIOR_DF = 4
_PASSES = 20
# In standard deviations: wide enough to leave ordinary days alone.
_CLIP = 4.0
# Residuals in one stretch of rows are taken to vary within this factor of the whole window's.
_MOST_RESCALING = 16.0
_LEAST_PEERS = 5


def short_histories(series: Floats, n_factors: int) -> Mask:
    rows = (~np.isnan(series)).sum(axis=0)
    return (n_factors + 1) * (1 / rows - 1 / len(series)) > _EXTRA_ERROR


def steadied(left: Floats, scores: Floats, loadings: Floats, short: Mask) -> tuple[Floats, Floats]:
    """All loadings on the unit-variance `scores`, and the `short` assets' residual variances.

    `left` holds every asset's series less ``scores @ loadings.T``.
    """
    sd, assets = resistant_sd(left), np.flatnonzero(short)
    usable = sd > 0
    peers = usable & ~short if (usable & ~short).any() else usable
    mean, root = _prior(loadings[peers] / sd[peers, None], len(left))
    left = left.clip(-_CLIP * sd, _CLIP * sd)
    squares = left[:, usable & ~short] ** 2
    squares /= np.nanmean(squares, axis=0)
    new_loadings, variances = loadings[assets], np.zeros(len(assets))
    for rows, some in patterns(left[:, assets]):
        x = scores[rows] - scores[rows].mean(axis=0)
        y = left[np.ix_(rows, assets[some])] + x @ new_loadings[some].T
        # A stock listed in a calm month is no safer for it.
        level, scatter = _stretch_against_window(squares[rows])
        unit = np.sqrt(level)
        new_loadings[some], variances[some] = _predictive(
            (y - y.mean(axis=0)) / unit, x / unit, new_loadings[some], mean, root, scatter
        )
    loadings = loadings.copy()
    loadings[assets] = new_loadings
    return loadings, variances


def _prior(peers: Floats, n: int) -> tuple[Floats, Floats]:
    """The centre of the peers' loadings, and a root of their spread. Few peers give a wide one."""
    count, k = peers.shape
    if not count or not k:
        return np.zeros(k), np.eye(k)
    mean = np.median(peers, axis=0)
    size = np.linalg.norm(peers - mean, axis=1)
    limit = np.quantile(size, 0.9) or 1.0
    bounded = (peers - mean) * (limit / np.maximum(size, limit))[:, None]
    spread = bounded.T @ bounded / count + (1 / n + 1 / count**2) * np.eye(k)
    return mean, np.linalg.cholesky(spread)


def _stretch_against_window(squares: Floats) -> tuple[float, float]:
    """Of the peers' variances in these rows over all rows: the mean, and the log's variance."""
    counts = (~np.isnan(squares)).sum(axis=0)
    ratios = np.nansum(squares, axis=0) / np.maximum(counts, 1)
    ratios = ratios[(2 * counts > len(squares)) & (ratios > 0)]
    if len(ratios) < _LEAST_PEERS:
        return 1.0, 0.0
    low, high = np.quantile(np.log(ratios), [0.16, 0.84])  # one standard deviation each way
    level = np.clip(ratios.mean(), 1 / _MOST_RESCALING, _MOST_RESCALING)
    return float(level), min(float(high - low) ** 2 / 4, 1.0)


def _predictive(
    y: Floats, x: Floats, start: Floats, mean: Floats, root: Floats, scatter: float
) -> tuple[Floats, Floats]:
    """The EM algorithm, along axes on which both the prior and the data are uncorrelated."""
    information, turn = np.linalg.eigh(root.T @ x.T @ x @ root)
    information, axes = np.maximum(information, 0)[:, None], root @ turn
    fitted, k = start.T, len(mean)
    freedom = np.full(len(start), max(len(y) - 1.0 - k, 1.0))
    shift, doubt = None, np.zeros((k, len(start)))
    for _ in range(_PASSES):
        sd = np.sqrt(((y - x @ fitted) ** 2).sum(axis=0) / freedom) + 1e-300
        if shift is None:
            shift = np.linalg.solve(axes, np.clip(fitted / sd, -1e6, 1e6) - mean[:, None])
        width = (_PRIOR_DF + (shift**2 + doubt).sum(axis=0)) / (_PRIOR_DF + k)
        doubt = 1 / (information + 1 / width)
        pull = doubt * (axes.T @ x.T @ (y - np.outer(x @ mean, sd)))
        fitted, shift = np.outer(mean, sd) + axes @ pull, np.clip(pull / sd, -1e6, 1e6)
        freedom = np.maximum(len(y) - 1 - (information * doubt).sum(axis=0), 1)
    # Weights go as 1 / variance, so that is made unbiased: by Gaussian theory, or as peers show.
    unsure_variance = np.maximum((freedom + 2) / freedom, np.exp(scatter))
    unsure_loadings = 1 + (axes**2).sum(axis=0) @ doubt
    return fitted.T, sd**2 * unsure_variance * unsure_loadings
