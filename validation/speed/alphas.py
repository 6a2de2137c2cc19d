"""The test of many alphas, against one fit of the same data."""

from collections.abc import Iterator
from functools import partial

import robcovstat as rc
from validation.speed.cases import Case, _size, market


def adjusted_test(shrink: int) -> Iterator[Case]:
    drawn = market(252, 5000, shrink)
    calls = (
        partial(function, drawn.returns, drawn.factors)
        for function in (rc.factor_adjusted_test, rc.factor_covariance)
    )
    yield Case("`factor_adjusted_test`", _size(drawn.returns), "`factor_covariance`", *calls)
