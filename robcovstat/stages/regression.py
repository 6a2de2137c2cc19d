"""Loadings and residual series, each asset from its own rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.panel import as_panel, check_factors
from .._input.table import Table, labelled
from .._input.types import Data, Floats, Mask
from ._counting import count_from_series
from ._gaps import patterns
from ._joint import joint_moments
from ._pilot import Pilot, PilotLike, make_runner
from ._refit import refit_nearly_explained
from ._residuals import live_columns
from .schur import regress


@dataclass(frozen=True, eq=False)
class RegressionResiduals:
    """The result of `regression_residuals`."""

    loadings: Data
    residuals: Data
    factor_cov: Data
    n_latent: int


@dataclass(frozen=True)
class Regression:
    loadings: Floats
    series: Floats
    factor_cov: Floats
    location: Floats
    variances: Floats  # of the returns; zero without factors, where no pilot is run
    refitted: Mask  # assets that the factors nearly explain

    def count_latent(self, factors: Floats) -> int:
        return count_from_series(self.series[:, live_columns(self.series, self.variances)], factors)


def residual_series(y: Floats, f: Floats, location: Floats, loadings: Floats) -> Floats:
    """`location` is that of the returns and then the factors."""
    return y - location[: len(loadings)] - (f - location[len(loadings) :]) @ loadings.T


def regress_assets(y: Table, f: Table, pilot: Pilot) -> Regression:
    (n, p), r = y.values.shape, f.values.shape[1]
    loadings, variances, location = np.zeros((p, r)), np.zeros(p), np.zeros(p)
    refitted = np.zeros(p, dtype=bool)
    if not r:
        location = pilot.location(y.values)
        series = y.values - location
        return Regression(loadings, series, np.empty((0, 0)), location, variances, refitted)
    series = np.full((n, p), np.nan)
    factor_cov = None
    # A late listing must meet the factors' moments of its own period, not those of the whole
    # window.
    for rows, assets in patterns(y.values):
        own_y, own_f = y.values[np.ix_(rows, assets)], f.values[rows]
        if len(rows) < n:
            check_factors(Table(own_f, f"factors, on the rows of {y.names(assets)},", f.columns))
        joint, centre = joint_moments(own_y, own_f, pilot)
        loadings[assets], own_cov = regress(joint, r, f)
        variances[assets], location[assets] = np.diag(joint)[:-r], centre[:-r]
        first, total = loadings[assets], variances[assets]
        left = total - (first @ own_cov * first).sum(axis=1)
        refit = refit_nearly_explained(own_y, own_f, first, own_cov, left, total, pilot)
        again = assets[refit.columns]
        loadings[again], refitted[again] = refit.loadings, True
        own = residual_series(own_y, own_f, centre, loadings[assets])
        if again.size:  # the two centres differ by more than such a residual's size
            own[:, refit.columns] -= pilot.location(own[:, refit.columns])
        series[np.ix_(rows, assets)] = own
        factor_cov = own_cov if len(rows) == n else factor_cov
    if factor_cov is None:
        factor_cov = regress(joint_moments(np.empty((n, 0)), f.values, pilot)[0], r, f)[1]
    return Regression(loadings, series, factor_cov, location, variances, refitted)


def regression_residuals(
    returns: Data,
    factors: Data,
    *,
    pilot: PilotLike = "huber",
    center: bool = True,
    n_jobs: int | None = None,
) -> RegressionResiduals:
    """Each asset's loadings ``b = Σ₂₂⁻¹ Σ₂₁`` and its series ``uₜ = yₜ − bᵀfₜ``, at a pilot's cost.

    Gaps are allowed: an asset's loadings come from the pilot of its own rows, and its residuals are
    NaN where its returns are. A pilot of the residuals stands in for the Schur complement.

    Parameters
    ----------
    returns, factors, pilot, center, n_jobs
        As in `factor_covariance`.

    Returns
    -------
    RegressionResiduals
        ``loadings`` (p, r), ``residuals`` (n, p), ``factor_cov`` from all rows, and ``n_latent``,
        the number of factors that `factor_covariance` would find in the residuals.

    Examples
    --------
    >>> f = np.random.default_rng(0).standard_normal(500)
    >>> y = 2 * f + np.random.default_rng(1).standard_t(3, size=500) / 10
    >>> regression_residuals(y, f, pilot="sample").loadings.round(1)
    array([[2.]])
    """
    method = Pilot(pilot, center, make_runner(n_jobs, False))
    y, f = as_panel(returns, factors, "pairwise")
    fit = regress_assets(y, f, method)
    names = pd.RangeIndex(f.values.shape[1]) if f.columns is None else f.columns
    return RegressionResiduals(
        labelled(fit.loadings, y.columns, names),
        y.like(fit.series),
        labelled(fit.factor_cov, None if y.columns is None else names),
        fit.count_latent(f.values),
    )
