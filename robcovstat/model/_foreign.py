"""Calling the user's estimators, and taking in whatever form of estimate they return."""

import copy
import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from .._input.frames import unpack
from .._input.matrix import matching_matrix
from .._input.messages import traps_reported
from .._input.table import Table
from .._input.types import Floats, LikeInput, Mask
from ..stages.pilots._custom import library_of, matrix_and_centre, taking_arrays
from .result import FactorCovariance

Estimator: TypeAlias = Callable[[LikeInput, LikeInput], Any]

_LIBRARIES = ("robcovstat", "numpy", "pandas", "scipy", "sklearn", "statsmodels")
_OURS = ("factor_covariance", "portfolio_covariance", "tuned_covariance")


def as_estimators(given: object, name: str, nan_policy: str = "raise") -> dict[Any, Estimator]:
    """Each of a mapping's estimators as a function of ``(data, factors)``."""
    usable = isinstance(given, Mapping) and all(
        callable(each) or hasattr(each, "fit") or (isinstance(each, str) and "::" in each)
        for each in given.values()
    )
    if not (usable and given):
        raise TypeError(
            f'{name} must map names to functions, as in {{"huber": factor_covariance}}, to '
            'scikit-learn estimators, or to names of R functions such as "robustbase::covMcd".'
        )
    return {key: _as_function(each, nan_policy) for key, each in cast(Any, given).items()}


def from_r_by_name(name: str) -> Any:
    """R is optional, and its bridge is built on this package, so it is loaded only now."""
    return importlib.import_module("robcovstat.interop.r").r_pilot(name)


def _as_function(estimator: Any, nan_policy: str) -> Estimator:
    if isinstance(estimator, str):
        estimator = from_r_by_name(estimator)
    if not callable(estimator) or isinstance(estimator, type):
        return partial(_fit_a_copy, estimator() if isinstance(estimator, type) else estimator)
    if nan_policy != "raise" and _leaves_nan_policy_open(estimator):
        estimator = partial(estimator, nan_policy=nan_policy)
    if _takes_factors(estimator):
        return cast(Estimator, estimator)
    return partial(_on_data_alone, taking_arrays(estimator))


def _leaves_nan_policy_open(estimator: Callable[..., Any]) -> bool:
    """Whether it is a function of ours with that option, or a partial that does not set it."""
    if library_of(estimator) != "robcovstat" or "nan_policy" in getattr(estimator, "keywords", ()):
        return False
    function = getattr(estimator, "func", estimator)
    return is_ours(function) or "nan_policy" in inspect.signature(function).parameters


def _takes_factors(function: Callable[..., Any]) -> bool:
    """Whether it has a second argument. In a library's function, an optional one is an option."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return True
    places = [x for x in parameters if x.kind not in (x.KEYWORD_ONLY, x.VAR_KEYWORD)]
    if any(x.kind is x.VAR_POSITIONAL for x in places[:2]):
        return True
    if len(places) < 2 or library_of(function) not in _LIBRARIES:
        return len(places) >= 2
    return places[1].name == "factors"


def _fit_a_copy(estimator: Any, data: LikeInput, factors: LikeInput) -> Any:
    fresh, takes_factors = (
        copy.deepcopy(estimator),
        "factors" in inspect.signature(estimator.fit).parameters,
    )
    return fresh.fit(data, factors=factors) if takes_factors else fresh.fit(data)


def _on_data_alone(function: Callable[[LikeInput], Any], data: LikeInput, _: LikeInput) -> Any:
    return function(data)


def is_ours(estimator: object) -> bool:
    home = str(getattr(estimator, "__module__", ""))
    return home.startswith("robcovstat.") and getattr(estimator, "__name__", "") in _OURS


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
    return matrix_and_centre(estimate)[0]
