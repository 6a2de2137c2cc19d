"""The weights that make rows left out most likely: stacking, as in Smyth and Wolpert (1999)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._input.types import Floats
from .._kernels.runner import Runner
from ..stages._series import patterns

# Of the Student likelihood, so that one wild row cannot choose the weights.
_FREEDOM = 8
_MOST_STEPS, _TOLERANCE = 40, 1e-5
# A smaller weight is dropped, unless that costs the loss this much.
_SMALL_WEIGHT, _SMALL_LOSS = 0.005, 1e-4


class Trial(NamedTuple):
    """Some columns of one fold."""

    estimates: Floats  # (candidates, p, p), from the training rows
    rows: Floats  # held out and centred, with NaN at gaps


def student_loss(covariance: Floats, rows: Floats, with_slope: bool = True) -> tuple[float, Floats]:
    """Σₜ log det Σ + (ν + p) log(1 + xᵀΣ⁻¹x / (ν − 2)), and its derivative in Σ.

    That is twice minus the log-likelihood of Student's law with covariance Σ, less a constant. A
    row with gaps counts by the cells that it has. The loss is infinite unless Σ is definite.
    """
    factor, failed = scipy.linalg.lapack.dpotrf(covariance, lower=1)
    if failed:
        return np.inf, np.zeros_like(covariance)
    inverse_root = scipy.linalg.lapack.dtrtri(factor, lower=1)[0]
    precision, gaps = inverse_root.T @ inverse_root, np.isnan(rows)
    filled = np.where(gaps, 0.0, rows)
    solved, loss = filled @ precision, 2 * len(rows) * np.log(np.diag(factor)).sum()
    slope = len(rows) * precision
    # The precision of a row's own cells is a Schur complement of the whole precision.
    for missing, same in patterns(np.where(gaps, 0.0, np.nan).T) if gaps.any() else ():
        if missing.size:
            root = np.linalg.cholesky(precision[np.ix_(missing, missing)])
            part = scipy.linalg.solve_triangular(
                root, precision[missing], lower=True, check_finite=False
            )
            solved[same] -= filled[same] @ part.T @ part
            loss += 2 * len(same) * np.log(np.diag(root)).sum()
            if with_slope:
                slope -= len(same) * part.T @ part
    distances, sizes = np.maximum((solved * filled).sum(axis=1), 0), _FREEDOM + (~gaps).sum(axis=1)
    loss += sizes @ np.log1p(distances / (_FREEDOM - 2))
    return float(loss), slope - solved.T * (sizes / (_FREEDOM - 2 + distances)) @ solved


def mixture_loss(weights: Floats, trials: Sequence[Trial], runner: Runner) -> tuple[float, Floats]:
    """The held-out loss a cell, and its derivative in the weights."""

    def of_trial(trial: Trial) -> Floats:
        flat = trial.estimates.reshape(len(weights), -1)
        loss, slope = student_loss((weights @ flat).reshape(trial.estimates.shape[1:]), trial.rows)
        return np.append(loss, flat @ slope.ravel())

    total = np.sum(
        runner.map(of_trial, trials, sum(t.rows.shape[1] ** 3.0 for t in trials)), axis=0
    )
    total /= sum(np.count_nonzero(~np.isnan(trial.rows)) for trial in trials)
    return float(total[0]), total[1:]


def best_weights(trials: Sequence[Trial], own_losses: Floats, runner: Runner) -> Floats:
    """Weights that sum to 1, and do no worse than the best candidate alone."""
    from scipy.optimize import minimize

    def objective(roots: Floats) -> tuple[float, Floats]:
        """The weights are squares over their sum, which can reach zero and need no constraint."""
        weights = roots**2 / (roots @ roots)
        loss, slope = mixture_loss(weights, trials, runner)
        return loss, 2 * roots * (slope - weights @ slope) / (roots @ roots)

    count, settings = len(own_losses), {"maxiter": _MOST_STEPS, "ftol": _TOLERANCE / 10}
    start = np.full(count, count**-0.5)
    found = minimize(objective, start, jac=True, method="L-BFGS-B", options=settings)
    weights = found.x**2 / (found.x @ found.x)
    if own_losses.min() <= found.fun:
        return np.asarray(np.eye(count)[own_losses.argmin()])
    fewer = np.where(weights < min(_SMALL_WEIGHT, weights.max()), 0, weights)
    fewer /= fewer.sum()
    costs_little = mixture_loss(fewer, trials, runner)[0] < found.fun + _SMALL_LOSS
    return np.asarray(fewer if costs_little else weights)
