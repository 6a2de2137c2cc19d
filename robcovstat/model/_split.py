"""Steps 1 and 2 up to thresholding: the covariance as factors plus a dense residual."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._input.table import Table
from .._input.types import Floats, Mask
from ..stages._counting import count_from_series
from ..stages._gaps import overlaps, patterns
from ..stages._joint import joint_moments
from ..stages._pilot import Pilot
from ..stages._refit import SUSPECT_SHARE, refit_nearly_explained
from ..stages._residuals import FLOOR, live_columns, series_covariance
from ..stages._short_history import short_histories, steadied
from ..stages.definite import DefiniteThresholder
from ..stages.latent import for_whole_window, latent_loadings, resistant_scores
from ..stages.psd import nearest_psd
from ..stages.regression import Regression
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
    short: Mask | None = None
    notes: list[str] = field(default_factory=list)
    factors_remain: Callable[[], bool] = bool  # put off until a summary asks

    def thresholder(self, lowest: float, rule: Rule, n: int) -> DefiniteThresholder:
        scale = None
        if self.shared is not None:  # an entry from fewer rows is noisier
            sd, noise = np.sqrt(np.diag(self.residual)), np.sqrt(n / np.maximum(self.shared, 1))
            if self.short is not None:  # with one prior for all, a threshold goes as the variance
                noise = np.where(self.short[:, None] | self.short, noise**2, noise)
            scale = np.outer(sd, sd) * noise
        return DefiniteThresholder(self.residual, lowest, rule, scale)


@dataclass(frozen=True)
class Splitter:
    pilot: Pilot
    project: str | None

    def by_schur(self, y: Table, f: Table, fit: Regression) -> Split:
        """The paper's way. An asset that the factors nearly explain enters as its residual."""
        p, r = y.values.shape[1], f.values.shape[1]
        live = ~fit.refitted | live_columns(fit.series, fit.variances)
        joint = joint_moments(
            np.where(fit.refitted, fit.series, y.values)[:, live], f.values, self.pilot
        )[0]
        if not live.all():
            used, part, joint = np.r_[live, [True] * r], joint, np.zeros((p + r, p + r))
            joint[np.ix_(used, used)] = part
        total = _positive(fit.variances, y) if r else _positive(np.diag(joint).copy(), y)
        joint = self._projected(joint, "joint")
        loadings, factor_cov = regress(joint, r, f)
        subtract_low_rank(joint, loadings, factor_cov)
        loadings[fit.refitted] += fit.loadings[fit.refitted]
        residual = _floored(self._projected(joint[:p, :p], "residual"), total)
        split = Split(
            loadings,
            factor_cov,
            fit.location,
            total,
            lambda: fit.series,
            residual,
            np.empty((p, 0)),
        )
        _note_refit(split, fit.refitted, y)
        some = np.s_[:: -(-p // _SAMPLED_ASSETS)]
        sample = fit.series[:, some].copy()
        split.factors_remain = partial(_has_factors, sample, total[some], f.values.copy())
        return split

    def by_series(self, y: Table, f: Table, fit: Regression, n_latent: int | str) -> Split:
        """A pilot of the regression residuals, which allows gaps and latent factors."""
        found = fit.count_latent(f.values)
        cov = series_covariance(fit.series, fit.variances, self.pilot)
        total = _positive(np.maximum(fit.variances, np.diag(cov)), y)
        split = Split(
            fit.loadings.copy(), fit.factor_cov, fit.location, total, lambda: fit.series,
            self._projected(cov, "joint"), np.empty((len(cov), 0)), overlaps(fit.series),
        )  # fmt: skip
        _note_refit(split, fit.refitted, y)
        count = found if isinstance(n_latent, str) else n_latent
        short = short_histories(fit.series, f.values.shape[1] + count)
        split.short = short if short.any() else None
        self.remove_latent(split, count, y, f.values - self.pilot.location(f.values))
        split.factors_remain = partial(bool, found > count)
        return split

    def remove_latent(self, split: Split, count: int, y: Table, f: Floats | None = None) -> None:
        """With the centred factors `f`, short histories also get new loadings on those."""
        series, sd = split.series(), np.sqrt(np.diag(split.residual))
        removed = latent_loadings(split.residual, count, sd, split.shared)
        gaps = count and split.shared is not None
        split.latent = for_whole_window(removed, series, sd) if gaps else removed.copy()
        left = sd**2 - (removed**2).sum(axis=1)
        short = np.zeros(len(sd), dtype=bool) if split.short is None else split.short
        if short.any() or (left < SUSPECT_SHARE * sd**2).any():
            long = ~short if (~short).sum() > count else np.ones_like(short)
            scores = resistant_scores((series / sd)[:, long], (split.latent / sd[:, None])[long])
            refitted = self._refit(split, scores, left, sd, ~short)
            _note_refit(split, refitted, y)
            own, variances = series - scores @ split.latent.T, np.empty(0)
            if short.any():
                own, variances = _steady(split, own, scores, f)
                split.notes.append(
                    f"the history of {y.names(short)} is short, so loadings there were drawn "
                    "towards the other assets', and variances allow for their error."
                )
            if (replaced := refitted | short).any():
                cov = series_covariance(np.where(replaced, own, series), split.total, self.pilot)
                split.residual[replaced], split.residual[:, replaced] = (
                    cov[replaced],
                    cov[replaced].T,
                )
                removed[replaced] = 0
                scale = np.ones(len(sd))
                scale[short] = np.sqrt(
                    np.maximum(variances, FLOOR * split.total[short]) / np.diag(cov)[short]
                )
                split.residual *= np.outer(scale, scale)
        subtract_low_rank(split.residual, removed, np.eye(count))
        split.residual = _floored(self._projected(split.residual, "residual"), split.total)

    def _refit(self, split: Split, scores: Floats, left: Floats, sd: Floats, among: Mask) -> Mask:
        series, refitted = split.series(), np.zeros(len(sd), dtype=bool)
        suspects = np.flatnonzero(among & (left < SUSPECT_SHARE * sd**2))
        for rows, some in patterns(series[:, suspects]):
            assets, count = suspects[some], scores.shape[1]
            refit = refit_nearly_explained(
                series[np.ix_(rows, assets)], scores[rows], split.latent[assets], np.eye(count),
                left[assets], sd[assets] ** 2, self.pilot,
            )  # fmt: skip
            again = assets[refit.columns]
            split.latent[again], refitted[again] = refit.loadings, True
        return refitted

    def _projected(self, matrix: Floats, stage: str) -> Floats:
        if self.project != stage:
            return matrix
        return np.asarray(nearest_psd(matrix, progress=self.pilot.runner.progress))


def _steady(split: Split, left: Floats, scores: Floats, f: Floats | None) -> tuple[Floats, Floats]:
    """Give short histories their new loadings; return all residual series, and their variances."""
    r = 0 if f is None else f.shape[1]
    root = np.linalg.cholesky(split.factor_cov[:r, :r])
    loadings = split.latent
    if f is not None:
        scores = np.hstack([np.linalg.solve(root, f.T).T, scores])
        loadings = np.hstack([split.loadings @ root, loadings])
    new = steadied(left, scores, loadings, split.short)
    left[:, new.assets] -= scores @ (new.loadings - loadings[new.assets]).T
    split.latent[new.assets] = new.loadings[:, r:]
    if r:
        split.loadings[new.assets] = np.linalg.solve(root.T, new.loadings[:, :r].T).T
    return left, new.variances


def _floored(residual: Floats, total: Floats) -> Floats:
    """A residual variance that is only rounding gets the floor, and no correlations."""
    empty = np.flatnonzero(np.diag(residual) <= FLOOR * total)
    residual[empty] = residual[:, empty] = 0
    residual[empty, empty] = FLOOR * total[empty]
    return residual


def _note_refit(split: Split, refitted: Mask, y: Table) -> None:
    if refitted.any():
        split.notes.append(
            f"the factors explain nearly all of {y.names(refitted)}, so loadings and residual "
            "variances there were re-estimated from the residual series."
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
