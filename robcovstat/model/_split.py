"""Steps 1 and 2 up to thresholding: the covariance as factors plus a dense residual."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._input.table import Table
from .._input.types import Floats
from ..stages._counting import count_from_series
from ..stages._gaps import overlaps
from ..stages._joint import joint_moments
from ..stages._pilot import Pilot
from ..stages._residuals import live_columns, re_estimate, series_covariance, unsound_rows
from ..stages.definite import DefiniteThresholder
from ..stages.latent import for_whole_window, latent_loadings, latent_scores
from ..stages.psd import nearest_psd
from ..stages.regression import regress_assets, residual_series
from ..stages.schur import regress, subtract_low_rank
from ..stages.threshold import Rule

# A factor worth a note shows in any sample of this many assets, which is all that a fit keeps.
_SAMPLED_ASSETS = 128


@dataclass
class Split:
    loadings: Floats
    factor_cov: Floats
    location: Floats
    total: Floats  # each asset's variance
    series: Callable[[], Floats]  # the residuals on the observed factors, which not every fit needs
    residual: Floats
    latent: Floats
    shared: Floats | None = None  # rows behind each entry, if there are gaps
    notes: list[str] = field(default_factory=list)
    factors_remain: Callable[[], bool] = bool  # put off until a summary asks

    def thresholder(self, lowest: float, rule: Rule, n: int) -> DefiniteThresholder:
        scale = None
        if self.shared is not None:  # an entry from fewer rows is noisier
            sd = np.sqrt(np.diag(self.residual))
            scale = np.outer(sd, sd) * np.sqrt(n / np.maximum(self.shared, 1))
        return DefiniteThresholder(self.residual, lowest, rule, scale)


@dataclass(frozen=True)
class Splitter:
    pilot: Pilot
    project: str | None
    strict: bool

    def by_schur(self, y: Table, f: Table) -> Split:
        """The paper's way."""
        p, r = y.values.shape[1], f.values.shape[1]
        joint, location = joint_moments(y.values, f.values, self.pilot)
        total = _positive(np.diag(joint)[:p], y)
        joint = self._projected(joint, "joint")
        loadings, factor_cov = regress(joint, r, f)
        subtract_low_rank(joint, loadings, factor_cov)

        def series(some: slice = np.s_[:]) -> Floats:
            centre = np.concatenate([location[:p][some], location[p:]])
            return residual_series(y.values[:, some], f.values, centre, loadings[some])

        residual = self._projected(joint[:p, :p], "residual")
        split = Split(loadings, factor_cov, location[:p], total, series, residual, np.empty((p, 0)))
        self._repair(split, y)
        some = np.s_[:: -(-p // _SAMPLED_ASSETS)]
        split.factors_remain = partial(_has_factors, series(some), total[some], f.values.copy())
        return split

    def by_series(self, y: Table, f: Table, n_latent: int | str) -> Split:
        """A pilot of the regression residuals, which allows gaps and latent factors."""
        fit = regress_assets(y, f, self.pilot)
        found = fit.count_latent(f.values)
        cov = series_covariance(fit.series, fit.variances, self.pilot)
        total = _positive(np.maximum(fit.variances, np.diag(cov)), y)
        split = Split(
            fit.loadings, fit.factor_cov, fit.location, total, lambda: fit.series,
            self._projected(cov, "joint"), np.empty((len(cov), 0)), overlaps(fit.series),
        )  # fmt: skip
        count = found if isinstance(n_latent, str) else n_latent
        self.remove_latent(split, count, y)
        if count and split.shared is not None:
            sd = np.sqrt(np.diag(split.residual) + (split.latent**2).sum(axis=1))
            split.latent = for_whole_window(split.latent, fit.series, sd)
        split.factors_remain = partial(bool, found > count)
        return split

    def remove_latent(self, split: Split, count: int, y: Table) -> None:
        sd = np.sqrt(np.diag(split.residual))
        split.latent = latent_loadings(split.residual, count, sd, split.shared)
        subtract_low_rank(split.residual, split.latent, np.eye(count))
        split.residual = self._projected(split.residual, "residual")
        self._repair(split, y)

    def _projected(self, matrix: Floats, stage: str) -> Floats:
        if self.project != stage:
            return matrix
        return np.asarray(nearest_psd(matrix, progress=self.pilot.runner.progress))

    def _repair(self, split: Split, y: Table) -> None:
        unsound = unsound_rows(split.residual, split.total, self.strict)
        if not unsound.any():
            return
        series, latent = split.series(), split.latent
        if latent.size:
            sd = np.sqrt(np.diag(split.residual) + (latent**2).sum(axis=1))
            series = series - latent_scores(series / sd, latent / sd[:, None]) @ latent.T
        re_estimate(split.residual, unsound, series, split.total, self.pilot)
        split.notes.append(
            f"the factors explain nearly all of {y.names(unsound)}, so the residual variance there "
            "was re-estimated from the residual series."
        )


def _has_factors(series: Floats, total: Floats, factors: Floats) -> bool:
    return count_from_series(series[:, live_columns(series, total)], factors) > 0


def _positive(variances: Floats, y: Table) -> Floats:
    if (variances <= 0).any():
        raise ValueError(
            f"pilot gave no positive variance for the returns {y.names(variances <= 0)}. "
            "Drop those columns, or use another pilot."
        )
    return variances.copy()
