"""An R covariance function as Step 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._input.messages import listing, warn
from ..._input.table import as_table, labelled
from ..._input.types import Data, LikeInput, Seed
from .exporting import to_sexp
from .importing import from_r
from .session import helper, r_function, rinterface, wrapped

_USUAL_NAMES = ("cov", "covariance", "Sigma", "sigma", "SigmaY", "scatter")
_SEEDS = 2**31
Extract = str | Callable[[Any], Any] | None


def call_r(name: str, data: Data, arguments: dict[str, Any], seed: int | None = 0) -> Any:
    """With a `seed`, R's own random state is as it was afterwards."""
    parts = r_function(name), to_sexp(data), to_sexp(arguments), to_sexp(seed)
    value, warnings, failure = helper("call", *parts)
    for message in warnings:
        warn(f"{name} warned in R: {message.strip()}")
    if len(failure):
        raise ValueError(f"{name} failed in R: {failure[0].strip()}")
    return value


class _RPilot:
    """A class, not a closure, so that it can be sent to worker processes."""

    _seed: int | None = 0  # for a pickle that has none

    def __init__(
        self, name: str, extract: Extract, arguments: dict[str, Any], seed: int | None
    ) -> None:
        self.__name__, self._extract, self._arguments, self._seed = name, extract, arguments, seed

    def __repr__(self) -> str:
        return f"r_pilot({self.__name__!r})"

    def __call__(self, z: Data) -> LikeInput:
        return self._with_centre(z)["cov"]

    def _with_centre(self, z: Data) -> dict[str, Any]:
        table = as_table(z, "z", missing_remedy="Drop those rows or columns.")
        result = call_r(self.__name__, table.values, self._arguments, self._seed)
        matrix, d = self._matrix_of(result), table.values.shape[1]
        if np.shape(matrix) != (d, d):
            raise ValueError(
                f"{self.__name__} gave shape {np.shape(matrix)}, not a {d} by {d} matrix. "
                "Name the right part of its result with extract."
            )
        cov = labelled(np.array(matrix, dtype=np.float64), table.columns)
        return {"cov": cov, "center": self._centre_of(result, d)}

    def _centre_of(self, result: Any, d: int) -> Any:
        """The part named center; or raw.center, say, beside raw.cov."""
        parts = helper("parts", result)
        if callable(self._extract) or parts is rinterface().NULL:
            return None
        name = (self._extract or "cov").removesuffix("cov") + "center"
        centre = from_r(helper("part", result, name)) if name in list(parts) else None
        return centre if centre is not None and np.size(centre) == d else None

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


def r_pilot(
    name: str, /, extract: Extract = None, *, rng: Seed = 0, **args: Any
) -> Callable[[Data], LikeInput]:
    """An R covariance function as a pilot, ``(n, d) -> (d, d)``. R's warnings become Python's.

    Parameters
    ----------
    name : str
        ``"package::function"``. The data is its first argument, as a matrix.
    extract : str or callable, optional
        The list element or S4 slot that holds the covariance, or a function of the R result. By
        default a matrix is taken as it is, and otherwise the part named ``cov`` or the like. A
        part named ``center`` becomes a fit's location.
    rng : int, Generator or None
        Every call starts from one seed, so a random estimator repeats, on any worker, and R's own
        random state is left as it was. An int is given to ``set.seed``. None uses R's state.
    **args
        Further arguments, converted by `to_r` and never parsed as R code. Pass an R function as
        ``r_function("robustbase::scaleTau2")``, and a dotted name as ``**{"lambda.var": 0}``.
    """
    r_function(name)
    to_sexp(args)  # so that a mistake shows here, not in the middle of a study
    return _RPilot(name, extract, args, _seed_for_r(rng))


def _seed_for_r(rng: Seed) -> int | None:
    if rng is None or (isinstance(rng, int | np.integer) and 0 <= rng < _SEEDS):
        return None if rng is None else int(rng)
    return int(np.random.default_rng(rng).integers(_SEEDS))
