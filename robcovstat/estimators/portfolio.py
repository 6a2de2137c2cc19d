"""The one call for portfolios."""

from typing import Any

from .._input.types import Data
from .._input.weights import Strategy
from ..model.result import FactorCovariance
from .factor import factor_covariance

PORTFOLIO_OPTIONS: dict[str, Any] = {
    "n_latent": "auto",
    "tau": "cv",
    "halflife": "auto",
    "shrinkage": "auto",
    "memory": "auto",
}


def portfolio_covariance(
    returns: Data, factors: Data | None = None, *, calibrate: bool | Strategy = True, **options: Any
) -> FactorCovariance:
    """Estimate the next period's covariance of assets, for building and sizing portfolios.

    This is our best setting of `factor_covariance`, and is free to improve between releases. Today
    it is ``n_latent="auto", tau="cv", halflife="auto", memory="auto", shrinkage="auto",
    calibrate=True``. Pass all the history that you have: old rows fade.

    The predicted risk is meant to come true for portfolios that were not optimised, and for those
    that minimise variance. For any other optimiser, pass it as `calibrate`.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        Returns in one unit, with at least 20 rows. Undated rows are taken as days, oldest first.
    factors : (n, r) array, Series or DataFrame, optional
        Observed factors, such as the market's return. Latent ones are found either way.
    calibrate : bool or callable
        Raise the predicted risk of the minimum-variance portfolio, or of the one that a strategy
        ``(estimate, past returns) -> weights`` gives, to what walking forward finds.
    **options
        Any keyword of `factor_covariance`, such as ``min_obs=60`` for a ragged panel.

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
    >>> from robcovstat import min_variance_weights, simulate_factor_model
    >>> market = simulate_factor_model(252, 50, df=4, rng=0)
    >>> fit = portfolio_covariance(market.returns, market.factors)
    >>> min_variance_weights(fit).shape, fit.calibration >= 1
    ((50,), True)
    """
    if "halflife" in options and options["halflife"] is None:  # which asks for a flat window
        options.setdefault("memory", None)
    return factor_covariance(returns, factors, calibrate=calibrate, **PORTFOLIO_OPTIONS | options)
