"""Assets that are nearly one series, such as a company's share classes.

What sets twins apart is far smaller than a pilot's error or a threshold. So a group's covariance is
estimated again, by a method that is accurate in every spread. The fit is then brought to it in a
way that keeps the matrix definite and treats every member alike.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._input.notes import ColumnsError, Note
from .._input.panel import least_history
from .._input.types import Floats, Integers
from .._matrices.sparse import SciPySparse, SparseSymmetric, components
from ..model._model import Model
from ..model._options import Options
from ..stages._series import FLOOR, live_columns
from ..stages._whitening import power, scatter
from ..stages.schur import slopes
from ._definiteness import DAMPED
from ._twin_search import twin_groups

_TEXT = "{} are nearly one series, so their spreads were estimated apart."


class _Correction(NamedTuple):
    mixing: Floats  # shrinks the combinations of the members to which the fit gave too much risk
    added: Floats  # the covariance that the others lack
    loadings: Floats  # the change in those on the observed factors


def with_twins(model: Model, y: Floats, options: Options) -> Model:
    from scipy import sparse

    (p, r), series = (y.shape[1], model.n_observed), model.series
    live = np.flatnonzero(live_columns(series, model.variances))
    if len(live) < 2 or not (groups := twin_groups(series[:, live], r, options)):
        return model
    residual, loadings = model.residual.csr(), model.loadings.copy()
    shares, entries = np.zeros(p), []
    for places, weight in groups:
        group, k = live[places], len(places)
        if (found := _correction(model, residual, y, group, options)) is not None:
            loadings[group, :r] += weight * found.loadings
            shares[group] += weight
            blocks = (weight * block.ravel() for block in (found.mixing - np.eye(k), found.added))
            entries.append((group.repeat(k), np.tile(group, k), *blocks))
    if not entries:
        return model
    rows, columns, *values = map(np.concatenate, zip(*entries, strict=True))
    change, added = (sparse.csr_array((v, (rows, columns)), shape=(p, p)) for v in values)
    mixing = sparse.eye_array(p) + change
    loadings[:, r:] = mixing @ model.latent
    # This has undone any shrinking of the twins' own correlations.
    kept = (n for n in model.notes if n.text != DAMPED or not shares[n.columns].all())
    return replace(
        model,
        loadings=loadings,
        residual=SparseSymmetric.of(mixing @ residual @ mixing.T + added),
        series=series - model.factors @ (loadings - model.loadings)[:, :r].T,
        notes=(*kept, *_notes(components(p, rows, columns), shares)),
    )


def _correction(
    model: Model, residual: SciPySparse, y: Floats, group: Integers, options: Options
) -> _Correction | None:
    """None if the members share too few rows, or if the factors are dependent on those.

    The shared rows tell only how the members differ. Those with the longest history keep their
    level of risk and their loadings.
    """
    present, r = ~np.isnan(y[:, group]), model.n_observed
    shared, counts = present.all(axis=1), present.sum(axis=0)
    both = np.hstack([y[np.ix_(shared, group)], model.factors[shared]])
    if len(both) < least_history(len(y), r + len(group)) or not np.ptp(both, axis=0).all():
        return None
    if options.rows.weights is not None:
        both = options.rows.at(np.flatnonzero(shared)).weighted(both - options.pilot.location(both))
    joint, k = np.cov(both.T) if options.pilot.is_linear else scatter(both), len(group)
    try:
        loadings = slopes(joint[:k, k:], joint[k:, k:])
    except ColumnsError:
        return None
    wanted = joint[:k, :k] - loadings @ joint[k:, :k]
    latent = model.root[group, r:]
    found = residual[group][:, group].toarray() + latent @ latent.T
    elders, sd = np.flatnonzero(counts == counts.max()), np.sqrt(np.diag(found))
    variances = np.maximum(np.diag(wanted), FLOOR * np.diag(joint)[:k])[elders]
    change = loadings - model.loadings[group, :r]
    change -= wanted[:, elders] / variances @ change[elders] / len(elders)
    wanted = power(wanted * np.mean(sd[elders] ** 2 / variances) / np.outer(sd, sd), 1)
    found = power(found / np.outer(sd, sd), 1)
    # Along these axes both matrices are diagonal, and each ratio is the wanted over the found.
    ratios, axes = scipy.linalg.eigh(wanted, found)
    back = sd[:, None] * (found @ axes)
    mixing = back * np.sqrt(ratios.clip(0, 1)) @ (axes.T / sd)
    return _Correction(mixing, back * np.maximum(ratios - 1, 0) @ back.T, change)


def _notes(labels: Integers, shares: Floats) -> Iterator[Note]:
    for label in np.unique(labels[shares > 0]):
        group = np.flatnonzero(labels == label)
        details = [f"in a group of {len(group)}, at a strength of {x:.2g}" for x in shares[group]]
        yield Note(_TEXT, group, repair="twins", details=details, minor=shares[group].max() < 0.5)
