"""What the scikit-learn and skfolio estimators share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._input.frames import is_count, unpack
from .._input.matrix import positions
from .._input.messages import import_extra
from .._input.not_data import check_is_data
from .._input.table import Table, as_floats, to_table
from .._input.types import Data, Mask
from .._input.weights import Strategy
from ..estimators.factor import factor_covariance
from ..estimators.portfolio import PORTFOLIO_OPTIONS, THREE_STEP_KEYWORDS, portfolio_covariance
from ..model._options import Repairs
from ..model.result import FactorCovariance
from ..stages.pilots import PilotLike
from ..stages.threshold import Rule

_validation = import_extra("sklearn.utils.validation", "sklearn")


def _read(X: Data) -> tuple[Data, Table | None]:
    """X as scikit-learn should see it, and another library's table with all its labels.

    scikit-learn would drop a mask or xarray's labels, and take a column of dates for numbers.
    """
    found = unpack(X, "X")
    if not isinstance(X, pd.DataFrame) and len(found.axes) == 2:
        table = to_table(found, "X")
        return pd.DataFrame(table.values, columns=table.columns), table
    return as_floats(X, "X") if np.ma.isMaskedArray(X) else X, None


class FittingMixin:
    """A `fit` that takes the factors as metadata, and keeps the result in scikit-learn's names."""

    # Factors are never meant for anything else, so routing needs no set_fit_request.
    __metadata_request__fit = {"factors": True}  # noqa: RUF012

    nan_policy: str

    def fit(self, X: Data, y: Data | None = None, *, factors: Data | None = None) -> Self:
        """Estimate the covariance of X. `y` is ignored."""
        return self._estimate(self._training_returns(X), factors)

    def _training_returns(self, X: Data) -> Table:
        # factor_covariance names the columns with missing values, which scikit-learn's own check
        # does not.
        table = self._validated(X, reset=True, ensure_min_samples=2, ensure_all_finite=False)
        check_is_data(table)
        self._assets = table.columns
        return table

    def _as_fitted(self, X: Data) -> Data:
        """X for scoring. scikit-learn checks names that are text, and ignores all other labels."""
        plain, assets = _read(X)[0], getattr(self, "_assets", None)
        if assets is None or not isinstance(plain, pd.DataFrame):
            return plain
        given = plain.columns
        if given.inferred_type == "string" or assets.inferred_type == "string":
            return plain
        # Beside other labels, default ones can only mean position.
        if (is_count(given) or is_count(assets)) and set(given) != set(assets):
            return plain
        return plain.iloc[:, positions(given, assets, "X")]

    def _validated(self, X: Data, **checks: Any) -> Table:
        plain, table = _read(X)
        values = _validation.validate_data(self, plain, dtype=np.float64, **checks)
        if isinstance(X, pd.DataFrame):
            return Table(values, "X", X.columns, X.index)
        return Table(values, "X") if table is None else replace(table, values=values)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags

    def _result(self, returns: Table, factors: Data | None) -> FactorCovariance:
        raise NotImplementedError

    def _estimate(self, returns: Table, factors: Data | None, kept: Mask | None = None) -> Self:
        """The columns that are not `kept`, or that `min_obs` leaves out, get NaN."""
        p = returns.values.shape[1]
        places = np.arange(p) if kept is None else np.flatnonzero(kept)
        given = returns if len(places) == p else returns.among(kept)
        self.result_ = fit = self._result(given, factors)
        names = pd.RangeIndex(len(places)) if given.columns is None else given.columns
        self._used = used = places[~names.isin(fit.dropped.index)]
        self.covariance_, self.location_ = np.full((p, p), np.nan), np.full(p, np.nan)
        self.covariance_[np.ix_(used, used)], self.location_[used] = fit.covariance, fit.location
        self.tau_, self.n_latent_ = fit.tau, fit.n_latent
        return self


class FactorEstimatorMixin(FittingMixin):
    """The parameters of `factor_covariance`."""

    def __init__(
        self,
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
        shrinkage: float | str = 0.0,
        calibrate: bool | Strategy = False,
        repairs: Repairs = True,
        memory: float | str | None = None,
        horizon: int = 1,
        portfolio: bool = False,
        prices: bool | None = None,
        min_obs: int | None = None,
    ) -> None:
        self.pilot, self.tau, self.rule, self.center = pilot, tau, rule, center
        self.project, self.ensure_pd, self.n_latent = project, ensure_pd, n_latent
        self.halflife, self.nan_policy, self.n_jobs = halflife, nan_policy, n_jobs
        self.shrinkage, self.calibrate, self.repairs = shrinkage, calibrate, repairs
        self.memory, self.horizon, self.portfolio = memory, horizon, portfolio
        self.prices, self.min_obs = prices, min_obs

    @classmethod
    def for_portfolios(cls, **options: Any) -> Self:
        """The estimator at the setting of `portfolio_covariance`, which `options` override."""
        setting: dict[str, Any] = {
            **PORTFOLIO_OPTIONS,
            "calibrate": True,
            "portfolio": True,
            **options,
        }
        return cls(**setting)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from a release with fewer parameters takes the defaults of the rest.
        defaults = vars(FactorEstimatorMixin())
        super().__setstate__(defaults | state)  # type: ignore[misc]

    def _result(self, returns: Table, factors: Data | None) -> FactorCovariance:
        options = self.get_params(deep=False)  # type: ignore[attr-defined]
        estimate: Callable[..., FactorCovariance] = factor_covariance
        if options.pop("portfolio"):
            # A parameter cannot be left out, so one that is at its preset counts as not passed.
            estimate, preset = (
                portfolio_covariance,
                vars(FactorEstimatorMixin()) | PORTFOLIO_OPTIONS,
            )
            options = {
                k: v for k, v in options.items() if k not in THREE_STEP_KEYWORDS or v != preset[k]
            }
        return estimate(returns.as_data(), factors, **options)
