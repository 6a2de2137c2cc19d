"""Losses on rows that an estimator has not seen."""

from dataclasses import dataclass

import numpy as np

from .._input.table import Table
from .._input.types import Floats, Integers
from .._matrices.conditional import Conditional
from .._matrices.low_rank import LowRankPlusSparse
from ..model.result import FactorCovariance
from ..stages._held_out import angular_losses
from ._errors import Estimate, Norm


@dataclass(frozen=True)
class HeldOut:
    """It stands in for the truth."""

    rows: Floats  # less the training rows' means

    def for_users(self) -> Floats:
        return self.rows.copy()


@dataclass(frozen=True)
class Splitting:
    """Draws a split of the rows, as a design draws a sample."""

    y: Table
    f: Table

    def __call__(self, rng: np.random.Generator) -> tuple[Table, Table, HeldOut]:
        split = _at_random if self.y.clock is None else _in_time
        training, held = split(len(self.y.values), rng)
        y, f = self.y.rows(training), self.f.rows(training)
        present = ~np.isnan(y.values)
        means = np.nansum(y.values, axis=0) / np.maximum(present.sum(axis=0), 1)
        return y, f, HeldOut(self.y.values[held] - means)


def _at_random(n: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """Two thirds of the rows to fit, and the rest to score."""
    order = rng.permutation(n)
    return np.sort(order[n // 3 :]), np.sort(order[: n // 3])


def _in_time(n: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """A stretch of half the rows to fit, and the quarter that follows it to score."""
    fitted, scored = n // 2, n // 4
    rows = rng.integers(n - fitted - scored + 1) + np.arange(fitted + scored)
    return rows[:fitted], rows[fitted:]


def _given(estimate: Estimate, held: HeldOut) -> Conditional:
    source = estimate.source
    _ = estimate.min_variance_weights  # which only a definite estimate has
    matrix = (
        source._matrix if isinstance(source, FactorCovariance) else LowRankPlusSparse.of(source)
    )
    return matrix.given(held.rows)


def _angular(estimate: Estimate, held: HeldOut) -> float:
    return float(angular_losses(_given(estimate, held)).mean())


def _gaussian(estimate: Estimate, held: HeldOut) -> float:
    """Minus the Gaussian log-likelihood, for each cell."""
    rows = _given(estimate, held)
    return float(-rows.log_densities.sum() / rows.sizes.sum())


HELD_OUT_LOSSES: dict[str, Norm] = {"angular": _angular, "gaussian": _gaussian}
