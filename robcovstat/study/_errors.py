"""The ways in which a study measures an estimate against the truth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._input.types import Floats
from ..model.result import FactorCovariance
from ..portfolios.weights import min_variance_or_none
from .norms import max_norm, operator_norm, relative_frobenius_norm


@dataclass(eq=False)
class Estimate:
    """A fit or a matrix, with the dense forms that several norms share."""

    source: FactorCovariance | Floats

    _called = "the estimate"

    @cached_property
    def covariance(self) -> Floats:
        source = self.source
        return np.asarray(source.covariance) if isinstance(source, FactorCovariance) else source

    @cached_property
    def min_variance_weights(self) -> Floats:
        weights = min_variance_or_none(self.source)
        if weights is None:
            raise ValueError(f"{self._called} is singular or indefinite")
        return np.asarray(weights)

    @cached_property
    def precision(self) -> Floats:
        # Only a definite matrix has these weights, whereas inv accepts most singular ones.
        _ = self.min_variance_weights
        if isinstance(self.source, FactorCovariance):
            return np.asarray(self.source.precision)
        inverse = np.linalg.inv(self.source)
        return np.asarray((inverse + inverse.T) / 2)


@dataclass(eq=False)
class Truth(Estimate):
    market: Any

    _called = "the true covariance"


Norm: TypeAlias = Callable[[Estimate, Truth], float]


def _relative_frobenius(estimate: Estimate, truth: Truth) -> float:
    return relative_frobenius_norm(estimate.covariance - truth.covariance, truth.covariance)


def _operator(estimate: Estimate, truth: Truth) -> float:
    return operator_norm(estimate.covariance - truth.covariance)


def _max(estimate: Estimate, truth: Truth) -> float:
    return max_norm(estimate.covariance - truth.covariance)


def _precision(estimate: Estimate, truth: Truth) -> float:
    return operator_norm(estimate.precision - truth.precision)


def _min_variance(estimate: Estimate, truth: Truth) -> float:
    """The true volatility of the estimate's minimum-variance portfolio, over the least, less 1."""
    best = truth.min_variance_weights
    # The best portfolio is uncorrelated with any change that keeps the budget, so variances add.
    change = estimate.min_variance_weights - best
    excess = (change @ truth.covariance @ change) / (best @ truth.covariance @ best)
    return math.expm1(math.log1p(excess) / 2)


def _inverse(estimate: Estimate, truth: Truth) -> float:
    """The paper's estimator may be indefinite, and still has an inverse."""
    fit: Any = estimate.source
    return operator_norm(fit.precision - truth.precision)


def _residual(estimate: Estimate, truth: Truth) -> float:
    fit: Any = estimate.source
    return operator_norm(fit.residual_cov - truth.market.residual_cov)


# These need only a matrix, so every estimator has them.
GENERAL_NORMS: dict[str, Norm] = {
    "relative_frobenius": _relative_frobenius,
    "operator": _operator,
    "max": _max,
    "precision": _precision,
    "min_variance": _min_variance,
}
PAPER_NORMS: dict[str, Norm] = {
    "residual": _residual,
    "precision": _inverse,
    "relative_frobenius": _relative_frobenius,
}
