"""Checks on scalar arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from .messages import listing


def choice(value: object, name: str, allowed: Collection[str | None]) -> None:
    if not isinstance(value, str | None) or value not in allowed:
        raise ValueError(f"{name} must be one of {listing(allowed)}; got {value!r}.")


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def number(
    value: object,
    name: str,
    *,
    least: float = -math.inf,
    above: float = -math.inf,
    below: float | None = None,
    infinite: bool = False,
) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    result = float(value)
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise ValueError(f"{name} must be a finite number; got {result}.")
    if result < least:
        raise ValueError(f"{name} must be at least {least:g}; got {result:g}.")
    if result <= above:
        raise ValueError(f"{name} must be above {above:g}; got {result:g}.")
    if below is not None and result >= below:
        raise ValueError(f"{name} must be below {below:g}; got {result:g}.")
    return result


def integer(value: object, name: str, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    result = int(value)
    if result < least or (most is not None and result > most):
        bounds = f"at least {least}" if most is None else f"between {least} and {most}"
        raise ValueError(f"{name} must be {bounds}; got {result}.")
    return result


def job_count(n_jobs: object) -> int | None:
    if n_jobs is None:
        return None
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or int(n_jobs) == 0:
        raise ValueError(f"n_jobs must be None, a positive count or -1 (all); got {n_jobs!r}.")
    return int(n_jobs)
