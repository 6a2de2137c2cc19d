"""The steps: candidates on each fold, their weights, and their mixture on all rows."""

from typing import Any

import numpy as np

from .._input.notes import Note
from .._input.panel import Panel
from .._input.types import Floats, Mask
from .._kernels.runner import Runner, progress_bar
from ..model._diagnostics import MixtureRow
from ..model._model import Model
from ..stages._cells import median_and_scale
from ..stages._series import row_quantiles
from ..stages.schur import low_rank_root
from ._estimate import Estimate, mixed
from ._families import Family, Fitted
from ._folds import column_blocks, fold_numbers
from ._levelled import row_sizes, row_trust
from ._weights import Trial, best_weights, mixture_loss

# A held-out cell counts as at most so many standard deviations, or so many times its row's size.
_WILD_CELL = 8.0
_LEAST_TRAINING_CELLS, _LEAST_TRUST = 5, 0.01
_Scored = tuple[dict[Any, Floats], Floats]  # each candidate's block, and the held-out rows


def tuned(
    panel: Panel, family: Family, n_folds: int, runner: Runner
) -> tuple[Model, tuple[MixtureRow, ...]]:
    y = panel.returns.values
    median, unit = median_and_scale(y)
    folds = fold_numbers(y - median, n_folds, panel.returns.clock is not None)
    # No estimate should be chosen for how well it predicts a gross outlier.
    ordinary = row_trust(row_sizes((y - median) / unit, ~np.isnan(y))) > _LEAST_TRUST
    causes: dict[Any, str] = {}
    with progress_bar("Tuning", n_folds + 2, runner.progress) as tick:
        scored = []
        for fold in range(n_folds):
            scored += _held_out(y, folds == fold, ordinary, family, causes, (fold, n_folds))
            tick()
        whole = family(np.arange(len(y)), np.ones(y.shape[1], dtype=bool))
        estimates = {k: v for k, v in _sound(whole, causes).items() if k not in causes}
        tick()
        if not scored:
            raise ValueError("data has too few values that vary to leave some out. Pass more rows.")
        trials = [Trial(np.array([each.pop(k) for k in estimates]), rows) for each, rows in scored]
        losses = np.array(
            [mixture_loss(alone, trials, runner)[0] for alone in np.eye(len(estimates))]
        )
        weights = best_weights(trials, losses, runner)
        tick()
    if not np.isfinite(mixture_loss(weights, trials, runner)[0]):
        raise ValueError("Every mixture of the candidates is singular. Add a definite one.")
    weight_of, loss_of = (dict(zip(estimates, x.tolist(), strict=True)) for x in (weights, losses))
    table = tuple(
        MixtureRow(str(name), weight_of.get(name, 0.0), loss_of.get(name, np.nan), causes.get(name))
        for name in whole.estimates
    )
    return _model(mixed(list(estimates.values()), weights, unit), whole, y, causes), table


def _sound(fitted: Fitted, causes: dict[Any, str]) -> dict[Any, Estimate]:
    """The estimates that did not fail. The others' causes are added to those known."""
    for name, found in fitted.estimates.items():
        if isinstance(found, Exception):
            causes.setdefault(name, f"{type(found).__name__}: {found}")
    if len(causes) == len(fitted.estimates):
        listed = "; ".join(f"{name!r}: {cause}" for name, cause in causes.items())
        raise ValueError(f"Every candidate failed. {listed}")
    return {k: v for k, v in fitted.estimates.items() if isinstance(v, Estimate)}


def _held_out(
    y: Floats,
    held: Mask,
    ordinary: Mask,
    family: Family,
    causes: dict[Any, str],
    place: tuple[int, int],
) -> list[_Scored]:
    """The candidates without the `held` rows, and those rows, in the training rows' units."""
    training = y[~held]
    used = (~np.isnan(training)).sum(axis=0) >= _LEAST_TRAINING_CELLS
    used &= np.fmax.reduce(training) > np.fmin.reduce(training)
    if not (used.any() and (held & ordinary).any()):
        return []
    rows = np.flatnonzero(~held & ~np.isnan(y[:, used]).all(axis=1))
    fitted = family(rows, used)
    estimates, unit = _sound(fitted, causes), median_and_scale(training[:, used])[1]
    common = low_rank_root(fitted.loadings, fitted.factor_cov)
    z = (y[np.ix_(held & ordinary, used)] - fitted.location) / unit
    limit = _WILD_CELL * np.fmax(row_quantiles(np.abs(z), 0.5), 1)[:, None]
    z = z.clip(-limit, limit)
    scored = []
    for columns in column_blocks(list(estimates.values()), *place):
        shared, scale = common[columns] @ common[columns].T, np.outer(unit[columns], unit[columns])
        each = {k: (shared + estimate.block(columns)) / scale for k, estimate in estimates.items()}
        scored.append((each, z[:, columns]))
    return scored


def _model(mixture: Estimate, whole: Fitted, y: Floats, causes: dict[Any, str]) -> Model:
    k, r = mixture.root.shape[1], len(whole.factor_cov)
    factor_cov = np.eye(r + k)
    factor_cov[:r, :r] = whole.factor_cov
    notes = tuple(
        Note(
            f"the candidate {name!r} was left out: {cause}".rstrip(".") + ".",
            advice="See .mixture.",
        )
        for name, cause in causes.items()
    )
    return Model(
        loadings=np.hstack([whole.loadings, mixture.root]),
        factor_cov=factor_cov,
        residual=mixture.sparse,
        location=whole.location,
        factors=np.empty((0, r)),
        series=y[:0],
        n_latent=k,
        tau=0.0,
        cv_curve=None,
        notes=notes,
        pairs_kept=int(np.count_nonzero(mixture.sparse.values)),
        count=len(y),
    )
