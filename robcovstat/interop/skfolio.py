"""`factor_covariance` as a skfolio covariance estimator."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._input.messages import import_extra
from .._input.types import Data

import_extra("skfolio", "skfolio")
from skfolio.moments import BaseCovariance  # noqa: E402

from ._estimator import FactorEstimatorMixin  # noqa: E402
from ._universe import current_listing, long_enough  # noqa: E402

__all__ = ["RobustFactorCovariance"]


class RobustFactorCovariance(FactorEstimatorMixin, BaseCovariance):  # type: ignore[misc]
    """The parameters are those of `factor_covariance`; factors arrive by metadata routing.

    `for_portfolios` builds one that calls `portfolio_covariance`, which ``portfolio=True`` marks.
    Pass
    ``nan_policy="pairwise"`` for holidays, listings and delistings: see `fit`.

    Attributes
    ----------
    covariance_ : ndarray
        NaN for the assets that are left out, to which skfolio gives no weight.
    location_ : ndarray
        Each asset's centre, with the same NaN.
    tau_ : float
        The threshold as finally used.
    n_latent_ : int
        The number of latent factors.
    result_ : FactorCovariance
        Of the assets that are not left out.

    Examples
    --------
    >>> import sklearn
    >>> from skfolio.optimization import MeanRisk
    >>> from skfolio.prior import EmpiricalPrior
    >>> from robcovstat import simulate_factor_model
    >>> market = simulate_factor_model(200, 10, df=4, rng=0)
    >>> prior = EmpiricalPrior(covariance_estimator=RobustFactorCovariance())
    >>> with sklearn.config_context(enable_metadata_routing=True):
    ...     model = MeanRisk(prior_estimator=prior).fit(market.returns, factors=market.factors)
    >>> model.weights_.shape
    (10,)
    """

    # skfolio's own repair of indefinite matrices is off: ensure_pd does that.
    nearest = False

    __metadata_request__fit = {"factors": True, "active_mask": True}  # noqa: RUF012

    def fit(
        self,
        X: Data,
        y: Data | None = None,
        *,
        factors: Data | None = None,
        active_mask: Data | None = None,
    ) -> Self:
        """Estimate the covariance of X. `y` is ignored.

        With ``nan_policy="pairwise"``, an asset with too short a history is left out. `active_mask`
        is a boolean table of the shape of X, as for skfolio's `EWCovariance`: an asset that is
        inactive on the last row is left out, and one that comes back starts its history anew.
        Without it every NaN is a holiday, so a delisted asset stays while it has enough rows.
        """
        returns = self._training_returns(X)
        kept = np.ones(returns.values.shape[1], dtype=bool)
        if active_mask is not None:
            listed = current_listing(active_mask, returns)
            kept &= listed[-1]
            returns = replace(returns, values=np.where(listed, returns.values, np.nan))
        if kept.any() and self.nan_policy == "pairwise" and np.isnan(returns.values).any():
            kept &= long_enough(returns.as_data(), factors)
        if not kept.any():
            raise ValueError(
                "X has no asset that is active on its last row and has a long enough history. "
                "Use a later or a longer window."
            )
        return self._estimate(returns, factors, kept)

    def score(self, X_test: Data, y: Data | None = None) -> float:
        """skfolio's mean log-likelihood of the rows."""
        return float(super().score(self._as_fitted(X_test), y))

    def mahalanobis(self, *tables: Data, **named: Data) -> Any:
        """skfolio's squared distance of each row. Its releases name the argument differently."""
        plain = {name: self._as_fitted(table) for name, table in named.items()}
        return super().mahalanobis(*map(self._as_fitted, tables), **plain)

    @property
    def assume_centered(self) -> bool:
        return not self.center
