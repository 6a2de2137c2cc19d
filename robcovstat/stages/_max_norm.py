"""The max-norm projection: over-relaxed ADMM between an eigenvalue clip and a proximal step.

Eigenvalues are clipped in a scaled matrix DAD, which is semidefinite exactly when A is. D stretches
the rows in which the dual is large, since those would otherwise be the last to settle. Spectra are
in single precision until the duality gap seems closed, but only double precision counts towards the
proof.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._input.types import Floats
from .._kernels.runner import blas_for, progress_bar
from .._matrices.triangle import Triangle

_EPS, _SINGLE_EPS = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
# ADMM converges for any value under 2, but the diagonal oscillates as it nears that.
_RELAXATION = 1.7
# Added to each row's share of the dual's diagonal, whose mean is 1, to keep D well conditioned.
_LEAST_SHARE = 0.1
# Until this step the dual is too rough to build on, and the step size is set afresh.
_SETTLED = 8
# Single precision gains nothing on matrices smaller than this.
_SMALLEST_SINGLE = 50
# Single precision errs in an entry by about this many epsilons of the root mean square eigenvalue.
_NOISE = 3
# It is also given up after this many steps that do not narrow the duality gap.
_PATIENCE = 10


@dataclass(frozen=True)
class Proof:
    """``a + change`` is semidefinite, and `dual` shows that no such matrix is within `lower`."""

    change: Floats
    dual: Floats
    lower: float
    n_iter: int
    converged: bool


def _dot(a: Floats, b: Floats) -> float:
    """Without NumPy's BLAS: see `Triangle.negative_part`."""
    return float(np.einsum("i,i", a, b))


def _water_level(sizes: Floats, weights: Floats, volume: float, guess: float) -> float:
    """The t ≥ 0 with ``Σ weights · max(sizes − t, 0) = volume``, by Newton steps."""

    def step(level: float) -> tuple[float, float]:
        above = weights * (sizes > level)
        slope = float(above.sum())
        return (max((_dot(above, sizes) - volume) / slope, 0.0) if slope else 0.0), slope

    # The function is convex: after one step from anywhere the level is below the root, and rises.
    level, last = step(guess)[0], math.inf
    while True:
        level, slope = step(level)
        if slope >= last:
            return level
        last = slope


class _Iterate:
    """Packed matrices in the target's units. ADMM's state is `offset`, or ``error − negative``."""

    def __init__(self, triangle: Triangle, target: Floats) -> None:
        self.triangle, self.target = triangle, target
        self.offset = self.error = self.negative = np.zeros_like(target)
        self.level = self.volume = self.mass = 0.0
        self._scale_rows(np.ones(triangle.size))

    def _scale_rows(self, factors: Floats) -> None:
        self.scale = self.triangle.pack(np.outer(factors, factors))
        # Of the inner product in which ADMM works. Entries off the diagonal stand for two.
        self.weights = 2 * self.scale**2
        self.weights[self.triangle.diagonal] /= 2

    def clip_eigenvalues(self, single: bool) -> tuple[float, float]:
        """The upper bound from `error`, and the lower one from `dual`."""
        scaled = (self.target + self.offset) * self.scale
        self.negative = self.triangle.negative_part(scaled, single)
        self.negative /= self.scale
        self.error = self.offset + self.negative
        weighted = self.negative * self.weights
        self.mass = float(np.abs(weighted).sum())
        lower = -_dot(weighted, self.target) / self.mass if self.mass else 0.0
        return float(max(self.error.max(), -self.error.min())), lower

    def dual(self) -> Floats:
        return self.negative * self.scale**2 / self.mass

    def rebalance(self, afresh: bool) -> None:
        """ADMM is quickest when the primal and dual parts are of one size, in all and by row."""
        dual = self.negative * self.scale**2
        shares = dual[self.triangle.diagonal]
        self._scale_rows((shares / shares.mean() + _LEAST_SHARE) ** 0.25)
        self.negative = dual / self.scale**2
        stretch = math.sqrt(
            _dot(self.error**2, self.weights) / _dot(self.negative**2, self.weights)
        )
        stretch = stretch if afresh else min(max(stretch, 0.25), 4)
        self.volume = stretch * (self.mass if afresh else self.volume)
        self.negative *= stretch
        self.offset = self.error - self.negative

    def clip_entries(self) -> None:
        step = self.negative + self.error
        self.level = _water_level(np.abs(step), self.weights, self.volume, self.level)
        np.clip(step, -self.level, self.level, out=step)
        step -= self.error
        step *= _RELAXATION
        self.offset += step


def max_norm_projection(a: Floats, tol: float, max_iter: int, progress: bool) -> Proof:
    size, unit = len(a), float(np.abs(a).max()) or 1.0
    triangle = Triangle(size)
    iterate = _Iterate(triangle, triangle.pack(a) / unit)
    change = dual = np.zeros_like(iterate.target)
    upper, lower, converged, rebalance_at = math.inf, 0.0, False, 1.0
    noise = _NOISE * _SINGLE_EPS * math.sqrt(_dot(iterate.target**2, iterate.weights) / size)
    rough, least_duality_gap, narrowed_at = size >= _SMALLEST_SINGLE, math.inf, 0
    with blas_for(size), progress_bar("Projection", None, progress) as tick:
        for n_iter in range(1, max_iter + 1):
            # The first step must tell if `a` is semidefinite already.
            single = rough and 1 < n_iter < max_iter
            distance, bound = iterate.clip_eigenvalues(single)
            if not single:
                if distance < upper:
                    upper, change = distance, iterate.error
                if bound > lower:
                    lower, dual = bound, iterate.dual()
                if converged := upper - lower <= tol * lower + size * _EPS:
                    break
            duality_gap = distance - max(bound, lower)
            if duality_gap < least_duality_gap:
                least_duality_gap, narrowed_at = duality_gap, n_iter
            rough &= duality_gap > max(tol * bound, noise) and n_iter < narrowed_at + _PATIENCE
            if iterate.mass and n_iter >= rebalance_at:
                iterate.rebalance(afresh=n_iter < _SETTLED)
                # Doing so ever more rarely keeps ADMM's convergence.
                rebalance_at = max(n_iter + 3, 1.5 * n_iter)
            iterate.clip_entries()
            tick()
    return Proof(
        triangle.unpack(unit * change), triangle.unpack(dual), lower * unit, n_iter, converged
    )
