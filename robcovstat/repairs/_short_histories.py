"""Columns with few rows: loadings drawn towards the other columns', and an honest variance.

On a few dozen rows, some columns always look far quieter than they are. Each such column gets its
Bayesian predictive variance, under a prior learnt from the others. Loadings are compared in units
of each column's own residual, so the columns' units do not matter.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._input.guards import TINY
from .._input.notes import Note
from .._input.types import Floats, Mask
from ..model._options import Options
from ..model._split import Split, Splitter, series_pilot
from ..stages._series import FLOOR, resistant_sd, row_quantiles

# A history is short if its lost rows cost the loadings this share of the residual variance.
_EXTRA_ERROR = 0.01
# The prior is Student's t, so that a column unlike the others, such as a fund, keeps its loadings.
_PRIOR_DF = 4
_PASSES = 20
# In standard deviations: wide enough to leave ordinary days alone.
_CLIP = 4.0
# Fewer peers show nothing of a period.
_LEAST_PEERS = 5
_TEXT = (
    "the record of {} is short, so loadings there were drawn towards the other columns', and "
    "variances allow for their error."
)


def with_short_histories(split: Splitter, y: Floats, f: Floats, options: Options) -> Split:
    """A regression on k factors and n rows errs by about (k + 1) / n of the residual variance."""
    parts, rows = split(y, f, options), (~np.isnan(y)).sum(axis=0)
    r, k = f.shape[1], parts.latent.shape[1]
    short = (r + k + 1) * (1 / rows - 1 / len(y)) > _EXTRA_ERROR
    if not short.any():
        return parts
    scores = parts.latent_values(~short if (~short).sum() > k else np.ones_like(short))
    root = np.linalg.cholesky(parts.factor_cov)
    after, variances = _steadied(
        parts.series - scores @ parts.latent.T,
        np.hstack([np.linalg.solve(root, parts.factors.T).T, scores]),
        np.hstack([parts.loadings @ root, parts.latent]),
        short,
    )
    loadings = np.linalg.solve(root.T, after[:, :r].T).T
    series = parts.series - parts.factors @ (loadings - parts.loadings).T
    drawn = replace(parts, loadings=loadings, latent=after[:, r:], series=series)
    entries = series_pilot(series - scores @ drawn.latent.T, parts.total, options).entries
    wanted = parts.residual.diagonal.copy()
    wanted[short] = np.maximum(variances, FLOOR * parts.total[short])
    entries = entries.floored(FLOOR * parts.total)
    details = [f"{count} of {len(y)} rows" for count in rows[short]]
    note = Note(_TEXT, np.flatnonzero(short), repair="short history", details=details)
    residual = entries.scaled(np.sqrt(wanted / entries.diagonal), wanted)
    return replace(drawn, residual=residual, notes=(*parts.notes, note))


def _steadied(left: Floats, scores: Floats, loadings: Floats, short: Mask) -> tuple[Floats, Floats]:
    """All loadings on the unit-variance `scores`, and the `short` columns' residual variances.

    `left` holds every column's series less ``scores @ loadings.T``.
    """
    sd = resistant_sd(left)
    usable = sd > 0
    peers = usable & ~short if (usable & ~short).any() else usable
    mean, root = _prior(loadings[peers] / sd[peers, None], len(left))
    left = left.clip(-_CLIP * sd, _CLIP * sd)
    present = (~np.isnan(left[:, short].T)).astype(np.float64)
    # A stock listed in a calm month is no safer for it.
    level, scatter = _own_rows_against_window(present, left[:, usable & ~short])
    y = np.nan_to_num(left[:, short].T + loadings[short] @ scores.T)
    loadings = loadings.copy()
    loadings[short], variances = _predictive(
        _Sums.of(y, scores, present, level),
        loadings[short],
        mean,
        root,
        scatter,
    )
    return loadings, variances


class _Sums(NamedTuple):
    """Each column's centred sums of products over its own rows, at the window's level of risk."""

    rows: Floats
    yy: Floats
    xy: Floats
    xx: Floats

    @classmethod
    def of(cls, y: Floats, x: Floats, present: Floats, level: Floats) -> "_Sums":
        rows, (n, k) = present.sum(axis=1), x.shape
        y = present * (y - (y.sum(axis=1) / rows)[:, None])
        totals = present @ x
        xx = (present @ (x[:, :, None] * x[:, None]).reshape(n, k * k)).reshape(len(y), k, k)
        xx -= totals[:, :, None] * totals[:, None] / rows[:, None, None]
        yy = (y**2).sum(axis=1)
        return cls(rows, yy / level, y @ x / level[:, None], xx / level[:, None, None])


def _prior(peers: Floats, n: int) -> tuple[Floats, Floats]:
    """The centre of the peers' loadings, and a root of their spread. Few peers give a wide one."""
    count, k = peers.shape
    if not count or not k:
        return np.zeros(k), np.eye(k)
    mean = np.median(peers, axis=0)
    # An index fund among the peers lies so far out that it would leave the prior no say.
    size = np.linalg.norm(peers - mean, axis=1)
    limit = np.quantile(size, 0.9) or 1.0
    bounded = (peers - mean) * (limit / np.maximum(size, limit))[:, None]
    spread = bounded.T @ bounded / count + (1 / n + 1 / count**2) * np.eye(k)
    return mean, np.linalg.cholesky(spread)


