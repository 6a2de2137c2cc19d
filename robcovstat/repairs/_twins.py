"""Assets that are nearly one series, such as a company's share classes.

What sets twins apart is far smaller than a pilot's error or a threshold. So a group's covariance is
estimated again, by a method that is accurate in every spread. The fit is then brought to it in a
way that keeps the matrix definite and treats every member alike.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._input.notes import Note
from .._input.panel import least_history
from .._input.types import Floats, Integers
from .._matrices.sparse import SparseSymmetric, components
from ..model._model import Model
from ..model._options import Options
from ..stages._series import FLOOR, live_columns
from ..stages._whitening import power, scatter
from ..stages.schur import least_correlation_eigenvalues
from ._definiteness import DAMPED
from ._twin_search import twin_groups

_TEXT = "{} are nearly one series, so their spreads were estimated apart."


class _Corrections(NamedTuple):
    """One of each for every group of a batch."""

    mixing: Floats  # shrinks the combinations of the members to which the fit gave too much risk
    added: Floats  # the covariance that the others lack
    loadings: Floats  # the change in those on the observed factors


def with_twins(model: Model, y: Floats, options: Options) -> Model:
    from scipy import sparse

    (p, r), series = (y.shape[1], model.n_observed), model.series
    live = np.flatnonzero(live_columns(series, model.variances))
    if len(live) < 2 or not (found := twin_groups(series[:, live], r, options)):
        return model
    # Groups of one size and with the same gaps are corrected together.
    batches: dict[bytes, list[tuple[Integers, float]]] = {}
    for places, weight in found:
        batches.setdefault(np.isnan(y[:, live[places]]).tobytes(), []).append(
            (live[places], weight)
        )
    loadings, shares, entries = model.loadings.copy(), np.zeros(p), []
    for batch in batches.values():
        groups, weights = map(np.array, zip(*batch, strict=True))
        if (each := _corrections(model, y, groups, options)) is not None:
            k, weights = groups.shape[1], weights[:, None, None]
            np.add.at(loadings[:, :r], groups, weights * each.loadings)
            np.add.at(shares, groups, weights[:, 0])
            blocks = ((weights * block).ravel() for block in (each.mixing - np.eye(k), each.added))
            entries.append((groups.repeat(k), np.tile(groups, k).ravel(), *blocks))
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
        residual=SparseSymmetric.of(mixing @ model.sparse @ mixing.T + added),
        series=series - model.factors @ (loadings - model.loadings)[:, :r].T,
        notes=(*kept, *_notes(components(p, rows, columns), shares)),
    )


def _corrections(
    model: Model, y: Floats, groups: Integers, options: Options
) -> _Corrections | None:
    """The shared rows tell only how the members differ.

    Those with the longest history keep their level of risk and their loadings.
    """
    (count, k), r = groups.shape, model.n_observed
    if (joint := _joint_covariances(y, model.factors, groups, options)) is None:
        return None
    loadings = np.linalg.solve(joint[:, k:, k:], joint[:, k:, :k]).mT
    wanted, latent = joint[:, :k, :k] - loadings @ joint[:, k:, :k], model.root[groups, r:]
    block = model.sparse[groups.repeat(k), np.tile(groups, k).ravel()]
    found = block.reshape(count, k, k) + latent @ latent.mT
    rows = (~np.isnan(y[:, groups[0]])).sum(axis=0)
    elders, sd = np.flatnonzero(rows == rows.max()), np.sqrt(found.diagonal(0, 1, 2))[:, :, None]
    variances = np.maximum(wanted, FLOOR * joint[:, :k, :k])[:, elders, elders][:, None]
    change = loadings - model.loadings[groups, :r]
    change -= wanted[:, :, elders] / variances @ change[:, elders] / len(elders)
    level = (sd[:, elders].mT ** 2 / variances).mean(axis=2, keepdims=True)
    wanted, found = (matrix / (sd * sd.mT) for matrix in (level * wanted, found))
    # Along these axes both matrices are diagonal, and each ratio is the wanted over the found.
    whitening = power(found, -0.5)
    ratios, axes = np.linalg.eigh(whitening @ power(wanted, 1) @ whitening)
    back, ratios = sd * (power(found, 0.5) @ axes), ratios[:, None]
    mixing = back * np.sqrt(ratios.clip(0, 1)) @ (axes.mT @ whitening / sd.mT)
    return _Corrections(mixing, back * np.maximum(ratios - 1, 0) @ back.mT, change)


def _joint_covariances(y: Floats, f: Floats, groups: Integers, options: Options) -> Floats | None:
    """Of each group and the factors. None if they share too few rows to tell them apart."""
    (count, k), r = groups.shape, f.shape[1]
    shared = np.flatnonzero(~np.isnan(y[:, groups[0]]).any(axis=1))
    z = np.hstack([y[np.ix_(shared, groups.ravel())], f[shared]])
    if len(z) < least_history(len(y), r + k) or not np.ptp(z, axis=0).all():
        return None
    if options.rows.weights is not None:
        z = options.rows.at(shared).weighted(z - options.pilot.location(z))
    members = z[:, : count * k].T.reshape(count, k, -1)
    stack = np.hstack([members, np.broadcast_to(z[:, count * k :].T, (count, r, len(z)))])
    centred = stack - stack.mean(axis=2, keepdims=True)
    joint = centred @ centred.mT if options.pilot.is_linear else scatter(stack)
    return joint if (least_correlation_eigenvalues(joint[:, k:, k:]) > FLOOR**2).all() else None


def _notes(labels: Integers, shares: Floats) -> Iterator[Note]:
    for label in np.unique(labels[shares > 0]):
        group = np.flatnonzero(labels == label)
        details = [f"in a group of {len(group)}, at a strength of {x:.2g}" for x in shares[group]]
        yield Note(_TEXT, group, repair="twins", details=details, minor=shares[group].max() < 0.5)
