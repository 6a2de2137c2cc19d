"""An R covariance function as Step 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._input.messages import listing
from ..._input.table import as_table, labelled
from ..._input.types import Data, LikeInput
from ._convert import from_r, to_sexp
from ._session import helper, r_function, rinterface, wrapped

_USUAL_NAMES = ("cov", "covariance", "Sigma", "sigma", "SigmaY", "scatter")
Extract = str | Callable[[Any], Any] | None


def call_r(name: str, data: Data, arguments: dict[str, Any]) -> Any:
    function = r_function(name)
    try:
        return helper("call", function, to_sexp(data), to_sexp(arguments))
    except rinterface().embedded.RRuntimeError as error:
        raise ValueError(f"{name} failed in R: {str(error).strip()}") from error


class _RPilot:
    """A class, not a closure, so that it can be sent to worker processes."""

    def __init__(self, name: str, extract: Extract, arguments: dict[str, Any]) -> None:
        self.__name__, self._extract, self._arguments = name, extract, arguments

    def __repr__(self) -> str:
        return f"r_pilot({self.__name__!r})"

    def __call__(self, z: Data) -> LikeInput:
        table = as_table(z, "z", gap_remedy="Drop those rows or columns.")
        result = call_r(self.__name__, table.values, self._arguments)
        matrix, d = self._matrix_of(result), table.values.shape[1]
        if np.shape(matrix) != (d, d):
            raise ValueError(
                f"{self.__name__} gave shape {np.shape(matrix)}, not a {d} by {d} matrix. "
                "Name the right part of its result with extract."
            )
        return labelled(np.array(matrix, dtype=np.float64), table.columns)

    def _matrix_of(self, result: Any) -> Any:
        if callable(self._extract):
            result = self._extract(wrapped(result))
            return from_r(result) if isinstance(result, rinterface().Sexp) else result
        parts = helper("parts", result)
        if self._extract is None and (parts is rinterface().NULL or helper("is_table", result)[0]):
            return from_r(result)
        if parts is rinterface().NULL:
            raise ValueError(f"{self.__name__} gave no named parts for extract to choose from.")
        for name in _USUAL_NAMES if self._extract is None else [self._extract]:
            if name in list(parts):
                return from_r(helper("part", result, name))
        raise ValueError(
            f"Set extract to the part of {self.__name__}'s result that is the covariance: "
            f"one of {listing(parts, most=30)}."
        )


def r_pilot(name: str, /, extract: Extract = None, **args: Any) -> Callable[[Data], LikeInput]:
    """An R covariance function as a pilot, ``(n, d) -> (d, d)``.

    Parameters
    ----------
    name : str
        ``"package::function"``. The data is its first argument, as a matrix.
    extract : str or callable, optional
        The list element or S4 slot that holds the covariance, or a function of the R result. By
        default a matrix is taken as it is, and otherwise the part named ``cov`` or the like.
    **args
        Further arguments, converted by `to_r` and never parsed as R code. Pass an R function as
        ``r_function("robustbase::scaleTau2")``, and a dotted name as ``**{"lambda.var": 0}``.
    """
    r_function(name)
    to_sexp(args)  # so that a mistake shows here, not in the middle of a study
    return _RPilot(name, extract, args)
