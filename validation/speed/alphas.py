"""The tests, against one fit or one correlation matrix of the same data."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import robcovstat as rc
from validation.speed.cases import Case, _size, market


def adjusted_test(shrink: int) -> Iterator[Case]:
    drawn = market(252, 5000, shrink)
    calls = (
        partial(function, drawn.returns, drawn.factors)
        for function in (rc.factor_adjusted_test, rc.factor_covariance)
    )
    yield Case("`factor_adjusted_test`", _size(drawn.returns), "`factor_covariance`", *calls)


def covariance_tests(shrink: int) -> Iterator[Case]:
    z = market(250, 5000, shrink)
    calls = partial(rc.correlation_test, z.returns, z.factors), partial(np.corrcoef, z.returns.T)
    yield Case("`correlation_test`", _size(z.returns), "`np.corrcoef`", *calls)
    both = market(200, 2000, shrink).returns
    calls = (
        partial(rc.equal_covariance_test, *np.array_split(both, 2)),
        partial(np.corrcoef, both.T),
    )
    yield Case("`equal_covariance_test`", _size(both), "`np.corrcoef`", *calls)
