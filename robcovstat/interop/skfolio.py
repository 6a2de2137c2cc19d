"""`factor_covariance` as a skfolio covariance estimator."""

from .._input.messages import import_extra

import_extra("skfolio", "skfolio")
from skfolio.moments import BaseCovariance  # noqa: E402

from ._estimator import FactorEstimatorMixin  # noqa: E402

__all__ = ["RobustFactorCovariance"]


class RobustFactorCovariance(FactorEstimatorMixin, BaseCovariance):  # type: ignore[misc]
    """The parameters are those of `factor_covariance`; factors arrive by metadata routing.

    Attributes
    ----------
    covariance_, location_ : ndarray
    tau_, n_latent_
        As finally used.
    result_ : FactorCovariance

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

    @property
    def assume_centered(self) -> bool:
        return not self.center