def _own_rows_against_window(present: Floats, peers: Floats) -> tuple[Floats, Floats]:
    """Of the peers' variances in each column's rows over all rows: mean, and the log's variance."""
    level, scatter = np.ones(len(present)), np.zeros(len(present))
    squares = peers**2
    counts = present @ ~np.isnan(squares)
    ratios = present @ np.nan_to_num(squares / np.nanmean(squares, axis=0)) / np.maximum(counts, 1)
    ratios[ratios <= 0] = np.nan
    known = (~np.isnan(ratios)).sum(axis=1) >= _LEAST_PEERS
    low, high = row_quantiles(np.log(ratios[known]), (0.16, 0.84))  # ± 1 sd
    level[known] = np.nanmean(ratios[known], axis=1)
    scatter[known] = np.minimum((high - low) ** 2 / 4, 1)  # a stale peer would make it vast
    return level, scatter


def _predictive(
    sums: _Sums, fitted: Floats, mean: Floats, root: Floats, scatter: Floats
) -> tuple[Floats, Floats]:
    """The posterior loadings, and the variance of a new row's residual.

    This is the EM algorithm for a Student prior (Lange, Little and Taylor, 1989), along axes on
    which both the prior and a column's data are uncorrelated.
    """
    information, turn = np.linalg.eigh(root.T @ sums.xx @ root)
    information, axes, k = np.maximum(information, 0), root @ turn, len(mean)
    freedom, posterior_variance = np.maximum(sums.rows - 1 - k, 1), np.zeros_like(fitted)

    def residual_sd() -> Floats:
        explained = (fitted * (2 * sums.xy - np.einsum("iab,ib->ia", sums.xx, fitted))).sum(axis=1)
        left = np.maximum(sums.yy - explained, FLOOR**2 * sums.yy + TINY)
        return np.asarray(np.sqrt(left / freedom))

    shift = np.linalg.solve(axes, (fitted / residual_sd()[:, None] - mean)[:, :, None])[:, :, 0]
    for _ in range(_PASSES):
        sd = residual_sd()[:, None]
        width = (_PRIOR_DF + (shift**2 + posterior_variance).sum(axis=1, keepdims=True)) / (
            _PRIOR_DF + k
        )
        posterior_variance = 1 / (information + 1 / width)
        shift = posterior_variance * np.einsum("iab,ia->ib", axes, sums.xy / sd - sums.xx @ mean)
        fitted = sd * (mean + np.einsum("iab,ib->ia", axes, shift))
        freedom = np.maximum(sums.rows - 1 - (information * posterior_variance).sum(axis=1), 1)
    # Weights go as 1 / variance, so that is made unbiased: by Gaussian theory, or as peers show.
    unsure_variance = np.maximum((freedom + 2) / freedom, np.exp(scatter))
    unsure_loadings = 1 + ((axes**2).sum(axis=1) * posterior_variance).sum(axis=1)
    return fitted, sd[:, 0] ** 2 * unsure_variance * unsure_loadings
