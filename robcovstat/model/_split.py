"""The covariance as factors plus a residual that is not yet thresholded."""

from dataclasses import dataclass, replace

import numpy as np

from .._input.memory import require_memory
from .._input.notes import ColumnsError, Note
from .._input.types import Floats, Mask
from .._matrices.entries import Entries
from ..repairs._short_histories import short_histories, steadied
from ..stages._joint import Joint, joint_pilot
from ..stages._refit import SUSPECT_SHARE, may_need_refit, refit_nearly_explained
from ..stages._series import FLOOR, live_columns
from ..stages.latent import for_whole_window, latent_loadings, resistant_scores
from ..stages.psd import nearest_psd
from ..stages.regression import Regression
from ..stages.schur import low_rank_root, slopes
from ._options import Options

_REFITTED = (
    "the factors explain nearly all of {}, so loadings and residual variances there were "
    "re-estimated from the residual series."
)
_SHORT = (
    "the history of {} is short, so loadings there were drawn towards the other assets', and "
    "variances allow for their error."
)


@dataclass(frozen=True, eq=False)
class Split:
    loadings: Floats  # on the observed factors
    factor_cov: Floats
    latent: Floats  # loadings on factors of unit variance
    residual: Entries
    series: Floats  # the returns less the observed factors' part
    total: Floats  # each asset's variance
    isolated: Mask  # assets whose residual series the pilot cannot read
    short: Mask  # assets with too few rows to trust alone
    notes: tuple[Note, ...]


def split_covariance(regression: Regression, n_latent: int, options: Options) -> Split:
    """The paper's Schur complement, or with latent factors or gaps a pilot of the residuals."""
    as_in_paper = options.n_latent == 0 and regression.factors.size > 0
    if as_in_paper and not np.isnan(regression.series).any():
        split = _by_schur(regression, options)
    else:
        split = _by_series(regression, n_latent, options)
    residual = split.residual
    if options.project == "residual":
        residual = _projected(residual)
    notes = _note(_REFITTED, regression.refitted) + split.notes
    return replace(split, residual=_floored(residual, split.total), notes=notes)


def _by_schur(fit: Regression, options: Options) -> Split:
    """An asset that the factors nearly explain enters as its residual series."""
    total, (p, r) = _positive(fit.variances), fit.loadings.shape
    live, joint = np.ones(p, dtype=bool), fit.joint
    if joint is None:
        live = ~fit.refitted | live_columns(fit.series, total)
        columns = np.where(fit.refitted, fit.series, fit.returns)
        joint = joint_pilot(columns if live.all() else columns[:, live], fit.factors, options.pilot)
    if options.project == "joint":
        whole = Entries.of(joint.dense(), joint.returns.runner)
        joint = Joint.of(_projected(whole), joint.location, r)
    found = slopes(joint.cross, joint.factor_cov)
    residual = joint.returns.minus_low_rank(low_rank_root(found, joint.factor_cov))
    loadings = np.where(fit.refitted[:, None], fit.loadings, 0.0)
    loadings[live] += found
    return Split(
        loadings=loadings,
        factor_cov=joint.factor_cov,
        latent=np.empty((p, 0)),
        residual=residual.embedded(live),
        series=fit.series,
        total=total,
        isolated=np.zeros(p, dtype=bool),
        short=np.zeros(p, dtype=bool),
        notes=(),
    )


def _by_series(fit: Regression, n_latent: int, options: Options) -> Split:
    entries = _series_pilot(fit.series, fit.variances, options)
    total = _positive(np.maximum(fit.variances, entries.diagonal))
    entries, isolated = _with_lost_variance(entries, fit)
    if n_latent:
        entries = entries.held_if_small()
    sd = np.sqrt(entries.diagonal)
    components = latent_loadings(entries, n_latent, sd, fit.series, options.rough)
    split = Split(
        loadings=fit.loadings,
        factor_cov=fit.factor_cov,
        latent=for_whole_window(components, fit.series, sd),
        residual=entries.minus_low_rank(components),
        series=fit.series,
        total=total,
        isolated=isolated,
        short=short_histories(fit.series, fit.factors.shape[1] + n_latent),
        notes=(),
    )
    if split.short.any() or _is_nearly_explained(split, sd):
        return _with_own_regressions(split, fit.centred_factors, components, sd, options)
    return split


