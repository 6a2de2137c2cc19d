"""Step 1 and half of Step 2: the pilot, as factors plus a residual not yet thresholded."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .._input.memory import require_memory
from .._input.notes import ColumnsError, Note
from .._input.types import Floats
from .._matrices.entries import Entries
from ..stages._joint import Joint, joint_pilot
from ..stages._series import FLOOR, live_columns
from ..stages.latent import for_whole_window, latent_loadings
from ..stages.psd import nearest_psd
from ..stages.regression import count_in_live, regress_assets
from ..stages.schur import low_rank_root, slopes
from ._options import Options


@dataclass(frozen=True, eq=False)
class Split:
    loadings: Floats  # on the observed factors
    factor_cov: Floats
    latent: Floats  # loadings on factors of unit variance
    components: Floats  # the same as found: with gaps, at the level of each asset's own rows
    residual: Entries
    location: Floats
    factors: Floats  # centred
    series: Floats  # the centred returns less the observed factors' part
    total: Floats  # each asset's variance
    count: float  # the rows are worth so many independent ones of equal weight
    notes: tuple[Note, ...] = ()


Splitter: TypeAlias = Callable[[Floats, Floats, Options], Split]


def split_covariance(y: Floats, f: Floats, options: Options) -> Split:
    """The paper's Schur complement, or with latent factors or gaps a pilot of the residuals."""
    plain_rows = not np.isnan(y).any()
    as_in_paper = options.n_latent == 0 and f.size and plain_rows and not options.by_series
    split = _by_schur(y, f, options) if as_in_paper else _by_series(y, f, options)
    if options.project == "residual":
        return replace(split, residual=_projected(split.residual))
    return split


def _by_schur(y: Floats, f: Floats, options: Options) -> Split:
    (p, r), joint = (y.shape[1], f.shape[1]), joint_pilot(y, f, options.pilot)
    if options.project == "joint":
        whole = Entries.of(joint.dense(), joint.returns.runner)
        joint = Joint.of(_projected(whole), joint.location, r)
    loadings, factors = slopes(joint.cross, joint.factor_cov), f - joint.location[p:]
    return Split(
        loadings=loadings,
        factor_cov=joint.factor_cov,
        latent=np.empty((p, 0)),
        components=np.empty((p, 0)),
        residual=joint.returns.minus_low_rank(low_rank_root(loadings, joint.factor_cov)),
        location=joint.location[:p],
        factors=factors,
        series=y - joint.location[:p] - factors @ loadings.T,
        total=_positive(joint.returns.diagonal),
        count=len(y),
    )


def _by_series(y: Floats, f: Floats, options: Options) -> Split:
    fit, count = regress_assets(y, f, options.pilot), options.n_latent
    if count == "auto":
        count = count_in_live(fit.series, fit.variances, fit.factors)
    entries = series_pilot(fit.series, fit.variances, options)
    total = _positive(np.maximum(fit.variances, entries.diagonal))
    if count:
        entries = entries.held_if_small()
    sd = np.sqrt(np.maximum(entries.diagonal, FLOOR * total))
    components = latent_loadings(entries, count, sd, fit.series, options.rough)
    return Split(
        loadings=fit.loadings,
        factor_cov=fit.factor_cov,
        latent=for_whole_window(components, fit.series, sd),
        components=components,
        residual=entries.minus_low_rank(components),
        location=fit.location,
        factors=fit.factors,
        series=fit.series,
        total=total,
        count=len(y),
    )


def series_pilot(series: Floats, total: Floats, options: Options) -> Entries:
    """A series that is only rounding beside the variance `total` gets zeros."""
    pilot, live = options.pilot, live_columns(series, total)
    if not live.any():
        return Entries.of(np.zeros((len(total), len(total))), pilot.runner)
    z = series if live.all() else series[:, live]
    entries = (pilot.with_gaps(z) if np.isnan(z).any() else pilot.prepare(z).entries).embedded(live)
    return _projected(entries) if options.project == "joint" else entries


def _projected(entries: Entries) -> Entries:
    require_memory((len(entries), len(entries)), "The projection", 12)
    matrix = nearest_psd(entries.dense(), progress=entries.runner.progress)
    return Entries.of(np.asarray(matrix), entries.runner)


def _positive(variances: Floats) -> Floats:
    if (variances <= 0).any():
        text = "pilot gave no positive variance for the returns {}. Drop those columns, or use "
        raise ColumnsError(Note(text + "another pilot.", np.flatnonzero(variances <= 0)))
    return variances
