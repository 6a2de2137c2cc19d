"""Calling the user's estimators, and taking in whatever form of estimate they return."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from .._input.frames import unpack
from .._input.matrix import matching_matrix
from .._input.panel import traps_reported
from .._input.table import Table
from .._input.types import Floats, LikeInput, Mask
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


def with_nan_policy(estimator: Estimator, nan_policy: str) -> Estimator:
    """Our estimators, and partials of them, get the policy unless they have their own."""
    function, options = estimator, {}
    if isinstance(estimator, partial):
        function, options = estimator.func, estimator.keywords
    if nan_policy == "raise" or not is_ours(function) or "nan_policy" in options:
        return estimator
    return partial(cast(Any, estimator), nan_policy=nan_policy)


def fit_on_copies(estimator: Estimator, y: Table, f: Table) -> Any:
    # Copies, so that an estimator can neither change the data nor reach later rows through a view.
    copies = (replace(table, values=table.values.copy()) for table in (y, f))
    # Ours read the dates of any library's table, and the rest get an array or pandas.
    keeps_labels = is_ours(getattr(estimator, "func", estimator))
    returns, factors = (t.as_data() if keeps_labels else t.like(t.values) for t in copies)
    with traps_reported():
        return estimator(returns, factors if f.values.size else None)


def covered(estimate: Any, y: Table) -> Mask:
    """The columns of `y` in an estimate that names only some of them, and otherwise all."""
    assets = pd.RangeIndex(y.values.shape[1]) if y.columns is None else y.columns
    if isinstance(estimate, FactorCovariance):
        named = estimate._assets
        if named is None:
            named = assets[~assets.isin(estimate.dropped.index)]
    else:
        named = unpack(_matrix_in(estimate), "the estimate").labels(-1)
    if named is None or not 0 < len(named) < len(assets) or not named.isin(assets).all():
        return np.ones(len(assets), dtype=bool)
    return np.asarray(assets.isin(named))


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