def _with_lost_variance(entries: Entries, fit: Regression) -> tuple[Entries, Mask]:
    """Give back the variance that a pilot finds in an asset's returns, but not in its residuals.

    Taking out the factors breaks a thinly traded asset's ties, and a pilot that discards outliers
    then discards its trades. What is left has no true correlations.
    """
    left = fit.left
    lost = (2 * left > fit.variances) & (2 * entries.diagonal < left)
    if lost.any():
        entries = entries.scaled(np.where(lost, 0.0, 1.0), np.where(lost, left, entries.diagonal))
    return entries, lost


def _is_nearly_explained(split: Split, sd: Floats) -> bool:
    """Whether the latent factors may leave some asset too little for the pilot to get right."""
    left = split.residual.diagonal
    suspects = left < SUSPECT_SHARE * sd**2
    if not suspects.any():
        return False
    scores = resistant_scores(split.series / sd, split.latent / sd[:, None], steps=0)
    rough = split.series[:, suspects] - scores @ split.latent[suspects].T
    return may_need_refit(rough, left[suspects], sd[suspects] ** 2)


def _with_own_regressions(
    split: Split, factors: Floats, components: Floats, sd: Floats, options: Options
) -> Split:
    """Assets that principal components serve badly are regressed on the components' values.

    Those are the ones that the components nearly explain, and the ones with a short history. Each
    then enters the pilot as its own residual series.
    """
    series, short, k = split.series, split.short, components.shape[1]
    reliable = ~short if (~short).sum() > k else np.ones_like(short)
    scores = resistant_scores((series / sd)[:, reliable], (split.latent / sd[:, None])[reliable])
    left = np.where(short, np.inf, split.residual.diagonal)
    latent, refitted = refit_nearly_explained(
        series, scores, split.latent, np.eye(k), left, sd**2, options.pilot
    )
    replaced = refitted | short
    if not replaced.any():
        return split
    own, loadings, variances = series - scores @ latent.T, split.loadings, np.empty(0)
    if short.any():
        root = np.linalg.cholesky(split.factor_cov)
        values = np.hstack([np.linalg.solve(root, factors.T).T, scores])
        before = np.hstack([loadings @ root, latent])
        after, variances = steadied(own, values, before, short)
        own -= values @ (after - before).T
        loadings, latent = np.linalg.solve(root.T, after[:, : len(root)].T).T, after[:, len(root) :]
    entries = _series_pilot(np.where(replaced, own, series), split.total, options)
    wanted = np.where(split.isolated, sd**2, entries.diagonal)
    wanted[short] = np.maximum(variances, (split.isolated * wanted)[short])
    scale = np.where(split.isolated, 0.0, np.sqrt(wanted / entries.diagonal))
    residual = entries.scaled(scale, wanted).minus_low_rank(
        np.where(replaced[:, None], 0.0, components)
    )
    notes = _note(_REFITTED, refitted) + _note(_SHORT, short)
    return replace(split, loadings=loadings, latent=latent, residual=residual, notes=notes)


def _series_pilot(series: Floats, total: Floats, options: Options) -> Entries:
    """A series that is only rounding is kept from the pilot, and gets the floor."""
    pilot, live = options.pilot, live_columns(series, total)
    if not live.any():
        return Entries.of(np.diag(FLOOR * total), pilot.runner)
    z = series if live.all() else series[:, live]
    entries = (pilot.with_gaps(z) if np.isnan(z).any() else pilot.prepare(z).entries).embedded(live)
    entries = _floored(entries, total)
    return _projected(entries) if options.project == "joint" else entries


def _floored(entries: Entries, total: Floats) -> Entries:
    """A variance that is only rounding, or negative, gets the floor and no correlations."""
    sound = entries.diagonal > FLOOR * total
    if sound.all():
        return entries
    return entries.scaled(sound.astype(np.float64), np.maximum(entries.diagonal, FLOOR * total))


def _projected(entries: Entries) -> Entries:
    require_memory((len(entries), len(entries)), "The projection", 12)
    matrix = nearest_psd(entries.dense(), progress=entries.runner.progress)
    return Entries.of(np.asarray(matrix), entries.runner)


def _positive(variances: Floats) -> Floats:
    if (variances <= 0).any():
        text = "pilot gave no positive variance for the returns {}. Drop those columns, or use "
        raise ColumnsError(Note(text + "another pilot.", np.flatnonzero(variances <= 0)), "returns")
    return variances


def _note(text: str, assets: Mask) -> tuple[Note, ...]:
    return (Note(text, np.flatnonzero(assets)),) if assets.any() else ()
