"""Choosing τ by cross-validation on contiguous blocks."""

import math
from dataclasses import replace

import numpy as np
import scipy.linalg

from .._input.table import Table
from .._input.types import Floats
from .._kernels.runner import progress_bar
from ..stages._gaps import overlaps, patterns, winsorised
from ..stages._residuals import live_columns, series_covariance
from ..stages.definite import Room, room_for
from ..stages.threshold import Rule
from ._split import Split, Splitter

_FOLDS = 5
_LEAST_ROWS = 20
_LEAST_TRAINING_HISTORY = 10
# In units of sqrt(log p / n), of which the paper takes 2.
_GRID = np.r_[0, np.geomspace(0.25, 4, 13)]


def _grid(n: int, p: int) -> Floats:
    """On long series the usual values are all tiny, so doublings carry on from them up to 1."""
    usual = _GRID * math.sqrt(math.log(max(p, 2)) / n)
    return np.unique(np.minimum(np.r_[usual, usual[-1] * 2.0 ** np.arange(1, 32)], 1))


def cross_validate(split: Split, splitter: Splitter, rule: Rule) -> dict[float, float]:
    """The held-out loss of each τ that keeps every fit definite.

    The loadings on observed factors and the number of latent ones are kept; the rest is refitted.
    """
    series = split.series()
    n, p = series.shape
    if n < _LEAST_ROWS:
        raise ValueError(f'tau="cv" needs at least {_LEAST_ROWS} rows; got {n}. Pass a number.')
    whole, room = split.thresholder(0, rule, n), room_for(series, split.latent)
    losses = {float(tau): 0.0 for tau in _grid(n, p) if whole.mended_at(tau, room) is not None}
    del whole

    # Held-out rows are clipped, so that a wrong price cannot choose τ.
    clipped = np.where(np.isnan(series), np.nan, winsorised(series))
    runner = splitter.pilot.runner
    quiet = replace(splitter.pilot, runner=replace(runner, progress=False))
    with progress_bar("Cross-validation", _FOLDS, runner.progress) as tick:
        for held in np.array_split(np.arange(n), _FOLDS):
            fold = _fold_losses(
                split, Splitter(quiet, None), rule, held, clipped, list(losses), room
            )
            losses = {tau: losses[tau] + loss / n for tau, loss in fold.items()}
            tick()
    return losses


def _fold_losses(
    split: Split,
    splitter: Splitter,
    rule: Rule,
    held: np.ndarray,
    clipped: Floats,
    taus: list[float],
    room: Room,
) -> dict[float, float]:
    training = np.delete(split.series(), held, axis=0)
    enough = (~np.isnan(training)).sum(axis=0) >= _LEAST_TRAINING_HISTORY
    used = enough & live_columns(training, split.total)
    if used.sum() < 2:
        return dict.fromkeys(taus, 0.0)
    training, total = training[:, used], split.total[used]
    cov = series_covariance(training, total, splitter.pilot)
    sd = np.sqrt(np.diag(cov))
    fold = replace(
        split,
        total=total,
        series=lambda: training,
        residual=cov,
        shared=overlaps(training),
        notes=[],
        short=None if split.short is None else split.short[used],
    )
    count = min(split.latent.shape[1], len(cov) - 1, len(training) // 2)
    splitter.remove_latent(fold, count, Table(training, "returns"))

    stretch = math.sqrt(len(clipped) / len(training))  # τ shrinks as 1 / sqrt(n)
    thresholder = fold.thresholder(stretch * min(taus, default=0), rule, len(training))
    low_rank, rows, losses = fold.latent @ fold.latent.T, clipped[np.ix_(held, used)], {}
    room = room if room.latent is None else replace(room, latent=fold.latent)
    for tau in taus:
        if (mended := thresholder.mended_at(stretch * tau, room)) is not None:
            estimate = mended.matrix.add_to((1 - mended.lent) * low_rank)
            losses[tau] = _angular_loss(estimate / np.outer(sd, sd), rows)
    return losses


def _angular_loss(cov: Floats, rows: Floats) -> float:
    """Σₜ log(xₜᵀ Σ⁻¹ xₜ) + log det Σ / p: the likelihood of each row's direction, not its size.

    It is the same for every elliptical law, so a wild day counts no more than a calm one.
    """
    factor = scipy.linalg.cho_factor(cov, check_finite=False)
    log_det, filled = 2 * np.log(np.diag(factor[0])).sum(), np.nan_to_num(rows)
    solved = scipy.linalg.cho_solve(factor, filled.T, check_finite=False).T
    distance, log_dets = (filled * solved).sum(axis=1), np.full(len(rows), log_det)
    gaps = np.isnan(rows)
    if gaps.any():  # the marginal law of the observed entries, from the precision's missing block
        ever = np.flatnonzero(gaps.any(axis=0))
        precision = scipy.linalg.cho_solve(factor, np.eye(len(cov))[:, ever])[ever]
        for missing, same in patterns(np.where(gaps[:, ever], 0.0, np.nan).T):
            root = np.linalg.cholesky(precision[np.ix_(missing, missing)])
            part = np.linalg.solve(root, solved[np.ix_(same, ever[missing])].T)
            distance[same] -= (part**2).sum(axis=0)
            log_dets[same] += 2 * np.log(np.diag(root)).sum()
    sizes, scored = (~gaps).sum(axis=1), filled.any(axis=1) & (distance > 0)
    return float(
        (np.log(distance[scored] / sizes[scored]) + log_dets[scored] / sizes[scored]).sum()
    )
