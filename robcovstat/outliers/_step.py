"""One step of the search: fit the rows that are kept, and judge every row and cell by that fit."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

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
_EXACT = 0.25


class Step(NamedTuple):
    model: LeftOut
    judged: Judged
    sd: Floats  # of each row's residuals
    whole: Floats  # the squared distance of its measured cells, given its covariates
    remaining: Floats  # that of the cells that are not aside
    costs: Floats  # and that plus a fixed price for each cell that is, as in cellMCD
    target: Floats  # the variance of each column's prediction errors, for the next step's ridge


def step_from(
    z: Floats,
    measured: Mask,
    fitted: Floats,
    aside: Mask,
    target: Floats,
    cutoff_of: Cutoff,
    runner: Runner,
) -> Step:
    """Of standardised columns z. Those not `measured` are covariates, which are never judged.

    `fitted` is z with NaN at every cell that the fit is not to see.
    """
    model, seen, multiple = _fit(z, fitted, target)
    given, none = np.zeros(len(z)), np.zeros(z.shape, dtype=bool)
    if not measured.all():
        fixed = none[:, ~measured]
        given = judge(model.among(~measured), fixed, fixed, given, runner).whole
    # A prediction from unusual covariates is less sure, as in any regression.
    widths = np.sqrt(1 + given / model.n)
    residuals = judge(model, aside, none, widths, runner).residuals / widths[:, None]
    residuals = residuals[seen][:, measured]
    # A column that others fix exactly, such as a total, has no residuals to take a scale from.
    expected = (1 + multiple) ** -0.5
    residuals = residuals[:, reweighted_sd(residuals) > _EXACT * expected]
    sd = pooled_sd(residuals) if residuals.size else expected
    cutoff = sd * (cutoff_of(residuals / sd, model.df) if residuals.size else FAR)

    judged = judge(model, aside, none | measured, cutoff * widths, runner)
    whole, remaining = (
        np.maximum(each - given, 0) / widths**2 for each in (judged.whole, judged.remaining)
    )
    # The price is the mean square of a normal residual that is beyond the cutoff.
    costs = remaining + (cutoff**2 + 2 * sd**2) * judged.aside.sum(axis=1)
    # Every row has a say in the target, or the kept ones would fit it better than the others.
    errors = judged.residuals * judged.errors
    target = np.where(measured, reweighted_sd(errors) ** 2, np.nanmean(errors**2, axis=0))
    return Step(model, judged, sd * widths, whole, remaining, costs, np.maximum(target, FLOOR))


def _fit(z: Floats, fitted: Floats, target: Floats) -> tuple[LeftOut, Mask, float]:
    """The fit, the rows that it has seen, and its λ. A column with too few values keeps all."""
    table = np.where((fitted == fitted).sum(axis=0) < _LEAST_VALUES, z, fitted)
    seen = (table == table).any(axis=1)
    moment = plain_moment(table[seen])
    multiple = best_multiple(moment, target)
    return LeftOut(z, seen, moment, multiple * target), seen, multiple
