"""The estimator of Fan, Wang and Zhong, and its extensions."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

import pandas as pd

from .._input.dates import periods_per_year
from .._input.messages import warn
from .._input.notes import ColumnsError
from .._input.options import choice, integer
from .._input.panel import as_panel, usable_assets
from .._input.table import Table, gap_remedy_for
from .._input.types import Data, Floats, Mask
from .._input.weights import Strategy, read_weights
from .._kernels.runner import blas_for
from ..model._model import Model
from ..model._options import Options
from ..model.result import FactorCovariance
from ..repairs._wrong_prices import screened
from ..risk._calibration import Calibration, Chooser, least_risk_of_one_kind
from ..risk._horizon import check_history
from ..risk._level import automatic_halflife
from ..risk._memory import MEMORY_IN_HALFLIVES
from ..stages.latent import check_n_latent
from ..stages.pilots import PilotLike
from ..stages.threshold import Rule
from ._pipeline import fit_model
from ._reporting import labelled_fit, lag_notes, overfitting, price_notes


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
    repairs: bool = True,
    memory: float | str | None = None,
    horizon: int = 1,
    min_obs: int | None = None,
) -> FactorCovariance:
    """Estimate the covariance of heavy-tailed returns under an approximate factor model.

    The estimate is ``Σ₁₂ Σ₂₂⁻¹ Σ₂₁ + threshold(Σ₁₁ − Σ₁₂ Σ₂₂⁻¹ Σ₂₁)``, from a robust pilot Σ of the
    returns and the factors together, at O(n p²) cost. With observed factors and
    ``repairs=False`` that is the paper's estimator; the default departs from it only as the
    result's ``repairs`` says. For portfolios, call `portfolio_covariance` instead.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        Excess returns, if the factors are. Undated rows must be oldest first for `halflife`.
    factors : (n, r) array, Series or DataFrame, optional
        Matched to the returns by date if both are labelled, and else by position.
    pilot : {"huber", "kendall", "sample", "catoni", "median_of_means", "wrapped"} or callable
        The entry-wise estimate of Step 1. "wrapped" is for data with many bad cells.
        A function maps an (n, d) array without NaN to a (d, d) matrix, and does its own centring.
    tau : float or "cv", optional
        The threshold on residual correlations; by default ``2 sqrt(log p / n)``. "cv" chooses it by
        cross-validation on five contiguous blocks, of at most 1,000 assets.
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
        In rows. The factors' covariance and the residual variances follow recent data; each
        asset leaves the common level as far as its own rows give evidence. "auto" is 20 days,
        12 weeks or 12 months.
    nan_policy : {"raise", "pairwise"}
        "pairwise" estimates each asset from its own rows, of which it needs 20 more than there are
        factors (or half of a short window), and each residual correlation from the pair's.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.
    shrinkage : float or "auto"
        The weight, from 0 to 1, of a `nonlinear_shrinkage` of the residuals, averaged with their
        thresholded covariance, which is then dense. "auto" is ½ up to p = n/2, and 0 from p = n.
    calibrate : bool or callable
        Refit five times, walking forward, and add one factor that raises a portfolio's predicted
        risk to what that finds. True takes minimum variance, without any bills or bonds among
        stocks. A strategy maps ``(estimate, past returns)`` to weights, as in `backtest`; for
        tracking error, it returns the weights less the benchmark's. Columns must share one unit.
    repairs : bool
        Mend what the three steps get wrong: wrong prices, twins, assets that the factors nearly
        explain, close factors, short histories and an indefinite result. False makes none of
        these repairs, whatever `ensure_pd` says.
    memory : float or "auto", optional
        In rows: the half-life of a row's weight in the loadings and the correlations. With
        `halflife`, turbulent rows count for less, and loadings follow each asset's recent risk.
        "auto" is six automatic half-lives, or 120 days.
    horizon : int
        Estimate the covariance of returns summed over so many rows, divided by that number. It is
        for markets that close hours apart, and for stale prices.
    min_obs : int, optional
        Leave out the assets with fewer returns, or with none that vary, and list them in the
        result's ``dropped``. Gaps are then handled as by ``nan_policy="pairwise"``.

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
    dropped = None
    if min_obs is not None:
        y, f, dropped = usable_assets(returns, factors, integer(min_obs, "min_obs", 0))
        returns, factors = y.as_data(), f.as_data() if f.values.size else None
        nan_policy = "pairwise" if gap_remedy_for(nan_policy) else nan_policy
    y, f = as_panel(returns, factors, nan_policy, has_min_obs=True)
    options = Options.checked(
        pilot=pilot,
        tau=tau,
        rule=rule,
        center=center,
        project=project,
        repairs=repairs,
        ensure_pd=ensure_pd,
        n_latent=(0 if f.values.size else "auto") if n_latent is None else n_latent,
        halflife=_in_rows(halflife, "halflife", 1, y, horizon),
        memory=_in_rows(memory, "memory", MEMORY_IN_HALFLIVES, y, horizon),
        horizon=horizon,
        shrinkage=shrinkage,
        calibrate=calibrate,
        n_jobs=n_jobs,
        progress=progress,
    )
    (n, p), r = y.values.shape, f.values.shape[1]
    check_n_latent(options.n_latent, min(p, n - r - 1) - 1)
    check_history(y, r, options.horizon)
    try:
        with blas_for(p):
            values, notes = (y.values, f.values), overfitting(n, r)
            if options.repairs:
                clean = screened(*values, options.pilot.discards_beyond, options.pilot.runner)
                values, notes = (clean.returns, clean.factors), price_notes(clean, y, f) + notes
            if options.horizon == 1:
                notes += lag_notes(*values, options.pilot.runner)
            model = fit_model(*values, options)
            if options.calibrate:
                choose = _chooser(calibrate, y, f, options)
                model = Calibration(*values, options, fit_model, choose).applied(model)
    except ColumnsError as error:
        raise error.worded(y, f) from None
    model = replace(model, notes=model.notes + notes)
    for note in model.notes:
        if note.advice is not None:
            warn(f"{note.worded(y, f)} {note.advice}")
    return labelled_fit(model, y, f, options, _name_of(calibrate), dropped)


def _in_rows(
    given: float | str | None, name: str, halflives: int, y: Table, horizon: int
) -> float | None:
    if not isinstance(given, str):
        return given
    choice(given, f"{name}, unless it is a number,", (None, "auto"))
    return halflives * automatic_halflife(periods_per_year(y), integer(horizon, "horizon", 1))


def _name_of(calibrate: bool | Strategy) -> str | None:
    if not callable(calibrate):
        return None
    function = getattr(calibrate, "func", calibrate)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _chooser(calibrate: bool | Strategy, y: Table, f: Table, options: Options) -> Chooser:
    if not callable(calibrate):
        return least_risk_of_one_kind

    def choose(model: Model, rows: int, assets: Mask) -> Floats:
        """As a backtest would call it: on copies, with only the assets that could be fitted."""
        past = y.rows(slice(rows)).among(assets)
        estimate = labelled_fit(replace(model, notes=()), past, f.rows(slice(rows)), options)
        chosen = calibrate(deepcopy(estimate), past.like(past.values))
        if isinstance(chosen, Mapping | pd.Series) and y.columns is not None:
            return read_weights(chosen, y)[assets]  # it may name one that was not listed yet
        return read_weights(chosen, past)

    return choose
