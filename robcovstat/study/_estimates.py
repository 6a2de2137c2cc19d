"""Calling the user's estimators, and taking in whatever form of estimate they return."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from .._input.matrix import matching_matrix
from .._input.panel import traps_reported
from .._input.table import Table
from .._input.types import Floats, LikeInput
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


def fit_on_copies(estimator: Estimator, y: Table, f: Table) -> Any:
    # Copies, so that an estimator can neither change the data nor reach later rows through a view.
    factors = f.like(f.values.copy()) if f.values.size else None
    with traps_reported():
        return estimator(y.like(y.values.copy()), factors)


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
    if not isinstance(estimate, pd.DataFrame):  # its attributes include its columns
        for name in _MATRIX_ATTRIBUTES:
            part = getattr(estimate, name, None)
            if part is not None and not callable(part):
                return part
    return estimate
