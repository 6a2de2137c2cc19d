"""The search among measured columns. A bad cell is a missing value that is not yet recognised.

Its steps first concentrate on half of the rows. Then they take back every row that a normal law
allows, which gives the flags. Last they take back what is only heavy-tailed, for the final fit.
A wide table is never that close to normal, so its flags come from the last steps too.
"""

from collections.abc import Callable

import numpy as np

from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from ._cells import judge
from ._laws import Distances, RowLaw, beyond_chance, cutoff_by_own_tails, student_cutoff
from ._scales import FAR
from ._start import first_guess
from ._step import Cutoff, Step, step_from
from ._ties import without_heaps
from ._verdict import Verdict

# The steps of each kind. Reweighting stops sooner if it settles.
_CONCENTRATING, _REWEIGHTING, _RELAXING = 2, 8, 4
# The first steps set more cells aside, since bad ones still inflate the scale.
_FIRST_CUTOFF = 2.5
# It has settled once no more than this share of the rows, and of the cells, changes sides.
_SETTLED = 0.002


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
            flagging = last = self._relaxed(step)
            law = self._distances.empirical(last.whole, last.model.inflation())[1]
        else:
            flagging, law = self._reweighted(step)
            last = self._relaxed(flagging)
        pvalues = law.pvalues(flagging.whole, self._cells)
        of_costs = self._mended(last)[1]
        if self._distances.is_wide:
            # Where most rows have bad cells, an outlying row stands out only by its cost.
            pvalues = np.minimum(pvalues, 2 * of_costs)
        residuals, cells = self._flags(flagging, cutoff)
        return Verdict(
            pvalues=pvalues,
            squares=law.scaled(flagging.whole, self._cells),
            inflation=law.inflation,
            residuals=residuals[:, self._measured],
            cells=cells[:, self._measured],
            unfit_rows=beyond_chance(of_costs) | self._are_spoiled(last),
            unfit_cells=last.judged.aside[:, self._measured],
        )

    def _concentrated(self) -> Step:
        z = np.where(self._measured, without_heaps(self._z), self._z)
        kept, aside = first_guess(z, self._measured)
        target = np.ones(len(self._measured))
        for _ in range(_CONCENTRATING):
            step = self._step(kept, aside, target, _first_cutoff, z != z)
            kept = self._distances.nearest_half(step.costs)
            aside, target = step.judged.aside, step.target
        return step

    def _reweighted(self, step: Step) -> tuple[Step, RowLaw]:
        """On the rows that are not flagged, as in the reweighted MCD, but at least on half."""
        kept = self._distances.nearest_half(step.costs)
        for _ in range(_REWEIGHTING):
            before, aside = kept, step.judged.aside
            step = self._step(kept, aside, step.target, _normal_cutoff)
            kept, law = self._distances.normal(step.costs, step.whole, step.model.inflation())
            if max((kept != before).mean(), (step.judged.aside != aside)[kept].mean()) <= _SETTLED:
                break
        return step, law

    def _relaxed(self, step: Step) -> Step:
        """On the rows and cells that the table's own tails explain."""
        for count in range(_RELAXING):
            kept, aside = self._mended(step)[0] & ~self._are_spoiled(step), step.judged.aside
            if self._distances.is_wide and not count:
                # With few rows, the cells of a small group stay aside only because the fit has seen
                # none of them. A fit that has seen all cells predicts those, but not bad ones.
                seen_all = self._step(kept, np.zeros_like(aside), step.target, _first_cutoff)
                aside = aside & seen_all.judged.aside
            step = self._step(kept, aside, step.target, cutoff_by_own_tails)
        return step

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
        return step_from(self._z, self._measured, fitted, aside, target, cutoff_of, self._runner)

    def _mended(self, step: Step) -> tuple[Mask, Floats]:
        """The rows that are ordinary once their bad cells are aside, and each row's p-value.

        Both a row's cost and its remaining cells must be. Where bad cells are common, the costs
        spread so far that they would hide a row that is outlying throughout.
        """
        least, left = step.model.inflation(), self._cells - step.judged.aside.sum(axis=1)
        ordinary, law = self._distances.empirical(step.costs, least)
        rest = Distances(np.maximum(left, 1), int(self._measured.sum()))
        also, of_rest = rest.empirical(step.remaining, least)
        pvalues = law.pvalues(step.costs, self._cells), of_rest.pvalues(step.remaining, rest.cells)
        return ordinary & also, np.minimum(*pvalues)

    def _are_spoiled(self, step: Step) -> Mask:
        """The rows that have most of their cells aside. Never more than half of the rows."""
        are_most = 2 * step.judged.aside.sum(axis=1) > self._cells
        return np.asarray(are_most & ~self._distances.nearest_half(step.costs))

    def _flags(self, step: Step, cutoff: float) -> tuple[Floats, Mask]:
        """The residuals, scaled so that normal ones pass 3 as z-scores do; and the flags."""
        sd = step.sd * student_cutoff(FAR, step.model.df) / FAR
        is_free = np.broadcast_to(self._measured, self._z.shape)
        judged = judge(step.model, step.judged.aside, is_free, cutoff * sd, self._runner)
        return judged.residuals / sd[:, None], judged.aside


def _first_cutoff(_residuals: Floats, _df: float) -> float:
    return _FIRST_CUTOFF


def _normal_cutoff(_residuals: Floats, df: float) -> float:
    return student_cutoff(FAR, df)
