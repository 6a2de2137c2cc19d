"""The estimator of Fan, Wang and Zhong, and its extensions."""

from dataclasses import replace
from typing import Any

from .._input.notes import ColumnsError
from .._input.panel import Panel, Subject, usable_panel
from .._input.types import Data
from .._input.weights import Strategy
from .._kernels.runner import blas_for
from ..forecast._call import forecast_fit
from ..forecast._prices import without_wrong_prices
from ..forecast._settings import asks_for_forecast
from ..model._dropped import dropped_correlation_notes
from ..model._labelling import Method, labelled_fit, overfitting
from ..model._missingness import dependent_missingness_notes
from ..model._options import SAMPLE_REPAIRS, Options, Repairs
from ..model._persistence import persistence_notes
from ..model._variance_check import extreme_value_notes, variance_notes
from ..model.result import FactorCovariance
from ..repairs._repaired import fit_sample
from ..stages.pilots import PilotLike
from ..stages.threshold import Rule


def factor_covariance(
    returns: Data,
    factors: Data | None = None,
    *,
    pilot: PilotLike = "huber",
    tau: float | str | None = None,
    rule: str | Rule = "soft",
    center: bool = True,
    project: str | None = None,
    ensure_pd: bool = True,
    n_latent: int | str | None = None,
    halflife: float | str | None = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
    shrinkage: float | str = 0.0,
    calibrate: bool | Strategy = False,
    repairs: Repairs = True,
    memory: float | str | None = None,
    horizon: int = 1,
    min_obs: int | None = None,
    prices: bool | None = None,
) -> FactorCovariance:
    """Estimate the covariance of a heavy-tailed sample under an approximate factor model.

    The estimate is ``Σ₁₂ Σ₂₂⁻¹ Σ₂₁ + threshold(Σ₁₁ − Σ₁₂ Σ₂₂⁻¹ Σ₂₁)``, from a robust pilot Σ of the
    columns and the factors together, at O(n p²) cost. With observed factors and
    ``repairs=False`` that is the paper's estimator; the default departs from it only as the
    result's ``repairs`` says. Without factors or with few columns, try `tuned_covariance`; for
    portfolios, `portfolio_covariance`.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        The sample, one row an observation. Returns should be in excess, if the factors are.
    factors : (n, r) array, Series or DataFrame, optional
        Matched to the returns by date if both are labelled, and else by position.
    pilot : {"huber", "kendall", "sample", "catoni", "median_of_means", "wrapped"} or callable
        The entry-wise estimate of Step 1. "wrapped" is for data with many gross values.
        A function maps an (n, d) array without NaN to a (d, d) matrix, and does its own centring.
        It may return its location too: as a pair, or in a result such as scikit-learn's or R's.
    tau : float or "cv", optional
        The threshold on residual correlations; by default ``2 sqrt(log p / n)``. "cv" chooses it by
        cross-validation on five contiguous blocks, of at most 1,000 columns.
    rule : {"soft", "hard", "scad", "adaptive_lasso"} or callable
        How an entry that reaches its threshold is shrunk; `adaptive_threshold` has the formulas. A
        function maps vectors ``(values, thresholds)`` to the new values.
    center : bool
        False takes the means to be zero, as the paper does.
    project : {None, "joint", "residual"}
        Apply `nearest_psd` to the pilot or to the residual, before thresholding.
    ensure_pd : bool
        The repair that thresholds with `definite_threshold`. It warns if it raises your `tau`.
    n_latent : int or "auto", optional
        Latent factors to take from the residual; by default 0 with factors and "auto" without.
    halflife : float or "auto", optional
        In rows. With this, `memory`, `horizon` or `calibrate`, the call is the forecast of
        `portfolio_covariance` around the three steps, and undated rows must be oldest first.
        Variances then follow recent rows. "auto" is 20 days, 12 weeks or 12 months.
    nan_policy : {"raise", "pairwise"}
        "pairwise" estimates each column from its own rows, of which it needs 20 more than there are
        factors (or half of a short window), and each residual correlation from the pair's. That
        needs values missing completely at random; if they are not, use `tuned_covariance`.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.
    shrinkage : float or "auto"
        The weight, from 0 to 1, of a `nonlinear_shrinkage` of the residuals, averaged with their
        thresholded covariance, which is then dense. "auto" is ½ up to p = n/2, and 0 from p = n.
    calibrate : bool or callable
        Refit three times, walking forward, and add one factor that raises a portfolio's predicted
        risk to what that finds. True takes minimum variance, without any bills or bonds among
        stocks. A strategy maps ``(estimate, past returns)`` to weights, as in `backtest`; for
        tracking error, it returns the weights less the benchmark's. Columns must share one unit.
    repairs : bool, or names
        Mend what the three steps get wrong. True is "close factors", "nearly explained", "short
        history", "definiteness" and "twins". A forecast adds "wrong price", "thin trading" and
        "fund"; a sample gets the first two by name. False makes none, whatever `ensure_pd` says.
    memory : float or "auto", optional
        In rows: the half-life of a row's weight in the loadings and the correlations. With
        `halflife`, turbulent rows count for less, and loadings follow each asset's recent risk.
        "auto" is six automatic half-lives, or 120 days.
    horizon : int
        Estimate the covariance of returns summed over so many rows, divided by that number. It is
        for markets that close hours apart, and for stale prices.
    min_obs : int, optional
        Leave out the columns with fewer values, or with none that vary, and list them in the
        result's ``dropped``. Missing values are then handled as by ``nan_policy="pairwise"``.
    prices : False, optional
        Say that the columns are not prices. By default a table most of whose columns wander like
        prices gets a warning, or an error if its rows are dated.

    Returns
    -------
    FactorCovariance

    References
    ----------
    - Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
      https://doi.org/10.1016/j.jeconom.2018.09.003
    - Fan, Liao and Mincheva (2013), Journal of the Royal Statistical Society, Series B 75, 603-680.
      https://doi.org/10.1111/rssb.12016
    - Fan, Guo and Zheng (2022), Journal of the American Statistical Association 117, 852-861.
      https://doi.org/10.1080/01621459.2020.1825448
    - Ledoit and Wolf (2022), Bernoulli 28, 1519-1547. https://doi.org/10.3150/20-BEJ1315

    Examples
    --------
    >>> from robcovstat import simulate_factor_model
    >>> market = simulate_factor_model(200, 400, df=3, rng=0)
    >>> factor_covariance(market.returns, market.factors)
    FactorCovariance(n_assets=400, n_factors=3, n_latent=0, n_obs=200, tau=0.3462)
    >>> factor_covariance(market.returns).n_latent
    3
    """
    steps: dict[str, Any] = {
        "pilot": pilot, "tau": tau, "rule": rule, "center": center, "project": project,
        "ensure_pd": ensure_pd, "n_latent": n_latent, "shrinkage": shrinkage, "repairs": repairs,
        "n_jobs": n_jobs, "progress": progress,
    }  # fmt: skip
    time: dict[str, Any] = {
        "halflife": halflife, "memory": memory, "horizon": horizon, "calibrate": calibrate,
    }  # fmt: skip
    if asks_for_forecast(**time):
        missing: dict[str, Any] = {"nan_policy": nan_policy, "min_obs": min_obs, "prices": prices}
        return forecast_fit(returns, factors, structure="three_steps", **missing, **time, **steps)
    panel = usable_panel(returns, factors, nan_policy, min_obs, Subject.checked(False, prices))
    return _fit_of_sample(panel, Options.checked(panel, SAMPLE_REPAIRS, **steps))


def _fit_of_sample(panel: Panel, options: Options) -> FactorCovariance:
    try:
        with blas_for(panel.returns.values.shape[1]):
            y, f, notes = without_wrong_prices(panel, options)
            model = fit_sample(y, f, options)
    except ColumnsError as error:
        raise error.worded(panel.returns, panel.factors) from None
    notes += overfitting(*f.shape) + variance_notes(model.matrix.variances, y)
    notes += extreme_value_notes(y, model.location, options.pilot) + options.pilot.notes(y)
    notes += dependent_missingness_notes(panel.returns)
    # A pilot that resists many outliers is meant to differ from the plain correlations.
    if options.tau is None and options.pilot.center and not options.pilot.resists_a_share:
        notes += dropped_correlation_notes(model, y)
    if options.n_latent == "auto":
        notes += persistence_notes(model)
    return labelled_fit(replace(model, notes=model.notes + notes), panel, Method.of(options))
