"""`factor_covariance` and `tuned_covariance` as scikit-learn covariance estimators."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, Self

import numpy as np

from .._input.messages import import_extra
from .._input.options import choice
from .._input.table import PAIRWISE_REMEDY, Table, filled_span
from .._input.types import Data, Floats, Integers, Mask
from ..estimators.tuned import tuned_covariance
from ..model.result import FactorCovariance
from ._estimator import FactorEstimatorMixin, FittingMixin

import_extra("sklearn", "sklearn")
from sklearn.base import BaseEstimator  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["RobustFactorCovariance", "TunedCovariance"]


def _also_as_x_test(score: Callable[..., float]) -> Callable[..., float]:
    """scikit-learn's covariances call the rows ``X_test``, and its other estimators ``X``."""

    @wraps(score)
    def by_either_name(self: Any, *arguments: Any, **named: Any) -> float:
        return score(self, *arguments, **{"X" if k == "X_test" else k: v for k, v in named.items()})

    return by_either_name


class _Covariance(FittingMixin):
    """The methods of scikit-learn's own covariance estimators."""

    def _estimate(self, returns: Table, factors: Data | None, kept: Mask | None = None) -> Self:
        """As in scikit-learn, a constant column gets a variance of zero."""
        lowest = np.fmin.reduce(returns.values)
        constant = (lowest == np.fmax.reduce(returns.values)) & np.isfinite(lowest)
        super()._estimate(returns, factors, None if constant.all() else ~constant)
        self.covariance_[constant] = self.covariance_[:, constant] = 0
        self.location_[constant] = lowest[constant]
        return self

    @property
    def precision_(self) -> Floats:
        """The inverse of `covariance_`, with zeros for the columns that were left out."""
        precision, used = np.zeros_like(self.covariance_), self._columns_used()
        precision[np.ix_(used, used)] = self.result_.precision
        return precision

    def get_precision(self) -> Floats:
        """`precision_`."""
        check_is_fitted(self)
        return self.precision_

    def mahalanobis(self, X: Data) -> Floats:
        """The squared distance of each row from `location_` over its entries, or NaN if none."""
        rows = self._rows(X)
        return np.asarray(self.result_.mahalanobis(rows))

    @_also_as_x_test
    def score(self, X: Data, y: Data | None = None) -> float:
        """The mean Gaussian log-likelihood of the rows X, or ``X_test``, that are not all NaN."""
        rows = self._rows(X)
        if np.isnan(each := self.result_.log_likelihood(rows)).all():
            raise ValueError("X is all NaN, so there is nothing to score.")
        return float(np.nanmean(each))

    def error_norm(
        self, comp_cov: Data, norm: str = "frobenius", scaling: bool = True, squared: bool = True
    ) -> float:
        """The "frobenius" or "spectral" norm of ``comp_cov − covariance_``.

        `scaling` divides its square by the number of columns, and `squared` returns that square.
        """
        check_is_fitted(self)
        choice(norm, "norm", ("frobenius", "spectral"))
        error = np.asarray(comp_cov) - self.covariance_
        square = np.linalg.norm(error, 2 if norm == "spectral" else "fro") ** 2
        square /= len(error) if scaling else 1
        return float(square if squared else np.sqrt(square))

    def _columns_used(self) -> Integers:
        """A pickle from a release that left no column out does not list them."""
        return getattr(self, "_used", np.arange(len(self.location_)))

    def _rows(self, X: Data) -> Floats:
        check_is_fitted(self)
        values = self._validated(
            self._as_fitted(X), reset=False, ensure_all_finite="allow-nan"
        ).values
        # As in fit, empty rows at the ends do not count as missing: pct_change() leaves one.
        takes_missing = self.nan_policy != "raise" or getattr(self, "min_obs", None) is not None
        if not takes_missing and np.isnan(values[filled_span(values)]).any():
            raise ValueError(f"X has missing values (NaN). {PAIRWISE_REMEDY}")
        return values[:, self._columns_used()]


class RobustFactorCovariance(_Covariance, FactorEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """The parameters are those of `factor_covariance`; pass the factors to `fit`.

    `for_portfolios` builds one that calls `portfolio_covariance`, which ``portfolio=True`` marks.

    Attributes
    ----------
    covariance_ : ndarray
        The estimate.
    location_ : ndarray
        Each column's centre.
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


class TunedCovariance(_Covariance, BaseEstimator):  # type: ignore[misc]
    """The parameters are those of `tuned_covariance`; the attributes, `RobustFactorCovariance`'s.

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((100, 5))
    >>> TunedCovariance().fit(z).covariance_.shape
    (5, 5)
    """

    def __init__(
        self,
        *,
        candidates: Mapping[Any, Any] | None = None,
        n_folds: int = 5,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        min_obs: int | None = None,
        prices: bool | None = None,
    ) -> None:
        self.candidates, self.n_folds, self.nan_policy = candidates, n_folds, nan_policy
        self.n_jobs, self.min_obs, self.prices = n_jobs, min_obs, prices

    def _result(self, returns: Table, factors: Data | None) -> FactorCovariance:
        return tuned_covariance(returns.as_data(), factors, **self.get_params(deep=False))
