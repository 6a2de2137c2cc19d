"""The user's own function as a pilot. Its matrix is dense, and it never sees a missing value."""

import copy
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._input.frames import unpack
from ..._input.matrix import as_symmetric
from ..._input.memory import require_memory
from ..._input.messages import traps_reported
from ..._input.table import as_floats
from ..._input.types import Floats
from ..._matrices.entries import Entries
from .._series import patterns
from ._base import Pilot, Prepared
from ._pairwise import LEAST_OVERLAP, on_shared_rows

# What scikit-learn, R and statsmodels call the parts of a result.
_MATRIX_NAMES = ("covariance_", "covariance", "cov")
_CENTRE_NAMES = ("location_", "location", "center", "mean")


def library_of(function: object) -> str:
    """The package that a function, or a partial of one, comes from."""
    return str(getattr(getattr(function, "func", function), "__module__", "")).partition(".")[0]


def taking_arrays(function: Callable[..., Any]) -> Callable[..., Any]:
    """A method such as ``pd.DataFrame.cov`` needs its argument as a DataFrame."""
    return partial(_on_a_frame, function) if library_of(function) == "pandas" else function


def _on_a_frame(method: Callable[[pd.DataFrame], Any], data: Any) -> Any:
    return method(pd.DataFrame(data))


def matrix_and_centre(result: Any) -> tuple[Any, Any]:
    """From a matrix, a result that names its parts, or a tuple. The centre may be None.

    In a tuple, the first matrix is the covariance. A vector is the centre only in a pair.
    """

    def part(names: tuple[str, ...]) -> Any:
        is_dict = isinstance(result, Mapping)
        found = (result.get(name) if is_dict else getattr(result, name, None) for name in names)
        return next((x for x in found if x is not None and not callable(x)), None)

    # A table's attributes include its columns.
    is_table = not isinstance(result, Mapping | tuple) and unpack(result, "the estimate").axes
    if not is_table and (matrix := part(_MATRIX_NAMES)) is not None:
        return matrix, part(_CENTRE_NAMES)
    if isinstance(result, tuple) and 2 in (dimensions := [np.ndim(x) for x in result]):
        is_pair = sorted(dimensions) == [1, 2]
        return result[dimensions.index(2)], result[dimensions.index(1)] if is_pair else None
    return result, None


@dataclass(frozen=True)
class CustomPilot(Pilot):
    function: Any  # or an estimator with a `fit`

    is_thread_safe = False  # it may call R
    resists_a_share = may_give_location = True  # as it may, for all that is known of it

    @property
    def name(self) -> str:
        return str(getattr(self.function, "__name__", type(self.function).__name__))

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        matrix, location = self._estimate(z)
        return Prepared(Entries.of(matrix, self.runner), location)

    def with_gaps(self, z: Floats) -> Prepared:
        """One call on the shared rows of each two groups of columns."""
        require_memory(z.shape, "data", 3)
        variances, correlation = np.zeros(z.shape[1]), np.zeros((z.shape[1],) * 2)
        location = self.location(z)
        for first, second in itertools.combinations_with_replacement(patterns(z), 2):
            rows, columns = np.intersect1d(first[0], second[0]), np.union1d(first[1], second[1])
            if first is not second and len(rows) < LEAST_OVERLAP:
                continue
            columns = columns[np.ptp(z[np.ix_(rows, columns)], axis=0) > 0]
            cov, centre = self._estimate(z[np.ix_(rows, columns)])
            sd = np.sqrt(np.where(np.diag(cov) > 0, np.diag(cov), np.inf))
            left, right = np.isin(columns, first[1]), np.isin(columns, second[1])
            block = (cov / np.outer(sd, sd))[np.ix_(left, right)]
            correlation[np.ix_(columns[left], columns[right])] = block
            correlation[np.ix_(columns[right], columns[left])] = block.T
            if first is second:
                variances[columns], location[columns] = np.maximum(np.diag(cov), 0), centre
        pairwise = Entries.of(correlation, self.runner).scaled(np.sqrt(variances), variances)
        return Prepared(on_shared_rows(pairwise, z, rescale=False), location)

    def _estimate(self, z: Floats) -> tuple[Floats, Floats]:
        """The function's matrix, and its centre, or else Huber's means."""
        require_memory(z.shape, "data", 2)
        call = self.function if callable(self.function) else copy.deepcopy(self.function).fit
        # An R function has both in its result, though a plain call gives only the matrix.
        call = taking_arrays(getattr(call, "_with_centre", call))
        with traps_reported():  # the function may be one of ours
            given, centre = matrix_and_centre(call(z.copy()))
        matrix, d = as_symmetric(given, "pilot's result").values, z.shape[1]
        if len(matrix) != d:
            raise ValueError(
                f"pilot returned shape {matrix.shape} for {d} columns. It must treat "
                "columns as variables, as np.cov(z, rowvar=False) does."
            )
        if centre is None or not self.center:
            return np.array(matrix, order="C"), self.location(z)
        location = as_floats(centre, "pilot's location").ravel()
        if len(location) != d or not np.isfinite(location).all():
            raise ValueError(f"pilot's location must be {d} finite numbers, one for each column.")
        return np.array(matrix, order="C"), location.copy()
