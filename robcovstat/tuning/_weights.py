"""The mixture's weights, by the Gaussian loss of rows that its candidates have not seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._input.types import Floats
from .._kernels.runner import Runner
from .._matrices.conditional import DenseLaw, NotDefiniteError, Patterns

_MOST_STEPS, _TOLERANCE = 40, 1e-6
# A smaller weight is dropped, unless that costs the loss this much.
_SMALL_WEIGHT, _SMALL_LOSS = 0.005, 1e-4


class HeldOut(NamedTuple):
    """Some columns of one fold."""

    estimates: Floats  # (candidates, p, p), from the training rows
    rows: Floats  # centred and capped, with zeros at missing cells
    patterns: Patterns
    weights: Floats

    @classmethod
    def of(cls, estimates: Floats, rows: Floats, weights: Floats) -> "HeldOut":
        """Of complete rows, the loss reads only the sum of squares, which p rows can hold."""
        missing, p = np.isnan(rows), rows.shape[1]
        if len(rows) > p and not missing.any():
            each = weights.sum() / p
            root = np.asarray(np.linalg.qr(rows * np.sqrt(weights / each)[:, None], mode="r"))
            return cls(estimates, root, Patterns(missing[:p]), np.full(p, each))
        return cls(estimates, np.where(missing, 0.0, rows), Patterns(missing), weights)

    def loss(self, shares: Floats, with_slope: bool) -> Floats:
        """Σₜ (log det Σₒₒ + xₒᵀ Σₒₒ⁻¹ xₒ) for the mixture Σ, then its derivatives in the shares.

        Its expectation is least at the rows' true covariance. It is infinite unless Σ is definite.
        """
        flat, slopes = self.estimates.reshape(len(shares), -1), np.zeros(len(shares))
        mixture = (shares @ flat).reshape(self.estimates.shape[1:])
        try:
            law = DenseLaw(mixture, self.rows, self.patterns, self.weights)
        except NotDefiniteError:
            return np.append(np.inf, slopes)
        if with_slope:
            slopes = (
                flat @ (law.precisions() - law.solutions.T * self.weights @ law.solutions).ravel()
            )
        return np.append(self.weights @ (law.log_dets + law.distances), slopes)


def mixture_loss(
    weights: Floats, held: Sequence[HeldOut], runner: Runner, with_slope: bool = False
) -> tuple[float, Floats]:
    """The held-out loss a cell, and its derivative in the weights."""
    work = sum(each.rows.shape[1] ** 3.0 for each in held)
    total = np.sum(runner.map(lambda each: each.loss(weights, with_slope), held, work), axis=0)
    total /= sum(each.weights @ each.patterns.sizes for each in held)
    return float(total[0]), total[1:]


def best_weights(held: Sequence[HeldOut], own_losses: Floats, runner: Runner) -> Floats:
    """Weights that sum to 1, and do no worse than the best candidate alone."""
    from scipy.optimize import minimize

    def objective(roots: Floats) -> tuple[float, Floats]:
        """The weights are squares over their sum, which can reach zero and need no constraint."""
        weights = roots**2 / (roots @ roots)
        loss, slope = mixture_loss(weights, held, runner, with_slope=True)
        return loss, 2 * roots * (slope - weights @ slope) / (roots @ roots)

    count, settings = len(own_losses), {"maxiter": _MOST_STEPS, "ftol": _TOLERANCE}
    start = np.full(count, count**-0.5)
    found = minimize(objective, start, jac=True, method="L-BFGS-B", options=settings)
    if not np.isfinite(min(found.fun, own_losses.min())):
        raise ValueError("Every mixture of the candidates is singular. Add a definite one.")
    if own_losses.min() <= found.fun:
        return np.asarray(np.eye(count)[own_losses.argmin()])
    weights = found.x**2 / (found.x @ found.x)
    fewer = np.where(weights < min(_SMALL_WEIGHT, weights.max()), 0, weights)
    fewer /= fewer.sum()
    costs_little = mixture_loss(fewer, held, runner)[0] < found.fun + _SMALL_LOSS
    return np.asarray(fewer if costs_little else weights)
