"""Losses on rows that an estimator has not seen."""

from dataclasses import dataclass

import numpy as np

from .._input.table import Table
from .._input.types import Floats
from .._matrices.sparse import SparseSymmetric
from ..model._rows import Solved, solved_rows
from ..model.result import FactorCovariance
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
    n_held: int

    def __call__(self, rng: np.random.Generator) -> tuple[Table, Table, HeldOut]:
        """Dated rows are left out in one run, since neighbours may be alike."""
        n = len(self.y.values)
        order = (
            rng.permutation(n) if self.y.clock is None else np.roll(np.arange(n), rng.integers(n))
        )
        held = np.isin(np.arange(n), order[: self.n_held])
        y, f = self.y.rows(~held), self.f.rows(~held)
        present = ~np.isnan(y.values)
        means = np.nansum(y.values, axis=0) / np.maximum(present.sum(axis=0), 1)
        return y, f, HeldOut(self.y.values[held] - means)


def _solved(estimate: Estimate, held: HeldOut) -> tuple[Solved, Floats]:
    """With each row's number of cells."""
    source = estimate.source
    _ = estimate.min_variance_weights  # which only a definite estimate has
    if isinstance(source, FactorCovariance):
        parts = source._root, source._residual
    else:
        parts = source[:, :0], SparseSymmetric.of(source)
    return solved_rows(held.rows, *parts), (~np.isnan(held.rows)).sum(axis=1)


def _angular(estimate: Estimate, held: HeldOut) -> float:
    """The mean of log(xᵀΣ⁻¹x / p) + log det Σ / p, which no multiple of Σ or of a row can game."""
    solved, p = _solved(estimate, held)
    scored = solved.distances > 0
    terms = np.log(solved.distances / p / (2 * np.pi)) + solved.log_dets / p
    return float(terms[scored].mean())


def _gaussian(estimate: Estimate, held: HeldOut) -> float:
    """Minus the Gaussian log-likelihood, for each cell."""
    solved, p = _solved(estimate, held)
    return float(np.nansum(solved.distances + solved.log_dets) / (2 * p.sum()))


HELD_OUT_LOSSES: dict[str, Norm] = {"angular": _angular, "gaussian": _gaussian}
