"""Every candidate, on all rows and on each fold: the default ones, and any other estimators."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._input.panel import Panel
from .._input.types import Floats, Integers, Mask
from .._kernels.runner import Runner
from .._matrices.low_rank import LowRankPlusSparse
from .._matrices.sparse import SparseSymmetric
from ..model._foreign import Estimator, fit_on_copies, in_order
from ..model.result import FactorCovariance
from ..moments._second_moment import SecondMoment
from ..moments._table import Moment, WeightedTable
from ._candidates import Candidates
from ._folds import BlockedFold

# An estimate in the data's units, from the numbers of some rows and the columns that vary on them.
Fitter: TypeAlias = Callable[[Integers, Mask], LowRankPlusSparse]
# Rough operations. Under 20,000 cells, threads would mostly wait for each other.
_WORK_A_CELL = 100


class Block(NamedTuple):
    """Some columns of a fold."""

    estimates: dict[Any, Floats]  # from its training rows
    rows: Floats  # held out, capped, and centred as the training rows are
    row_weights: Floats


class Family:
    """In the units of the `sample`'s table. Without `factor_counts`, it has the `fitters` alone."""

    def __init__(
        self,
        sample: SecondMoment,
        factor_counts: list[int] | None,
        fitters: Mapping[Any, Fitter],
        runner: Runner,
    ) -> None:
        self._sample, self._counts = sample, factor_counts
        self._fitters, self._runner = fitters, runner
        self.causes: dict[Any, str] = {}  # why a fitter failed, on any rows

    def on_all_rows(self) -> dict[Any, LowRankPlusSparse]:
        """Those that have never failed."""
        n, p = self._sample.table.values.shape
        found = self._defaults[0] | self._others(np.arange(n), np.ones(p, dtype=bool))
        return {name: each for name, each in found.items() if name not in self.causes}

    def on_folds(self, folds: Sequence[BlockedFold]) -> list[Block]:
        """The default candidates alone are fitted side by side. A user's may not allow threads."""
        dampings, cells = self._defaults[1], self._sample.table.values.size
        work = 0 if self._fitters else _WORK_A_CELL * cells
        found = self._runner.map(partial(self._on_fold, dampings), folds, work, "Tuning")
        return [block for blocks in found for block in blocks]

    def _on_fold(self, dampings: Mapping[str, float], fold: BlockedFold) -> list[Block]:
        table, moment = self._sample.table, self._sample.on(fold.training, fold.columns)
        training, held = (table.among(rows, fold.columns) for rows in (fold.training, fold.held))
        ours = self._candidates(training, moment)
        others = self._others(fold.training, fold.columns)
        rows, blocks = held.centred_by(training, moment.centre), []
        scored = ~np.isnan(rows).all(axis=1)
        for columns in fold.blocks(ours.links if ours else partial(_links, others)):
            found = ours.among(columns, dampings) if ours else {}
            found |= {name: each.among(columns) for name, each in others.items()}
            dense = {name: each.dense() for name, each in found.items()}
            blocks.append(Block(dense, rows[scored][:, columns], held.design.row_weights[scored]))
        return blocks

    @cached_property
    def _defaults(self) -> tuple[dict[Any, LowRankPlusSparse], dict[str, float]]:
        """On all rows; and the damping of each residual, which a block of it could not tell."""
        sample = self._sample
        if (ours := self._candidates(sample.table, sample.moment)) is None:
            return {}, {}
        found = ours.among(np.ones(len(sample.unit), dtype=bool))
        return {k: v.scaled(sample.corrections) for k, v in found.items()}, ours.dampings

    def _candidates(self, table: WeightedTable, moment: Moment) -> Candidates | None:
        if self._counts is None:
            return None
        design = table.design
        n = design.effective_rows * float(design.observed_shares(~np.isnan(table.values)).mean())
        return Candidates(moment.second, n, self._counts, self._runner)

    def _others(self, rows: Integers, columns: Mask) -> dict[Any, LowRankPlusSparse]:
        found = {}
        for name, fit in self._fitters.items():
            try:
                found[name] = fit(rows, columns).scaled(1 / self._sample.unit[columns])
            except Exception as error:  # the user's function may raise anything
                self.causes.setdefault(name, f"{type(error).__name__}: {error}")
        if self._counts is None and len(self.causes) == len(self._fitters):
            listed = "; ".join(f"{name!r}: {cause}" for name, cause in self.causes.items())
            raise ValueError(f"Every candidate failed. {listed}")
        return found


def _links(estimates: Mapping[Any, LowRankPlusSparse]) -> SparseSymmetric:
    """The estimate with the most factors has the correlations that factors do not explain."""
    chosen = max(estimates.values(), key=lambda x: (x.sparse.values.size > 0, x.root.shape[1]))
    return chosen.sparse.damped(chosen.sparse.diagonal**-0.5)


def own_fitter(panel: Panel, estimator: Estimator) -> Fitter:
    """The user's estimator sees the rows as they were given."""

    def fit(rows: Integers, columns: Mask) -> LowRankPlusSparse:
        y, f = panel.returns.rows(rows).among(columns), panel.factors.rows(rows)
        result = in_order(fit_on_copies(estimator, y, f), y)
        if isinstance(result, FactorCovariance):
            return _semidefinite(result._matrix)
        return _semidefinite(LowRankPlusSparse.of(result))

    return fit


def _semidefinite(estimate: LowRankPlusSparse) -> LowRankPlusSparse:
    """A singular estimate can still be part of a definite mixture, but an indefinite one cannot."""
    if (estimate.sparse.diagonal > 0).all() and estimate.sparse.has_margin(-1e-8):
        return estimate
    if estimate.root.size:  # the whole may be definite, though its residual is not
        return _semidefinite(LowRankPlusSparse.of(estimate.dense()))
    raise ValueError("the estimate is indefinite")
