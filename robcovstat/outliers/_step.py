"""One step of the search: fit the rows that are kept, and judge every row and cell by that fit."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from ..stages._series import FLOOR
from ._cells import Judged, judge
from ._left_out import LeftOut, best_multiple, plain_moment
from ._scales import FAR, pooled_sd, reweighted_sd

# From the kept rows' standardised residuals and their degrees of freedom, the size of a bad one.
Cutoff: TypeAlias = Callable[[Floats, float], float]
_LEAST_VALUES = 3
# A column's residuals under this share of what the ridge leads one to expect are rounding.
_EXACT = 0.25


class Step:
    """Of standardised columns z. Those not `measured` are covariates, which are never judged.

    `fitted` is z with NaN at every cell that the fit is not to see. The search for each row's bad
    cells starts from `aside`. The ridge is a multiple of the `target` variances.
    """

    def __init__(
        self,
        z: Floats,
        measured: Mask,
        fitted: Floats,
        aside: Mask,
        target: Floats,
        cutoff_of: Cutoff,
        runner: Runner,
    ) -> None:
        self._measured, self._runner, self.aside = measured, runner, aside
        # A column with too few values left keeps them all.
        fitted = np.where((fitted == fitted).sum(axis=0) < _LEAST_VALUES, z, fitted)
        seen = (fitted == fitted).any(axis=1)
        multiple = best_multiple(moment := plain_moment(fitted[seen]), target)
        self.model = LeftOut(z, seen, moment, multiple * target)
        self._given = self._distances_of_covariates()
        # A prediction from unusual covariates is less sure, as in any regression.
        self._widths, self._sd = np.sqrt(1 + self._given / self.model.n), (1 + multiple) ** -0.5

        residuals = self.judged(None).residuals[seen][:, measured]
        # A column that others fix exactly, such as a total, has no residuals to take a scale from.
        residuals, cutoff = residuals[:, reweighted_sd(residuals) > _EXACT], FAR
        if residuals.size:
            sd = pooled_sd(residuals)
            self._sd, cutoff = sd * self._sd, cutoff_of(residuals / sd, self.model.df)

        found = self.judged(cutoff)
        self.aside, self.whole = found.aside, found.whole
        # Each cell aside has a fixed price, as in cellMCD. Here it is the mean square of a normal
        # residual that is beyond the cutoff.
        self.costs = found.remaining + (cutoff**2 + 2) * found.aside.sum(axis=1)
        # Every row has a say in the next target, or the kept ones would fit it better than others.
        errors = found.residuals * found.errors
        target = np.where(measured, reweighted_sd(errors) ** 2, np.nanmean(errors**2, axis=0))
        self.target = np.maximum(target, FLOOR)

    def judged(self, cutoff: float | None) -> Judged:
        """On the residuals' scale, and given the covariates. With no cutoff, no cell moves."""
        sd, is_free = self._sd * self._widths, self._measured & (cutoff is not None)
        is_free = np.broadcast_to(is_free, self.aside.shape)
        found = judge(self.model, self.aside, is_free, (cutoff or 0) * sd, self._runner)
        whole, remaining = (
            np.maximum(each - self._given, 0) / sd**2 for each in (found.whole, found.remaining)
        )
        residuals, errors = found.residuals / sd[:, None], found.errors * sd[:, None]
        return Judged(found.aside, residuals, errors, whole, remaining)

    def _distances_of_covariates(self) -> Floats:
        none, zeros = np.zeros_like(self.aside[:, ~self._measured]), np.zeros(len(self.aside))
        if not none.size:
            return zeros
        return judge(self.model.among(~self._measured), none, none, zeros, self._runner).whole
