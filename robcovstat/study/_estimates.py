"""Calling the user's estimators, and taking in whatever form of estimate they return."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from .._input.frames import unpack
from .._input.matrix import matching_matrix
from .._input.panel import traps_reported
from .._input.table import Table
from .._input.types import Floats, LikeInput
from ..estimators.factor import factor_covariance
from ..estimators.portfolio import portfolio_covariance
from ..model.result import FactorCovariance

Estimator: TypeAlias = Callable[[LikeInput, LikeInput], Any]

# Where scikit-learn's fitted estimators and statsmodels' results keep their matrix.
_MATRIX_ATTRIBUTES = ("covariance_", "cov")


def require_estimators(estimators: object) -> None:
    if not (
        isinstance(estimators, Mapping) and estimators and all(map(callable, estimators.values()))
    ):
        raise TypeError(
            'estimators must map names to functions, as in {"huber": factor_covariance}.'
        )


def is_ours(estimator: object) -> bool:
    return estimator is factor_covariance or estimator is portfolio_covariance


def fit_on_copies(estimator: Estimator, y: Table, f: Table) -> Any:
    # Copies, so that an estimator can neither change the data nor reach later rows through a view.
    copies = (replace(table, values=table.values.copy()) for table in (y, f))
    # Ours read the dates of any library's table, and the rest get an array or pandas.
    keeps_labels = is_ours(getattr(estimator, "func", estimator))
    returns, factors = (t.as_data() if keeps_labels else t.like(t.values) for t in copies)
    with traps_reported():
        return estimator(returns, factors if f.values.size else None)


def in_order(estimate: Any, y: Table) -> FactorCovariance | Floats:
    """A fit or a checked matrix, with one row for each column of `y`, in that order."""
    if isinstance(estimate, FactorCovariance):
        assets = estimate._assets
        same_order = assets is None or y.columns is None or assets.equals(y.columns)
        if same_order and len(estimate.location) == y.values.shape[1]:
            return estimate
        estimate = estimate.covariance
    return matching_matrix(_matrix_in(estimate), "the estimate", y)


def _matrix_in(estimate: Any) -> Any:
    if not unpack(estimate, "the estimate").axes:  # a table's attributes include its columns
        for name in _MATRIX_ATTRIBUTES:
            part = getattr(estimate, name, None)
            if part is not None and not callable(part):
                return part
    return estimate
