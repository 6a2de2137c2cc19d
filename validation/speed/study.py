"""The calls of a first study, against `tuned_covariance` on the same questionnaire."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import robcovstat as rc
from validation.grid import MARGINS
from validation.speed.cases import Case, _size


def questionnaire(n: int, rng: np.random.Generator) -> np.ndarray:
    """25 five-point answers to five correlated traits."""
    traits = 0.5 * rng.standard_normal((n, 1)) + 0.75**0.5 * rng.standard_normal((n, 5))
    return MARGINS["five-point"](0.6 * traits.repeat(5, axis=1) + 0.8 * rng.normal(size=(n, 25)))


def study(shrink: int) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    whole = questionnaire(3000 // shrink, rng)
    n = len(whole)
    calls = {
        "`factor_analysis`": rc.factor_analysis,
        "`correlation_intervals`": rc.correlation_intervals,
        "`partial=True, dependence=True`": partial(
            rc.correlation_intervals, partial=True, dependence=True
        ),
        "`groups`, 5 of them": partial(rc.tuned_covariance, groups=np.arange(n) % 5),
        "`groups` of 3 rows": partial(rc.tuned_covariance, groups=np.arange(n) // 3),
        "`row_weights`": partial(rc.tuned_covariance, row_weights=rng.lognormal(0, 0.5, n)),
    }
    for note, share in ("", 0), (", 10% missing", 0.1):
        z = np.where(rng.random(whole.shape) < share, np.nan, whole)
        peer = partial(rc.tuned_covariance, z, nan_policy="em")
        for name, call in calls.items():
            ours = partial(call, z, nan_policy="em")
            yield Case(name + note, _size(z), "`tuned_covariance`", ours, peer)
