"""The nearest positive semidefinite matrix."""

from dataclasses import dataclass

import numpy as np

from .._input.matrix import as_symmetric
from .._input.memory import require_memory
from .._input.messages import warn
from .._input.options import choice, flag, integer, number
from .._input.table import labelled
from .._input.types import Data, LikeInput
from .._matrices.triangle import Triangle
from ..exceptions import ConvergenceWarning
from ._max_norm import max_norm_projection


@dataclass(frozen=True, eq=False)
class PSDProjection:
    """The result of `psd_projection`. The optimum lies between `lower_bound` and `distance`."""

    matrix: LikeInput
    distance: float
    lower_bound: float
    dual: LikeInput
    n_iter: int
    converged: bool


def psd_projection(
    a: Data, *, tol: float = 1e-3, max_iter: int = 5000, progress: bool = False
) -> PSDProjection:
    """Minimise ``max |Xᵢⱼ − aᵢⱼ|`` over ``X ⪰ 0``, and prove how close the answer is.

    Any ``W ⪰ 0`` with ``Σ |Wᵢⱼ| = 1`` shows that no X is nearer than ``−⟨W, a⟩``. The solver stops
    when that bound is within `tol` of its distance. The minimiser is not unique, so only the
    distance is promised. Each of some 30 to 150 iterations costs one eigendecomposition, O(p³).

    Parameters
    ----------
    a : (p, p) symmetric array or DataFrame
        It comes back unchanged if it is positive semidefinite.
    tol : float
        The relative duality gap to prove.
    max_iter : int
        On reaching it, the best matrix so far is returned with a `ConvergenceWarning`.
    progress : bool
        Count the iterations on standard error.

    Returns
    -------
    PSDProjection
        ``matrix``, ``distance``, ``lower_bound``, ``dual`` (W), ``n_iter`` and ``converged``.

    References
    ----------
    Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
    https://doi.org/10.1016/j.jeconom.2018.09.003

    Examples
    --------
    >>> result = psd_projection([[1.0, 2.0], [2.0, 1.0]])
    >>> round(result.distance, 3), round(result.lower_bound, 3)
    (0.5, 0.5)
    """
    matrix = as_symmetric(a, "a")
    require_memory(matrix.values.shape, "a", 12)
    tol, max_iter = number(tol, "tol", above=0), integer(max_iter, "max_iter", 1)
    proof = max_norm_projection(matrix.values, tol, max_iter, flag(progress, "progress"))
    nearest = matrix.values + proof.change
    distance = float(np.abs(nearest - matrix.values).max())
    lower = min(proof.lower, distance)
    if not proof.converged:
        warn(
            f"The projection stopped after {max_iter} steps at distance {distance:.6g}, "
            f"with a lower bound of {lower:.6g}. Raise tol or max_iter.",
            ConvergenceWarning,
        )
    nearest, dual = labelled(nearest, matrix.columns), labelled(proof.dual, matrix.columns)
    return PSDProjection(nearest, distance, lower, dual, proof.n_iter, proof.converged)


def nearest_psd(
    a: Data, *, norm: str = "max", tol: float = 1e-3, progress: bool = False
) -> LikeInput:
    """The positive semidefinite matrix X that minimises ``‖X − a‖``.

    Parameters
    ----------
    a : (p, p) symmetric array or DataFrame
        The matrix to project, which may have negative eigenvalues.
    norm : {"max", "frobenius"}
        "max" is the paper's problem, solved by `psd_projection`. "frobenius" sets the negative
        eigenvalues to zero, for the cost of one eigendecomposition, O(p³).
    tol : float
        For the max norm, the relative duality gap allowed between the distance and its lower bound.
    progress : bool
        For the max norm, count the iterations on standard error.

    Returns
    -------
    (p, p) array or DataFrame
        X, labelled as `a` is.

    References
    ----------
    Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
    https://doi.org/10.1016/j.jeconom.2018.09.003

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
    triangle = Triangle(len(matrix.values))
    negative = triangle.negative_part(triangle.pack(matrix.values))
    return labelled(matrix.values + triangle.unpack(negative), matrix.columns)
