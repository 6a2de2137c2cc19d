"""Loadings and residual series, each asset from its own rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._input.frames import is_shown
from .._input.notes import ColumnsError
from .._input.panel import as_panel, input_order
from .._input.table import labelled, read_table
from .._input.types import Data, Floats, LikeInput, Mask
from .._kernels.runner import Runner
from ._cells import wrong_factor_values, wrong_residuals
from ._counting import count_from_series
from ._joint import Joint, joint_pilot, own_row_moments
from ._refit import refit_nearly_explained
from ._series import live_columns
from .pilots import Pilot, PilotLike, as_pilot
from .schur import slopes


@dataclass(frozen=True, eq=False)
class RegressionResiduals:
    """The result of `regression_residuals`."""

    loadings: LikeInput
    residuals: LikeInput
    factor_cov: LikeInput
    n_latent: int


@dataclass(frozen=True, eq=False)
class Regression:
    returns: Floats
    factors: Floats
    centred_factors: Floats
    loadings: Floats
    series: Floats  # the centred returns less the factors' part
    factor_cov: Floats
    location: Floats
    variances: Floats  # of the returns; zero where no pilot was run on them
    left: Floats  # of those, what the Schur complement leaves
    refitted: Mask  # assets that the factors nearly explain
    joint: Joint | None  # the pilot behind all the loadings, if there is just one

    @classmethod
    def of_residuals(cls, series: Floats, variances: Floats) -> "Regression":
        """Centred series, with no factors to take out of them."""
        n, p = series.shape
        none, zeros = np.empty((n, 0)), np.zeros(p)
        return cls(
            series, none, none, np.empty((p, 0)), series, np.empty((0, 0)), zeros, variances,
            zeros, zeros.astype(bool), None,
        )  # fmt: skip

    def without_wrong_cells(self, pilot: Pilot) -> "Regression":
        """With zeros in the series and the factors, where the pilot takes a cell for wrong."""
        if (limit := pilot.discards_beyond) is None:
            return self
        shares = np.where(self.refitted, 0, self.left / np.maximum(self.variances, 1e-300))
        spoilt = wrong_factor_values(self.factors, self.returns, limit)
        wrong = wrong_residuals(self.series, self.returns, shares, limit)
        wrong |= spoilt.any(axis=1, keepdims=True) & ~np.isnan(self.series)
        factors = np.where(spoilt, 0.0, self.centred_factors)
        return replace(self, centred_factors=factors, series=np.where(wrong, 0.0, self.series))

    def count_latent(self) -> int:
        live = live_columns(self.series, self.variances)
        series = self.series if live.all() else self.series[:, live]
        return count_from_series(series, self.centred_factors)


def regress_assets(y: Floats, f: Floats, pilot: Pilot) -> Regression:
    if not f.size:
        location = pilot.location(y)
        centred = Regression.of_residuals(y - location, np.zeros(y.shape[1]))
        return replace(centred, returns=y, location=location)
    moments, joint = own_row_moments(y, f, pilot)
    complete = np.flatnonzero(~np.isnan(y).any(axis=0)) if joint is None else [0]
    if len(complete):
        factor_cov, centre = moments.x_cov[complete[0]], moments.x_location[complete[0]]
    else:
        alone = joint_pilot(y[:, :0], f, pilot)
        factor_cov, centre = alone.factor_cov, alone.location
    first = slopes(moments.cross, moments.x_cov)
    left = moments.variances - (first * moments.cross).sum(axis=1)
    loadings, refitted = refit_nearly_explained(
        y, f, first, factor_cov, left, moments.variances, pilot
    )
    series = y - (moments.y_location - ((moments.x_location - centre) * loadings).sum(axis=1))
    series -= (f - centre) @ loadings.T
    if refitted.any():  # the two centres differ by more than such a residual's size
        series[:, refitted] -= pilot.location(series[:, refitted])
    return Regression(
        y, f, f - centre, loadings, series, factor_cov, moments.y_location, moments.variances,
        left, refitted, None if refitted.any() else joint,
    )  # fmt: skip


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
    returns : (n, p) array or DataFrame
        Excess returns, if the factors are. NaN marks a gap.
    factors : (n, r) array, Series or DataFrame
        Matched to the returns by date if both are labelled, and else by position.
    pilot : {"huber", "kendall", "sample", "catoni", "median_of_means", "wrapped"} or callable
        The estimate of the joint covariance of returns and factors. A function maps an (n, d) array
        without NaN to a (d, d) matrix, and does its own centring.
    center : bool
        Subtract each column's centre first. False takes the means to be zero.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.

    Returns
    -------
    RegressionResiduals
        ``loadings`` (p, r), ``residuals`` (n, p), ``factor_cov`` from all rows, and ``n_latent``,
        the number of factors that `factor_covariance` would find in the residuals.

    References
    ----------
    - Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
      https://doi.org/10.1016/j.jeconom.2018.09.003
    - Fan, Guo and Zheng (2022), Journal of the American Statistical Association 117, 852-861.
      https://doi.org/10.1080/01621459.2020.1825448

    Examples
    --------
    >>> f = np.random.default_rng(0).standard_normal(500)
    >>> y = 2 * f + np.random.default_rng(1).standard_t(3, size=500) / 10
    >>> regression_residuals(y, f, pilot="sample").loadings.round(1)
    array([[2.]])
    """
    method = as_pilot(pilot, center, Runner.checked(n_jobs, False))
    given_y = read_table(returns, "returns")
    given_f = None if factors is None else read_table(factors, "factors")
    y, f = as_panel(given_y.as_data(), None if given_f is None else given_f.as_data(), "pairwise")
    try:
        fit = regress_assets(y.values, f.values, method)
    except ColumnsError as error:
        raise error.worded(y, f) from None
    names = pd.RangeIndex(f.values.shape[1]) if f.columns is None else f.columns
    return RegressionResiduals(
        labelled(fit.loadings, y.columns, names),
        y.like(fit.series) if is_shown(y.columns) else fit.series[input_order(y, given_y, given_f)],
        labelled(fit.factor_cov, None if y.columns is None else names),
        fit.without_wrong_cells(method).count_latent(),
    )
