"""The nearest positive semidefinite matrix."""

from dataclasses import dataclass, replace

import numpy as np

from .._input.matrix import as_symmetric
from .._input.memory import require_memory
from .._input.messages import ConvergenceWarning, warn
from .._input.options import choice, flag, integer, number
from .._input.table import labelled
from .._input.types import Data, Floats
from .._kernels.runner import progress_bar

_RELAXATION = 1.85
_EPS = float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class PSDProjection:
    """The result of `psd_projection`. The optimum lies between `lower_bound` and `distance`."""

    matrix: Data
    distance: float
    lower_bound: float
    dual: Data
    n_iter: int
    converged: bool


def _negative_part(a: Floats) -> Floats:
    """The smallest W ⪰ 0 with ``a + W ⪰ 0``; zero if `a` is semidefinite but for rounding."""
    eigenvalues, vectors = np.linalg.eigh(a)
    rounding = len(a) * _EPS * np.abs(eigenvalues).max()
    count = np.searchsorted(eigenvalues, 0) if eigenvalues[0] < -rounding else 0
    root = vectors[:, :count] * np.sqrt(-eigenvalues[:count])
    return np.asarray(root @ root.T)


def _water_level(sizes: Floats, volume: float, guess: float) -> float:
    """The t ≥ 0 with ``Σ max(sizes − t, 0) = volume``, by Newton steps on that convex function."""

    def step(level: float) -> tuple[float, int]:
        count = int(np.count_nonzero(sizes > level))
        excess = float(np.maximum(sizes, level).sum()) - level * sizes.size
        return (max(level + (excess - volume) / count, 0.0) if count else 0.0), count

    # After one step from anywhere the level is below the root, and rises to it.
    level, last = step(guess)[0], sizes.size + 1
    while True:
        level, count = step(level)
        if count >= last:
            return level
        last = count


def _max_norm_projection(a: Floats, tol: float, max_iter: int, progress: bool) -> PSDProjection:
    """Over-relaxed ADMM between an eigenvalue clip and the max norm's proximal step."""
    unit = float(np.abs(a).max()) or 1.0
    target = a / unit
    point = target.copy()
    change = dual = np.zeros_like(a)
    upper, lower, level, volume, converged = np.inf, 0.0, 0.0, 0.0, False
    rebalance_at = 1.0
    with progress_bar("Projection", None, progress) as tick:
        for n_iter in range(1, max_iter + 1):
            negative = _negative_part(point)
            error = point + negative
            error -= target
            distance, mass = max(error.max(), -error.min()), float(np.abs(negative).sum())
            if distance < upper:
                upper, change = distance, error
            if mass and (bound := -float(np.vdot(negative, target)) / mass) > lower:
                lower, dual = bound, negative / mass
            if converged := bool(upper - lower <= tol * lower + len(a) * _EPS):
                break
            if mass and n_iter >= rebalance_at:
                # The step size is best when the primal and dual parts are of one size. Setting it
                # ever more rarely keeps ADMM's convergence.
                stretch = float(np.linalg.norm(error) / np.linalg.norm(negative))
                stretch = 2 * stretch if n_iter < 8 else min(max(stretch, 0.25), 4)
                volume = stretch * (mass if n_iter < 8 else volume)
                rebalance_at = max(n_iter + 3, 1.5 * n_iter)
                negative *= stretch
                point = target + error - negative
            negative += error
            level = _water_level(np.abs(negative), volume, level)
            step = np.clip(negative, -level, level, out=negative)
            step -= error
            step *= _RELAXATION
            point += step
            tick()
    matrix = a + unit * change
    distance = float(np.abs(matrix - a).max())
    return PSDProjection(matrix, distance, min(lower * unit, distance), dual, n_iter, converged)


def psd_projection(
    a: Data, *, tol: float = 1e-3, max_iter: int = 5000, progress: bool = False
) -> PSDProjection:
    """Minimise ``max |Xᵢⱼ − aᵢⱼ|`` over ``X ⪰ 0``, and prove how close the answer is.

    Any ``W ⪰ 0`` with ``Σ |Wᵢⱼ| = 1`` shows that no X is nearer than ``−⟨W, a⟩``. The solver stops
    when that bound is within `tol` of its distance. The minimiser is not unique, so only the
    distance is promised. Each of some 50 to 200 iterations costs one eigendecomposition, O(p³).

    Parameters
    ----------
    a : (p, p) symmetric array or DataFrame
        It comes back unchanged if it is positive semidefinite.
    tol : float
        The relative gap to prove.
    max_iter : int
        On reaching it, the best matrix so far is returned with a `ConvergenceWarning`.
    progress : bool
        Count the iterations on standard error.

    Returns
    -------
    PSDProjection
        ``matrix``, ``distance``, ``lower_bound``, ``dual`` (W), ``n_iter`` and ``converged``.

    Examples
    --------
    >>> result = psd_projection([[1.0, 2.0], [2.0, 1.0]])
    >>> round(result.distance, 3), round(result.lower_bound, 3)
    (0.5, 0.5)
    """
    matrix = as_symmetric(a, "a")
    require_memory(matrix.values.shape, "a", 12)
    tol, max_iter = number(tol, "tol", above=0), integer(max_iter, "max_iter", 1)
    result = _max_norm_projection(matrix.values, tol, max_iter, flag(progress, "progress"))
    if not result.converged:
        warn(
            f"The projection stopped after {max_iter} steps at distance {result.distance:.6g}, "
            f"with a lower bound of {result.lower_bound:.6g}. Raise tol or max_iter.",
            ConvergenceWarning,
        )
    labels = matrix.columns
    return replace(
        result, matrix=labelled(result.matrix, labels), dual=labelled(result.dual, labels)
    )


def nearest_psd(a: Data, *, norm: str = "max", tol: float = 1e-3, progress: bool = False) -> Data:
    """The positive semidefinite matrix X that minimises ``‖X − a‖``.

    Parameters
    ----------
    norm : {"max", "frobenius"}
        "max" is the paper's problem, solved by `psd_projection`. "frobenius" sets the negative
        eigenvalues to zero, for the cost of one eigendecomposition, O(p³).
    a, tol, progress
        As in `psd_projection`.

    Examples
    --------
    >>> nearest_psd([[1.0, 2.0], [2.0, 1.0]]).round(3)
    array([[1.5, 1.5],
           [1.5, 1.5]])
    """
    choice(norm, "norm", ("max", "frobenius"))
    if norm == "max":
        return psd_projection(a, tol=tol, progress=progress).matrix
    matrix = as_symmetric(a, "a")
    return labelled(matrix.values + _negative_part(matrix.values), matrix.columns)
