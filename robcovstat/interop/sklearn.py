"""`factor_covariance` as a scikit-learn covariance estimator."""

import numpy as np
import scipy.linalg

from .._input.messages import import_extra
from .._input.table import PAIRWISE_REMEDY, filled_span
from .._input.types import Data, Floats
from ..stages._series import patterns
from ._estimator import FactorEstimatorMixin

import_extra("sklearn", "sklearn")
from sklearn.base import BaseEstimator  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["RobustFactorCovariance"]


class RobustFactorCovariance(FactorEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """The parameters are those of `factor_covariance`; pass the factors to `fit`.

    `for_portfolios` builds one that calls `portfolio_covariance`, which ``portfolio=True`` marks.

    Attributes
    ----------
    covariance_ : ndarray
        The estimate.
    precision_ : ndarray
        Its inverse.
    location_ : ndarray
        Each asset's centre.
    tau_ : float
        The threshold as finally used.
    n_latent_ : int
        The number of latent factors.
    result_ : FactorCovariance
        The whole fit.

    Examples
    --------
    >>> from robcovstat import simulate_factor_model
    >>> market = simulate_factor_model(100, 30, df=4, rng=0)
    >>> RobustFactorCovariance().fit(market.returns, factors=market.factors).covariance_.shape
    (30, 30)
    """

    @property
    def precision_(self) -> Floats:
        return np.array(self.result_.precision)

    def get_precision(self) -> Floats:
        check_is_fitted(self)
        return self.precision_

    def mahalanobis(self, X: Data) -> Floats:
        """The squared distance of each row from `location_` over its entries, or NaN if none."""
        return self._distances_and_constants(X)[0]

    def score(self, X: Data, y: Data | None = None) -> float:
        """The mean Gaussian log-likelihood of the rows of X, without those that are all NaN."""
        deviances = np.add(*self._distances_and_constants(X))
        if np.isnan(deviances).all():
            raise ValueError("X is all NaN, so there is nothing to score.")
        return float(-np.nanmean(deviances) / 2)

    def _distances_and_constants(self, X: Data) -> tuple[Floats, Floats]:
        check_is_fitted(self)
        table = self._validated(self._as_fitted(X), reset=False, ensure_all_finite="allow-nan")
        centred = table.values - self.location_
        # As in fit, empty rows at the ends are no gaps: pct_change() leaves one.
        if self.nan_policy != "pairwise" and np.isnan(centred[filled_span(centred)]).any():
            raise ValueError(f"X has missing values (NaN). {PAIRWISE_REMEDY}")
        distances, constants = np.full((2, len(centred)), np.nan)
        for assets, rows in patterns(centred.T):
            if not assets.size:
                continue
            root = np.linalg.cholesky(self.covariance_[np.ix_(assets, assets)])
            white = scipy.linalg.solve_triangular(root, centred[np.ix_(rows, assets)].T, lower=True)
            distances[rows] = (white**2).sum(axis=0)
            constants[rows] = np.log(2 * np.pi * np.diag(root) ** 2).sum()
        return distances, constants
