"""The ways in which a study measures an estimate against the truth."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from .._input.options import choice
from .._input.types import Floats
from ..model.result import FactorCovariance
from ..portfolios.weights import min_variance_or_none
from .norms import max_norm, operator_norm, relative_frobenius_norm


class Matrix(np.ndarray[Any, Any]):
    """What a user's loss gets: a covariance, with the attributes of the fit or sample behind it."""

    source: Any = None

    def __getattr__(self, name: str) -> Any:
        if name == "covariance":
            return np.asarray(self)
        if name.startswith("_") or not hasattr(self.source, name):
            raise AttributeError(f"the matrix has no {name}")
        return getattr(self.source, name)


@dataclass(eq=False)
class Estimate:
    """A fit or a matrix, with the dense forms that several norms share."""

    source: FactorCovariance | Floats

    _called = "the estimate"

    @cached_property
    def covariance(self) -> Floats:
        source = self.source
        return np.asarray(source.covariance) if isinstance(source, FactorCovariance) else source

    @property
    def origin(self) -> Any:
        return self.source

    def for_users(self) -> Matrix:
        """A copy, since the next loss needs the matrix too."""
        matrix = self.covariance.copy().view(Matrix)
        matrix.source = self.origin
        return matrix

    def part(self, name: str) -> Floats:
        origin = self.origin
        found = origin.get(name) if isinstance(origin, Mapping) else getattr(origin, name, None)
        if found is None:
            raise ValueError(f"{self._called} has no {name}")
        return np.asarray(found)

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

    @property
    def origin(self) -> Any:
        return self.market


Norm: TypeAlias = Callable[[Estimate, Any], float]
Losses: TypeAlias = str | Sequence[str] | Mapping[str, str | Callable[[Any, Any], float]]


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
    return operator_norm(estimate.part("residual_cov") - truth.part("residual_cov"))


def _loadings(estimate: Estimate, truth: Truth) -> float:
    """The root mean square error; for latent factors, after the best rotation."""
    found, true = estimate.part("loadings"), truth.part("loadings")
    if found.shape[1] - getattr(estimate.source, "n_latent", 0) >= true.shape[1]:
        return float(np.sqrt(np.mean((found[:, : true.shape[1]] - true) ** 2)))
    width = max(found.shape[1], true.shape[1])
    a, b = (np.pad(x, ((0, 0), (0, width - x.shape[1]))) for x in (found, true))
    left, _, right = np.linalg.svd(a.T @ b)
    return float(np.linalg.norm(a @ left @ right - b) / math.sqrt(true.size))


def _stein(estimate: Estimate, truth: Truth) -> float:
    """tr(Σ⁻¹Σ̂) − log det(Σ⁻¹Σ̂) − p: James and Stein (1961)."""
    _ = estimate.min_variance_weights  # which only a definite estimate has
    ratio = truth.precision @ estimate.covariance
    return float(np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(ratio))


def _frobenius(estimate: Estimate, truth: Truth) -> float:
    return float(np.linalg.norm(estimate.covariance - truth.covariance))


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
NAMED_LOSSES: dict[str, Norm] = GENERAL_NORMS | {
    "stein": _stein,
    "frobenius": _frobenius,
    "residual": _residual,
    "loadings": _loadings,
}


def chosen_losses(losses: Losses | None, named: Mapping[str, Norm]) -> dict[str, Norm]:
    """From a name, several, or a mapping to names and to the user's functions."""
    given: Any = [] if losses is None else [losses] if isinstance(losses, str) else losses
    if not isinstance(given, Mapping | list | tuple | set):
        raise TypeError('losses must map names to functions, as in {"mine": lambda a, b: ...}.')
    chosen: dict[str, Norm] = {}
    for name, loss in given.items() if isinstance(given, Mapping) else ((x, x) for x in given):
        if not (callable(loss) and isinstance(name, str)):
            choice(loss, "A loss that is not a function under a name", list(named))
        chosen[name] = partial(_users_loss, loss) if callable(loss) else named[loss]
    return chosen


def _users_loss(loss: Callable[[Any, Any], float], estimate: Estimate, truth: Any) -> float:
    return loss(estimate.for_users(), truth.for_users())
