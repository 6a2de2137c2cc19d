"""The estimator of Fan, Wang and Zhong, and its extensions."""

from dataclasses import replace

from .._input.dates import periods_per_year
from .._input.messages import warn
from .._input.notes import ColumnsError
from .._input.options import choice
from .._input.panel import as_panel
from .._input.types import Data
from .._kernels.runner import blas_for
from ..model._options import Options
from ..model.result import FactorCovariance
from ..repairs._wrong_prices import screened
from ..risk._calibration import calibrated
from ..risk._level import automatic_halflife
from ..stages.latent import check_n_latent
from ..stages.pilots import PilotLike
from ..stages.threshold import Rule
from ._pipeline import fit_model
from ._reporting import labelled_fit, overfitting, price_notes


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
    calibrate: bool = False,
    repairs: bool = True,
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
        In rows. The factors' covariance and the residuals' overall level follow recent data, while
        loadings and residual correlations use all rows. "auto" is 20 days, 12 weeks or 12 months.
    nan_policy : {"raise", "pairwise"}
        "pairwise" estimates each asset from its own rows, of which it needs 20 more than there are
        factors (or half of a short window), and each residual correlation from the pair's.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.
    shrinkage : float or "auto"
        The weight, from 0 to 1, of a `nonlinear_shrinkage` of the residuals, averaged with their
        latent factors and thresholded part. The residual is then dense. "auto" is ½ up to p = n/2,
        and falls to 0 at p = n.
    calibrate : bool
        Refit five times, walking forward, and add one factor that raises the minimum-variance
        portfolio's predicted risk to what that finds. The columns must share one unit.
    repairs : bool
        Mend what the three steps get wrong: wrong prices, twins, assets that the factors nearly
        explain, close factors, short histories and an indefinite result. False makes none of
        these repairs, whatever `ensure_pd` says.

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
    y, f = as_panel(returns, factors, nan_policy)
    if isinstance(halflife, str):
        choice(halflife, "halflife, unless it is a number,", (None, "auto"))
        halflife = automatic_halflife(periods_per_year(y.index))
    options = Options.checked(
        pilot=pilot,
        tau=tau,
        rule=rule,
        center=center,
        project=project,
        repairs=repairs,
        ensure_pd=ensure_pd,
        n_latent=(0 if f.values.size else "auto") if n_latent is None else n_latent,
        halflife=halflife,
        shrinkage=shrinkage,
        calibrate=calibrate,
        n_jobs=n_jobs,
        progress=progress,
    )
    (n, p), r = y.values.shape, f.values.shape[1]
    check_n_latent(options.n_latent, min(p, n - r - 1) - 1)
    try:
        with blas_for(p):
            values, notes = (y.values, f.values), overfitting(n, r)
            if options.repairs:
                clean = screened(*values, options.pilot.discards_beyond)
                values, notes = (clean.returns, clean.factors), price_notes(clean, y, f) + notes
            model = fit_model(*values, options)
            if options.calibrate:
                model = calibrated(model, *values, options, fit_model)
    except ColumnsError as error:
        raise error.worded(y, f) from None
    model = replace(model, notes=model.notes + notes)
    for note in model.notes:
        if note.advice is not None:
            warn(f"{note.worded(y, f)} {note.advice}")
    return labelled_fit(model, y, f, options)
