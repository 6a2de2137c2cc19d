"""Loadings and residual series, each column from its own rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.frames import is_shown
from .._input.notes import ColumnsError
from .._input.panel import as_panel, input_order
from .._input.table import labelled, to_data, to_table
from .._input.types import Data, Floats, LikeInput
from .._kernels.runner import Runner
from ._counting import count_from_series
from ._joint import own_row_moments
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
    factors: Floats  # centred
    loadings: Floats
    series: Floats  # the centred returns less the factors' part
    factor_cov: Floats
    location: Floats
    variances: Floats  # of the returns; zero without factors, where no pilot is run on them


def count_in_live(series: Floats, variances: Floats, factors: Floats) -> int:
    """The latent factors in the series that hold more than rounding, beside `variances`."""
    live = live_columns(series, variances)
    return count_from_series(series if live.all() else series[:, live], factors)


def regress_columns(y: Floats, f: Floats, pilot: Pilot) -> Regression:
    """b = Σ₂₂⁻¹ Σ₂₁ for each column, from the pilot of its own rows."""
    if not f.size:
        location, p = pilot.location(y), y.shape[1]
        return Regression(
            f, np.empty((p, 0)), y - location, np.empty((0, 0)), location, np.zeros(p)
        )
    moments, complete = own_row_moments(y, f, pilot), ~np.isnan(y).any(axis=0)
    # The factors' own moments are those that any column with no missing values met.
    whole = moments if complete.any() else own_row_moments(y[:, :0], f, pilot)
    factor_cov, centre = whole.x_cov[complete.argmax()], whole.x_location[complete.argmax()]
    loadings = slopes(moments.cross, moments.x_cov)
    series = y - (moments.y_location - ((moments.x_location - centre) * loadings).sum(axis=1))
    series -= (f - centre) @ loadings.T
    return Regression(
        f - centre, loadings, series, factor_cov, moments.y_location, moments.variances
    )


def regression_residuals(
    returns: Data,
    factors: Data,
    *,
    pilot: PilotLike = "huber",
    center: bool = True,
    n_jobs: int | None = None,
) -> RegressionResiduals:
    """Each asset's loadings ``b = Σ₂₂⁻¹ Σ₂₁`` and its series ``uₜ = yₜ − bᵀfₜ``, at a pilot's cost.

    Missing values are allowed: an asset's loadings come from the pilot of its own rows, and its
    residuals are NaN where its returns are. A pilot of the residuals stands in for the Schur
    complement. Like every stage, it makes none of the repairs of `factor_covariance`.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        Excess returns, if the factors are. NaN marks a missing value.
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
    given_y = to_data(returns, "data")
    given_f = None if factors is None else to_table(factors, "factors")
    y, f = as_panel(given_y.as_data(), None if given_f is None else given_f.as_data(), "pairwise")
    try:
        fit = regress_columns(y.values, f.values, method)
    except ColumnsError as error:
        raise error.worded(y, f) from None
    names = pd.RangeIndex(f.values.shape[1]) if f.columns is None else f.columns
    return RegressionResiduals(
        labelled(fit.loadings, y.columns, names),
        y.like(fit.series) if is_shown(y.columns) else fit.series[input_order(y, given_y, given_f)],
        labelled(fit.factor_cov, None if y.columns is None else names),
        count_in_live(method.without_discarded(fit.series), fit.variances, fit.factors),
    )
