"""Raising the predicted risk of the minimum-variance portfolio to what walking forward finds.

An optimiser leans on whatever an estimate got too low. The shortfall is measured on rows that a
refit has not seen, and added as one factor on which every asset loads alike. All fully invested
portfolios gain the same variance, so their order, and with it the optimum, stays as it is.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import scipy.linalg

from .._input.notes import ColumnsError
from .._input.panel import least_history
from .._input.types import Floats
from .._kernels.runner import Runner, progress_bar
from .._matrices.solver import SparseSolver, Woodbury
from ..model._model import Model
from ..model._options import Options
from ..stages._series import live_columns
from ..stages.schur import low_rank_root

# Five blocks of a twelfth each: of a year, five months, with seven for the first refit.
_BLOCKS, _BLOCKS_A_WINDOW = 5, 12
# A level of risk goes stale, so a block is no longer than this many half-lives.
_LONGEST_BLOCK = 2
_LEAST_ROWS = 20

Fitter: TypeAlias = Callable[[Floats, Floats, Options], Model]


def calibrated(model: Model, y: Floats, f: Floats, options: Options, fit: Fitter) -> Model:
    ratio = math.sqrt(max(_variance_ratio(model, y, f, options, fit), 1))
    added = (ratio**2 - 1) / _inverse_times_ones(model).sum()
    return replace(
        model,
        loadings=np.column_stack([model.loadings, np.full(y.shape[1], math.sqrt(added))]),
        factor_cov=scipy.linalg.block_diag(model.factor_cov, 1.0),
        calibration=ratio,
    )


def _variance_ratio(model: Model, y: Floats, f: Floats, options: Options, fit: Fitter) -> float:
    """The mean of r²/h for the minimum-variance portfolio, over the last blocks of rows.

    Later blocks count for more, as their refits are more like the whole fit.
    """
    n, r = f.shape
    least = max(_LEAST_ROWS, 2 * (r + 2))
    if n < least:
        raise ValueError(f"Calibration needs {least} rows; got {n}. Pass calibrate=False.")
    size = n // _BLOCKS_A_WINDOW
    if options.halflife is not None:
        size = min(size, max(math.ceil(_LONGEST_BLOCK * options.halflife), _LEAST_ROWS))
    runner = options.pilot.runner
    quiet = replace(options, pilot=replace(options.pilot, runner=Runner(runner.n_jobs)))
    total = weight = 0.0
    with progress_bar("Calibration", _BLOCKS, runner.progress) as tick:
        for rank, cut in enumerate(range(n - _BLOCKS * size, n, size), 1):
            squares = _scores(model, y[: cut + size], f[:cut], quiet, n, fit)
            total += rank * float(squares.sum())
            weight += rank * len(squares)
            tick()
    if not weight:
        raise ValueError(
            "Calibration refits on the earlier rows, where too few assets or factors vary. "
            "Drop those rows, or pass calibrate=False."
        )
    return total / weight


def _scores(whole: Model, y: Floats, f: Floats, options: Options, n: int, fit: Fitter) -> Floats:
    """Refit on the rows that `f` has, with the whole fit's tuning, and score the rest of `y`."""
    (cut, r), past = f.shape, y[: len(f)]
    used = (~np.isnan(past)).sum(axis=0) >= least_history(cut, r)
    used &= live_columns(past, np.zeros(len(used)))
    if not used.any() or not np.ptp(f, axis=0).all():
        return np.empty(0)
    tuned = replace(
        options,
        tau=whole.tau * math.sqrt(n / cut),
        n_latent=max(0, min(whole.n_latent, int(used.sum()) - 1, (cut - r) // 2)),
        shrinkage=whole.shrinkage,
        repairs=any(note.repair for note in whole.notes),
        ensure_pd=True,
    )
    try:
        model = fit(past[:, used], f, tuned)
    except (ColumnsError, np.linalg.LinAlgError):  # the factors are dependent on these rows
        return np.empty(0)
    root, direction = low_rank_root(model.loadings, model.factor_cov), _inverse_times_ones(model)
    future = y[cut:, used] - whole.location[used]
    # On a day that an asset has no return, it is left out of both the forecast and the outcome.
    held = np.where(np.isnan(future), 0, direction)
    predicted = ((held @ root) ** 2).sum(axis=1) + (held.T * (model.residual.csr() @ held.T)).sum(0)
    traded = predicted > 0
    return np.asarray((np.nan_to_num(future) @ direction)[traded] ** 2 / predicted[traded])


def _inverse_times_ones(model: Model) -> Floats:
    """Σ⁻¹1: the minimum-variance weights, over their variance."""
    root, sparse = low_rank_root(model.loadings, model.factor_cov), SparseSolver(model.residual)
    return Woodbury(root, sparse).solve(np.ones((len(model.residual), 1)))[:, 0]
