"""Columns with few rows: loadings shrunk towards the other columns', and an honest variance.

On a few dozen rows, some columns always look far quieter than they are. Each such column gets its
Bayesian predictive variance, under a prior learnt from the others. Loadings are compared in units
of each column's own deviation, so the columns' units do not matter.
"""

from dataclasses import replace

import numpy as np

from .._input.guards import nonzero
from .._input.notes import Note
from .._input.types import Floats, Mask
from ..model._options import Options
from ..model._split import Split, Splitter, series_pilot
from ..stages._own_rows import posterior_loadings
from ..stages._series import FLOOR, resistant_sd, row_quantiles

# A history is short if its lost rows cost the loadings this share of the residual variance.
_EXTRA_ERROR = 0.01
# In standard deviations. On 25 rows, the pilot's own level would take a tenth of the variance.
_CLIP = 4.0
# Fewer peers show nothing of a period.
_LEAST_PEERS = 5
_TEXT = (
    "the record of {} is short, so loadings there were shrunk towards the other columns', and "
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
    left = left.clip(-_CLIP * sd, _CLIP * sd)
    unit = nonzero(np.sqrt(sd**2 + (loadings**2).sum(axis=1)))
    is_peer = (sd > 0) & ~short
    peers = (loadings / unit[:, None])[is_peer if is_peer.any() else slice(None)]
    present = (~np.isnan(left[:, short])).astype(np.float64)
    y = np.nan_to_num(left[:, short] + scores @ loadings[short].T) / unit[short]
    fit = posterior_loadings(y, scores, present, peers)
    loadings = loadings.copy()
    loadings[short], rows = fit.loadings * unit[short, None], present.sum(axis=0)
    variances = (fit.residuals**2).sum(axis=0) / (rows - 1) + fit.added_variance
    # A stock listed in a calm month is no safer for it.
    level, scatter = _own_rows_against_window(present.T, left[:, is_peer])
    # Weights go as 1 / variance, so that is made unbiased: by Gaussian theory, or as peers show.
    unsure = np.maximum(1 + 2 / np.maximum(rows - 1 - scores.shape[1], 1), np.exp(scatter))
    return loadings, unit[short] ** 2 * variances * unsure / level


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
