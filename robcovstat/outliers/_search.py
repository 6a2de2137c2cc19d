"""The search among measured columns. A bad cell is a missing value that is not yet recognised.

Its steps first concentrate on half of the rows. Then they take back every row that a normal law
allows, which gives the flags. Last they take back what is only heavy-tailed, for the final fit.
A wide table is never that close to normal, so it goes straight to the last steps for both.
"""

from collections.abc import Callable

import numpy as np

from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from ._laws import Distances, RowLaw, beyond_chance, cutoff_by_own_tails, student_cutoff
from ._scales import FAR
from ._start import first_guess
from ._step import Cutoff, Step
from ._ties import without_heaps
from ._verdict import Verdict

# The steps of each kind. Reweighting stops sooner if it settles.
_CONCENTRATING, _REWEIGHTING, _RELAXING = 2, 8, 4
# The first steps set more cells aside, since bad ones still inflate the scale.
_FIRST_CUTOFF = 2.5
# It has settled once no more than this share of the rows, and of the cells, changes sides.
_SETTLED = 0.002
# A cell so far out says nothing of the rest of its row. At 6, some rows of a cluster in few columns
# passed for rows with one bad cell, and moved the fit.
_GROSS = 8.0


class Search:
    """Of standardised columns z, given those that are not `measured`. It calls `tick` each step."""

    def __init__(
        self, z: Floats, measured: Mask, runner: Runner, tick: Callable[[], object]
    ) -> None:
        self._z, self._measured, self._runner, self._tick = z, measured, runner, tick
        self._cells = (z == z)[:, measured].sum(axis=1).astype(np.float64)
        self._distances = Distances(self._cells, int(measured.sum()))

    def verdict(self, cutoff: float) -> Verdict:
        step = self._concentrated()
        if self._distances.is_wide:
            step, far = self._relaxed_wide(step)
            law = self._distances.empirical(step.whole, step.model.inflation())
            # Where most rows have bad cells, an outlying row stands out only once those are aside.
            last, pvalues = step, np.minimum(law.pvalues(step.whole, self._cells), 2 * far)
        else:
            step, law = self._reweighted(step)
            pvalues, (last, far) = law.pvalues(step.whole, self._cells), self._relaxed(step)
        # With few rows the residuals are Student's, and are scaled to pass 3 as z-scores do.
        stretch = student_cutoff(FAR, step.model.df) / FAR
        flagged = step.judged(cutoff * stretch)
        return Verdict(
            pvalues=pvalues,
            squares=law.scaled(step.whole, self._cells),
            residuals=flagged.residuals[:, self._measured] / stretch,
            cells=flagged.aside[:, self._measured],
            unfit_rows=self._unfit(last, far),
            unfit_cells=last.aside[:, self._measured],
            inflation=law.inflation,
        )

    def _concentrated(self) -> Step:
        z = np.where(self._measured, without_heaps(self._z), self._z)
        (kept, aside), target = first_guess(z, self._measured), np.ones(z.shape[1])
        for _ in range(_CONCENTRATING):
            step = self._step(kept, aside, target, _first_cutoff, hidden=z != z)
            kept, aside, target = self._distances.nearest_half(step.costs), step.aside, step.target
        return step

    def _reweighted(self, step: Step) -> tuple[Step, RowLaw]:
        """On the rows that are not flagged, as in the reweighted MCD, but at least on half."""
        kept = self._distances.nearest_half(step.costs)
        for _ in range(_REWEIGHTING):
            before, aside = kept, step.aside
            step = self._step(kept, aside, step.target, _normal_cutoff)
            kept, law = self._distances.normal(step.costs, step.whole, step.model.inflation())
            if max((kept != before).mean(), (step.aside != aside)[kept].mean()) <= _SETTLED:
                break
        return step, law

    def _relaxed(self, step: Step) -> tuple[Step, Floats]:
        """On the rows and cells that the table's own tails explain; and `_without_gross_cells`.

        The rows are judged once, or a cluster would come back in through its nearest members.
        """
        pvalues = self._without_gross_cells(step)
        for _ in range(_RELAXING):
            kept = ~self._unfit(step, pvalues)
            step = self._step(kept, step.aside, step.target, cutoff_by_own_tails)
        return step, pvalues

    def _relaxed_wide(self, step: Step) -> tuple[Step, Floats]:
        """The same, but the rows are judged at every step, since half of them fit poorly."""
        for count in range(_RELAXING):
            kept, aside = ~self._unfit(step, self._without_gross_cells(step)), step.aside
            if not count:
                # With few rows, the cells of a small group stay aside only because the fit has seen
                # none of them. A fit that has seen all cells predicts those, but not bad ones.
                seen_all = self._step(kept, np.zeros_like(aside), step.target, _first_cutoff)
                aside = aside & seen_all.aside
            step = self._step(kept, aside, step.target, cutoff_by_own_tails)
        return step, self._without_gross_cells(step)

    def _step(
        self,
        kept: Mask,
        aside: Mask,
        target: Floats,
        cutoff_of: Cutoff,
        hidden: Mask | bool = False,
    ) -> Step:
        self._tick()
        fitted = np.where(aside | hidden | ~kept[:, None], np.nan, self._z)
        return Step(self._z, self._measured, fitted, aside, target, cutoff_of, self._runner)

    def _without_gross_cells(self, step: Step) -> Floats:
        """The p-value of each row's other cells, under the spread of the table's nearer rows."""
        found = step.judged(_GROSS)
        left = np.maximum(self._cells - found.aside.sum(axis=1), 1)
        distances = Distances(left, int(self._measured.sum()))
        law = distances.by_lower_half(found.remaining, step.model.inflation())
        return law.pvalues(found.remaining, left)

    def _unfit(self, step: Step, pvalues: Floats) -> Mask:
        """The rows that are beyond chance, or have most cells aside. The nearest half stays."""
        are_out = beyond_chance(pvalues) | (2 * step.aside.sum(axis=1) > self._cells)
        return np.asarray(are_out & ~self._distances.nearest_half(step.costs))


def _first_cutoff(_residuals: Floats, _df: float) -> float:
    return _FIRST_CUTOFF


def _normal_cutoff(_residuals: Floats, df: float) -> float:
    return student_cutoff(FAR, df)
