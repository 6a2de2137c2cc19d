"""The one call for portfolios."""

import inspect
from typing import Any

from .._input.messages import listing
from .._input.options import choice
from .._input.types import Data
from .._input.weights import Strategy
from ..forecast._call import forecast_fit
from ..model.result import FactorCovariance
from .factor import factor_covariance

# The setting of the three steps, where one of their keywords asks for them.
PORTFOLIO_OPTIONS: dict[str, Any] = {
    "n_latent": "auto",
    "tau": "cv",
    "halflife": "auto",
    "shrinkage": "auto",
    "memory": "auto",
}
THREE_STEP_KEYWORDS = ("pilot", "tau", "rule", "project", "n_latent", "shrinkage")
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(factor_covariance).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}


def portfolio_covariance(
    returns: Data,
    factors: Data | None = None,
    *,
    calibrate: bool | Strategy = True,
    structure: str | None = None,
    **options: Any,
) -> FactorCovariance:
    """Estimate the next period's covariance of assets, for building and sizing portfolios.

    It puts the assets on one calendar, screens wrong prices, and weights the rows by their age and
    turbulence. It then takes the observed factors, principal components by their share of signal,
    and thresholded correlations, all rescaled to today's volatilities. The method is free to
    improve between releases. Pass all the history that you have: old rows fade.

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
    structure : {"components", "three_steps"}, optional
        What estimates the loadings and correlations: the components above, or the paper's three
        steps, by default at ``n_latent="auto", tau="cv", shrinkage="auto"``. None takes the three
        steps if one of their options is given: `pilot`, `tau`, `rule`, `project`, `n_latent`,
        `shrinkage` or ``ensure_pd=False``. The summary says which was used.
    **options
        Any keyword of `factor_covariance`, such as ``min_obs=60`` for a ragged panel. `halflife`
        and `memory` are "auto".

    Returns
    -------
    FactorCovariance

    References
    ----------
    - Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
      https://doi.org/10.1016/j.jeconom.2018.09.003
    - Paul (2007), Statistica Sinica 17, 1617-1642.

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
    if unknown := sorted(options.keys() - _DEFAULTS.keys()):
        raise TypeError(f"portfolio_covariance() got an unexpected keyword argument {unknown[0]!r}")
    keywords: dict[str, Any] = _DEFAULTS | PORTFOLIO_OPTIONS | options | {"calibrate": calibrate}
    return forecast_fit(returns, factors, structure=_structure(structure, options), **keywords)


def _structure(given: str | None, options: dict[str, Any]) -> str:
    choice(given, "structure", (None, "components", "three_steps"))
    asked = [name for name in THREE_STEP_KEYWORDS if name in options]
    asked += [] if options.get("ensure_pd", True) else ["ensure_pd"]
    if given == "components" and asked:
        raise ValueError(
            f'structure="components" does not take {listing(asked)}. Leave that out, or pass '
            'structure="three_steps".'
        )
    return given or ("three_steps" if asked else "components")
