"""Step 1 and half of Step 2: the pilot, as factors plus a residual not yet thresholded."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._input.memory import require_memory
from .._input.notes import ColumnsError, Note
from .._input.types import Floats, Mask
from .._matrices.entries import Entries
from ..stages._joint import Joint, joint_pilot
from ..stages._latent_missing import at_variance_of_all_rows
from ..stages._least_squares import factor_scores
from ..stages._series import FLOOR, live_columns
from ..stages.latent import latent_loadings
from ..stages.pilots._base import Prepared
from ..stages.psd import nearest_psd
from ..stages.regression import count_in_live, regress_columns
from ..stages.schur import low_rank_root, slopes
from ._options import Options


@dataclass(frozen=True, eq=False)
class Split:
    loadings: Floats  # on the observed factors
    factor_cov: Floats
    latent: Floats  # loadings on factors of unit variance
    components: Floats  # the same, before an incomplete column's are rescaled to all rows
    residual: Entries
    location: Floats
    factors: Floats  # centred
    series: Floats  # the centred columns less the observed factors' part
    total: Floats  # each column's variance
    count: float  # the effective number of rows
    notes: tuple[Note, ...] = ()

    @property
    def series_sd(self) -> Floats:
        """The pilot's standard deviation of each of the `series`."""
        variances = self.residual.diagonal + (self.components**2).sum(axis=1)
        return np.asarray(np.sqrt(np.maximum(variances, FLOOR * self.total)))

    def latent_values(self, used: Mask) -> Floats:
        """The latent factors' value on each row, by Huber's regression on the `used` columns."""
        sd = self.series_sd[used]
        return factor_scores(self.series[:, used] / sd, self.latent[used] / sd[:, None])


Splitter: TypeAlias = Callable[[Floats, Floats, Options], Split]


def split_covariance(y: Floats, f: Floats, options: Options) -> Split:
    """The paper's Schur complement, or with latent factors or NaN a pilot of the residuals."""
    as_in_paper = options.n_latent == 0 and f.size and not np.isnan(y).any()
    return _by_schur(y, f, options) if as_in_paper else split_by_series(y, f, options)


def _by_schur(y: Floats, f: Floats, options: Options) -> Split:
    """B = Σ₁₂ Σ₂₂⁻¹, and the residual Σ₁₁ − Σ₁₂ Σ₂₂⁻¹ Σ₂₁."""
    (p, r), joint = (y.shape[1], f.shape[1]), joint_pilot(y, f, options.pilot)
    if options.project == "joint":
        whole = Entries.of(joint.dense(), joint.returns.runner)
        joint = Joint.of(_projected(whole), joint.location, r)
    loadings, factors = slopes(joint.cross, joint.factor_cov), f - joint.location[p:]
    residual = joint.returns.minus_low_rank(low_rank_root(loadings, joint.factor_cov))
    return Split(
        loadings=loadings,
        factor_cov=joint.factor_cov,
        latent=np.empty((p, 0)),
        components=np.empty((p, 0)),
        residual=_projected(residual) if options.project == "residual" else residual,
        location=joint.location[:p],
        factors=factors,
        series=y - joint.location[:p] - factors @ loadings.T,
        total=_positive(joint.returns.diagonal),
        count=len(y),
    )


def split_by_series(y: Floats, f: Floats, options: Options) -> Split:
    """The pilot of each column's regression residuals, less its leading principal components.

    That is POET (Fan, Liao and Mincheva, 2013), with a robust pilot and on correlations.
    """
    fit, count = regress_columns(y, f, options.pilot), options.n_latent
    entries, centre = series_pilot(fit.series, fit.variances, options)
    # Without factors, this is the pilot's first sight of the columns, and it may centre them anew.
    shift = np.zeros(len(centre)) if f.size else centre
    series = fit.series - shift
    trusted = options.pilot.without_discarded(series) if count else series
    if count == "auto":
        count = count_in_live(trusted, fit.variances, fit.factors)
    total = _positive(np.maximum(fit.variances, entries.diagonal))
    if count:
        entries = entries.held_if_small()
    sd = np.sqrt(np.maximum(entries.diagonal, FLOOR * total))
    components = latent_loadings(entries, count, sd, trusted)
    residual = entries.minus_low_rank(components)
    return Split(
        loadings=fit.loadings,
        factor_cov=fit.factor_cov,
        latent=at_variance_of_all_rows(components, trusted, sd),
        components=components,
        residual=_projected(residual) if options.project == "residual" else residual,
        location=fit.location + shift,
        factors=fit.factors,
        series=series,
        total=total,
        count=len(y),
    )


def series_pilot(series: Floats, total: Floats, options: Options) -> Prepared:
    """The pilot of residuals. One that is only rounding beside the variance `total` gets zeros."""
    pilot, live, centre = options.pilot, live_columns(series, total), np.zeros(len(total))
    if not live.any():
        return Prepared(Entries.of(np.zeros((len(total), len(total))), pilot.runner), centre)
    z = series if live.all() else series[:, live]
    entries, centre[live] = pilot.with_gaps(z) if np.isnan(z).any() else pilot.prepare(z)
    entries = entries.embedded(live)
    return Prepared(_projected(entries) if options.project == "joint" else entries, centre)


def _projected(entries: Entries) -> Entries:
    """The nearest semidefinite matrix in the max norm."""
    require_memory((len(entries), len(entries)), "The projection", 12)
    matrix = nearest_psd(entries.dense(), progress=entries.runner.progress)
    return Entries.of(np.asarray(matrix), entries.runner)


def _positive(variances: Floats) -> Floats:
    if (variances <= 0).any():
        text = "pilot gave no positive variance for the columns {}. Drop those columns, or use "
        raise ColumnsError(Note(text + "another pilot.", np.flatnonzero(variances <= 0)))
    return variances
