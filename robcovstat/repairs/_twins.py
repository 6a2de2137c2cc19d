"""Columns that are nearly one series, such as a company's share classes or a repeated assay.

What sets twins apart is far smaller than a pilot's error or a threshold. So a group's covariance is
estimated again, by a method that is accurate in every spread. The fit is then brought to it in a
way that keeps the matrix definite and treats every member alike.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.notes import Note
from .._input.panel import least_history
from .._input.types import Floats, Integers, Mask
from .._kernels.runner import blocks
from .._matrices.sparse import components
from ..model._model import Model
from ..stages._series import FLOOR, live_columns, varies_enough
from ..stages._whitening import power, scatter
from ..stages.pilots import Pilot
from ..stages.schur import least_correlation_eigenvalues
from ._strength import is_minor, strength
from ._twin_search import twin_groups

_TEXT = "{} are nearly one series, so their differences were estimated apart."
# Groups are corrected so many at a time, since each step costs much the same for one or a few.
_BATCH = 32
_PADDING = -1
# The repair starts where the fit errs by so many times what chance would explain.
_EVIDENT = 1.5


class _Corrections(NamedTuple):
    """One of each for every group of a batch."""

    mixing: Floats  # shrinks the combinations of the members to which the fit gave too much risk
    added: Floats  # the covariance that the others lack
    loadings: Floats  # the change in those on the observed factors
    evidence: Floats  # from 0 to 1, that the fit errs by more than the group's own estimate does


def with_twins(
    model: Model, y: Floats, pilot: Pilot, only: Floats | None = None, among: Mask | bool = True
) -> Model:
    """Twins are sought `among` those columns, and mended as far as the largest of their `only`.

    That says how surely a column's fit errs, so its repair waits for no evidence.
    """
    from scipy import sparse

    (p, r), series = (y.shape[1], model.n_observed), model.series
    live, own = _readable(model, pilot, among)
    if len(live) < 2:
        return model
    found = [
        (live[places], weight) for places, weight in twin_groups(own, model.count - r, pilot.runner)
    ]
    if only is not None:
        found = [(group, w * only[group].max()) for group, w in found if only[group].any()]
    loadings, shares, entries = model.loadings.copy(), np.zeros(p), []
    for groups, weights in _batches(found, y, model.factors):
        if (each := _corrections(model, y, groups, pilot)) is not None:
            weights = weights * each.evidence if only is None else weights
            real = (groups != _PADDING) & (weights[:, 0] > 0)
            np.add.at(loadings[:, :r], groups[real], (weights * each.loadings)[real])
            np.add.at(shares, groups[real], (weights[:, 0] * real)[real])
            k, pairs = groups.shape[1], real[:, :, None] & real[:, None]
            places = np.broadcast_arrays(groups[:, :, None], groups[:, None])
            parts = *places, weights * (each.mixing - np.eye(k)), weights * each.added
            entries.append([part[pairs] for part in parts])
    if not shares.any():
        return model
    rows, columns, change, added = map(np.concatenate, zip(*entries, strict=True))
    every = np.arange(p)
    places = np.r_[rows, every], np.r_[columns, every]
    mixing = sparse.csr_array((np.r_[change, np.ones(p)], places))
    loadings[:, r:] = mixing @ model.latent
    added = sparse.csr_array((added, (rows, columns)), shape=(p, p))
    # This has undone any shrinking of the twins' own correlations for a definite matrix.
    shrunk = [n for n in model.notes if n.repair == "definiteness" and n.columns.size]
    kept = (n for n in model.notes if n not in shrunk or not shares[n.columns].all())
    return replace(
        model,
        loadings=loadings,
        residual=model.residual.mixed(mixing, added),
        series=series - model.factors @ (loadings - model.loadings)[:, :r].T,
        notes=(*kept, *_notes(components(p, rows, columns), shares)),
    )


def _readable(model: Model, pilot: Pilot, among: Mask | bool) -> tuple[Integers, Floats]:
    """The columns in which twins can be seen, and their series as the pilot reads them.

    A thinly traded column loses its trades to a pilot that discards, though the fit keeps their
    variance. What is left of such columns is alike, yet they are no twins.
    """
    live = np.flatnonzero(among & live_columns(model.series, model.matrix.variances))
    series = model.series if len(live) == model.series.shape[1] else model.series[:, live]
    if not pilot.resists_a_share or len(live) < 2:
        return live, series
    own = pilot.without_discarded(series)
    fitted = (model.residual.diagonal + (model.latent**2).sum(axis=1))[live]
    is_read = 2 * np.nanvar(own, axis=0) >= np.minimum(fitted, np.nanvar(series, axis=0))
    return live[is_read], own[:, is_read]


def _batches(
    found: Sequence[tuple[Integers, float]], y: Floats, f: Floats
) -> Iterator[tuple[Integers, Floats]]:
    """Groups that share the same rows, padded to one size, and their weights.

    A group is left out if its rows are too few to tell its members apart.
    """
    by_rows: dict[bytes, list[tuple[Integers, float]]] = {}
    varied = np.zeros(y.shape[1], dtype=bool)
    if found:
        linked = np.concatenate([members for members, _ in found])
        varied[linked] = varies_enough(y[:, linked])
    for members, weight in sorted(found, key=lambda group: len(group[0])):
        shared = ~np.isnan(y[:, members]).any(axis=1)
        if shared.sum() < least_history(len(y), len(members) + f.shape[1]):
            continue
        if (varied[members] if shared.all() else varies_enough(y[np.ix_(shared, members)])).all():
            by_rows.setdefault(shared.tobytes(), []).append((members, weight))
    for alike in by_rows.values():
        for some in blocks(len(alike), _BATCH):
            batch, weights = zip(*alike[some], strict=True)
            groups = np.full((len(batch), len(batch[-1])), _PADDING)
            for group, members in zip(groups, batch, strict=True):
                group[: len(members)] = members
            yield groups, np.array(weights)[:, None, None]


def _corrections(model: Model, y: Floats, groups: Integers, pilot: Pilot) -> _Corrections | None:
    """The shared rows tell only how the members differ.

    Those with the longest history keep their volatility and their loadings.
    """
    (count, k), r, real = groups.shape, model.n_observed, groups != _PADDING
    joint = _joint_covariances(y, model.factors, groups, pilot)
    if (least_correlation_eigenvalues(joint[:, k:, k:]) <= FLOOR**2).any():
        return None
    loadings = np.linalg.solve(joint[:, k:, k:], joint[:, k:, :k]).mT
    wanted, latent = joint[:, :k, :k] - loadings @ joint[:, k:, :k], model.matrix.root[groups, r:]
    block = model.residual.at(groups.repeat(k), np.tile(groups, k).ravel())
    found = block.reshape(count, k, k) + latent @ latent.mT
    # Padding is uncorrelated with the members, so it changes nothing for them.
    pairs = real[:, :, None] & real[:, None]
    wanted, found = (np.where(pairs, matrix, np.eye(k)) for matrix in (wanted, found))
    rows = real * (~np.isnan(y[:, groups])).sum(axis=0)
    longest = rows == rows.max(axis=1, keepdims=True)
    variances = np.maximum(wanted, FLOOR * joint[:, :k, :k]).diagonal(0, 1, 2)
    anchor = (longest / longest.sum(axis=1, keepdims=True) / variances)[:, None]
    change, sd = loadings - model.loadings[groups, :r], np.sqrt(found.diagonal(0, 1, 2))[:, :, None]
    change -= wanted * anchor @ change
    wanted = np.where(pairs, anchor @ sd**2 * wanted / (sd * sd.mT), np.eye(k))
    # Along these axes both matrices are diagonal, and each ratio is the wanted over the found.
    found /= sd * sd.mT
    whitening = power(found, -0.5)
    ratios, axes = np.linalg.eigh(whitening @ power(wanted, 1) @ whitening)
    back, ratios = sd * np.linalg.solve(whitening, axes), ratios[:, None]
    mixing = back * np.sqrt(ratios.clip(0, 1)) @ (axes.mT @ whitening / sd.mT)
    # By chance, the logs of the ratios for k columns on n rows reach about 2 sqrt(k / n).
    chance = 2 * np.sqrt(real.sum(axis=1) / np.where(real, rows, np.inf).min(axis=1))
    evidence = strength(_EVIDENT * chance / nonzero(np.abs(np.log(ratios[:, 0])).max(axis=1)))
    added = back * np.maximum(ratios - 1, 0) @ back.mT
    return _Corrections(mixing, added, change, evidence[:, None, None])


def _joint_covariances(y: Floats, f: Floats, groups: Integers, pilot: Pilot) -> Floats:
    """Of each group and the factors, on the rows that they share. Padding gets zeros."""
    members = np.unique(groups[groups != _PADDING])
    shared = np.flatnonzero(~np.isnan(y[:, members]).any(axis=1))
    z = np.hstack([y[:, members], f])[shared]
    z = np.vstack([z.T, np.zeros(len(z))])
    places = np.where(groups == _PADDING, _PADDING, np.searchsorted(members, groups))
    places = np.hstack([places, np.tile(len(members) + np.arange(f.shape[1]), (len(groups), 1))])
    if not pilot.is_linear:
        return scatter(z, places, pilot.resists_a_share)
    centred = (z - z.mean(axis=1, keepdims=True))[places]
    return np.asarray(centred @ centred.mT)


def _notes(labels: Integers, shares: Floats) -> Iterator[Note]:
    for label in np.unique(labels[shares > 0]):
        group = np.flatnonzero(labels == label)
        details = [f"in a group of {len(group)}, at a strength of {x:.2g}" for x in shares[group]]
        minor = bool(is_minor(shares[group]).all())
        yield Note(_TEXT, group, repair="twins", details=details, minor=minor)
