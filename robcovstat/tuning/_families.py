"""What fits all candidates to some rows: the default family, or the user's own estimators."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._input.panel import Panel
from .._input.types import Floats, Integers, Mask
from .._matrices.sparse import SparseSymmetric
from ..model._foreign import Estimator, fit_on_copies, in_order
from ..model._options import Options
from ..model.result import FactorCovariance
from ..repairs._repaired import fit_sample
from ._candidates import default_candidates
from ._estimate import Estimate
from ._levelled import levelled


class Fitted(NamedTuple):
    """Each candidate's covariance is the observed factors' part plus its own estimate."""

    estimates: dict[Any, Estimate | Exception]
    location: Floats
    loadings: Floats
    factor_cov: Floats


# From the numbers of some rows, and the columns that vary on them.
Family: TypeAlias = Callable[[Integers, Mask], Fitted]


@dataclass(frozen=True)
class DefaultFamily:
    panel: Panel
    options: Options  # of the paper's estimator, which gives the loadings on observed factors
    factor_counts: list[int]

    def __call__(self, rows: Integers, used: Mask) -> Fitted:
        y, f = self.panel.returns.values[np.ix_(rows, used)], self.panel.factors.values[rows]
        runner, p = self.options.pilot.runner, y.shape[1]
        if not f.size:
            sample = levelled(y)
            found = default_candidates(sample, self.factor_counts, runner)
            return Fitted({**found}, sample.location, np.empty((p, 0)), np.empty((0, 0)))
        paper = fit_sample(y, f, self.options)
        found = default_candidates(levelled(paper.series), self.factor_counts, runner)
        found["Fan, Wang and Zhong"] = Estimate(np.empty((p, 0)), paper.residual)
        return Fitted({**found}, paper.location, paper.loadings, paper.factor_cov)


@dataclass(frozen=True)
class OwnFamily:
    panel: Panel
    estimators: Mapping[Any, Estimator]

    def __call__(self, rows: Integers, used: Mask) -> Fitted:
        y, f = self.panel.returns.rows(rows).among(used), self.panel.factors.rows(rows)
        found: dict[Any, Estimate | Exception] = {}
        for name, estimator in self.estimators.items():
            try:
                found[name] = _as_estimate(in_order(fit_on_copies(estimator, y, f), y))
            except Exception as error:  # the user's function may raise anything
                found[name] = error
        return Fitted(
            found, levelled(y.values).location, np.empty((used.sum(), 0)), np.empty((0, 0))
        )


def _as_estimate(result: FactorCovariance | Floats) -> Estimate:
    """A singular estimate can still be part of a definite mixture, but an indefinite one cannot."""
    if isinstance(result, FactorCovariance):
        estimate = Estimate(result._matrix.root, result._residual)
    else:
        estimate = Estimate(np.empty((len(result), 0)), SparseSymmetric.of(result))
    if (estimate.sparse.diagonal > 0).all() and estimate.sparse.has_margin(-1e-8):
        return estimate
    if estimate.root.size:  # the whole may be definite, though its residual is not
        return _as_estimate(estimate.block(np.arange(len(estimate.root))))
    raise ValueError("the estimate is indefinite")
