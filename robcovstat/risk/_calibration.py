"""Raising the predicted risk of an optimised portfolio to what walking forward finds.

An optimiser leans on whatever an estimate got too low. The shortfall is measured on rows that a
refit has not seen, and added as one more factor: that portfolio's own return. An asset loads on it
by its covariance with the portfolio, so unrelated assets gain nothing, and the optimum stays.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import scipy.linalg

from .._input.notes import ColumnsError
from .._input.panel import least_history
from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from .._matrices.entries import LARGEST_HELD
from .._matrices.solver import SparseSolver, Woodbury
from ..model._model import Model
from ..model._options import Options
from ..stages._series import live_columns
from ._horizon import summed

# Five blocks of a twelfth each: of a year, five months, with seven for the first refit.
_BLOCKS, _BLOCKS_A_WINDOW = 5, 12
# A level of risk goes stale, so a block is no longer than this many half-lives.
_LONGEST_BLOCK = 2
_LEAST_ROWS = 20
# In standard deviations. Real tails nearly all lie within it, and one jump cannot decide the ratio.
_CLIP = 10.0
# An asset counts as a stock by degrees, between these multiples of the median asset's: by its
# volatility, and also by either its beta or a higher volatility, as a gold miner has.
_VOLATILITY, _BETA, _HIGH_VOLATILITY = (0.2, 0.35), (0.0, 0.25), (0.5, 0.75)

Fitter: TypeAlias = Callable[[Floats, Floats, Options], Model]
# From a fit, the number of rows that it saw and the assets that it holds, to weights on those.
Chooser: TypeAlias = Callable[[Model, int, Mask], Floats]


def least_risk_of_one_kind(model: Model, _rows: int, _assets: Mask) -> Floats:
    """Minimum variance, with a budget that bills and bonds among stocks do not count towards.

    The portfolio would otherwise hold little but those, and say nothing of the stocks.
    """
    sd = np.sqrt(model.variances)
    betas, size = model.times(1 / sd), sd / np.median(sd)
    related = np.interp(betas / np.median(np.abs(betas)), _BETA, (0, 1))
    budget = np.interp(size, _VOLATILITY, (0, 1))
    budget *= np.maximum(related, np.interp(size, _HIGH_VOLATILITY, (0, 1)))
    return Woodbury(model.root, SparseSolver(model.residual)).solve(budget[:, None])[:, 0]


@dataclass(frozen=True, eq=False)
class Calibration:
    y: Floats
    f: Floats
    options: Options
    fit: Fitter
    choose: Chooser

    def applied(self, model: Model) -> Model:
        weights = self.choose(model, len(self.y), np.ones(len(model.location), dtype=bool))
        ratio, exposures = max(self._variance_ratio(model), 1), model.times(weights)
        added = (ratio - 1) / (weights @ exposures) if weights.any() else 0.0
        return replace(
            model,
            loadings=np.column_stack([model.loadings, math.sqrt(added) * exposures]),
            factor_cov=scipy.linalg.block_diag(model.factor_cov, 1.0),
            calibration=math.sqrt(ratio),
        )

    def _variance_ratio(self, whole: Model) -> float:
        """The mean of r²/h over the last blocks of rows.

        Later blocks count for more, as their refits are more like the whole fit.
        """
        (n, r), options = self.f.shape, self.options
        least = max(_LEAST_ROWS, 2 * (r + 2)) * options.horizon
        if n < least:
            raise ValueError(f"Calibration needs {least} rows; got {n}. Pass calibrate=False.")
        size = n // _BLOCKS_A_WINDOW
        if options.halflife is not None:
            longest = math.ceil(_LONGEST_BLOCK * options.halflife)
            size = min(size, max(longest, _LEAST_ROWS, 2 * options.horizon))
        cuts = range(n - _BLOCKS * size, n, size)
        # A user's function need not be safe in threads, and large fits keep every core busy.
        is_own = options.pilot.is_thread_safe and self.choose is least_risk_of_one_kind
        side_by_side = is_own and self.y.shape[1] <= LARGEST_HELD
        runner = options.pilot.runner
        outer = runner if side_by_side else replace(runner, n_jobs=1)
        inner = Runner(1 if side_by_side else runner.n_jobs)
        blocks = outer.map(
            lambda cut: self._scores(whole, cut, cut + size, inner),
            cuts,
            work=float(self.y.size) * self.y.shape[1],
            label="Calibration",
        )
        total = sum(rank * float(squares.sum()) for rank, squares in enumerate(blocks, 1))
        weight = sum(rank * len(squares) for rank, squares in enumerate(blocks, 1))
        if not weight:
            raise ValueError(
                "Calibration refits on the earlier rows, where too few assets or factors vary, or "
                "the strategy holds nothing. Drop those rows, or pass calibrate=False."
            )
        return total / weight

    def _scores(self, whole: Model, cut: int, stop: int, runner: Runner) -> Floats:
        """Refit on the rows before `cut`, and score those from there to `stop`."""
        past, f, horizon = self.y[:cut], self.f[:cut], self.options.horizon
        seen = summed(past, horizon)
        used = (~np.isnan(seen)).sum(axis=0) >= least_history(*f.shape)
        used &= live_columns(seen, np.zeros(len(used)))
        if not used.any() or not np.ptp(f, axis=0).all():
            return np.empty(0)
        try:
            model = self.fit(past[:, used], f, self._tuned(whole, cut, used, runner))
        except (ColumnsError, np.linalg.LinAlgError):  # the factors are dependent on these rows
            return np.empty(0)
        weights, limit = self.choose(model, cut, used), _CLIP * np.sqrt(model.variances)
        future = summed(self.y[cut:stop, used] - whole.location[used], horizon).clip(-limit, limit)
        # On a day that an asset has no return, it is left out of both the forecast and the outcome.
        held = np.where(np.isnan(future), 0, weights)
        predicted = (held.T * model.times(held.T)).sum(axis=0)
        traded = predicted > 0
        return np.asarray((np.nan_to_num(future) @ weights)[traded] ** 2 / predicted[traded])

    def _tuned(self, whole: Model, rows: int, used: Mask, runner: Runner) -> Options:
        """The whole fit's choices, with the threshold that so many rows need."""
        options, (n, r) = self.options, self.f.shape
        reach = math.inf if options.memory is None else options.memory / math.log(2)
        # Kish's count of n rows that fade is proportional to this hyperbolic tangent.
        more = (
            n / rows
            if math.isinf(reach)
            else math.tanh(n / reach / 2) / math.tanh(rows / reach / 2)
        )
        return replace(
            options.after(whole.notes, len(used), used),
            pilot=replace(options.pilot, runner=runner),
            tau=whole.tau * math.sqrt(more),
            n_latent=max(0, min(whole.n_latent, int(used.sum()) - 1, (rows - r) // 2)),
            shrinkage=whole.shrinkage,
            ensure_pd=True,
        )
