"""The loop of the EM algorithm: the covariance that its E-step uses, and when it stops."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._matrices.conditional import DenseLaw, NotDefiniteError
from .._matrices.dense import DenseSymmetric
from .._matrices.low_rank import LowRankPlusSparse
from ..stages._series import FLOOR
from ._anderson import Anderson
from ._factor_analysis import LEAST_NOISE, MOST_FACTORS, Factors, approximate_factors

MOST_STEPS = 500
# In standard errors of each entry of the second moment.
_TOLERANCE = 0.1
# The factor model weighs as much as so many rows a column. From 1 to 4 makes little difference.
PRIOR_ROWS = 2
_ROWS_A_FACTOR, _FACTOR_STEPS = 5, 3


class State(NamedTuple):
    """The parameters, which are those of the rows if the table `is_transposed`."""

    centre: Floats  # less the observed means, in a row for each group
    second: Floats
    factors: Factors
    is_transposed: bool
    converged: bool = False

    def among(self, rows: Integers, columns: Mask) -> "State":
        kept = rows if self.is_transposed else np.flatnonzero(columns)
        values, vectors, noise = self.factors
        factors = Factors(values, vectors[kept], noise[kept])
        return State(
            self.centre[:, kept], self.second[np.ix_(kept, kept)], factors, self.is_transposed
        )


class Update(NamedTuple):
    """What the M-step found, and the E-step that it came from."""

    centre: Floats
    second: Floats
    law: DenseLaw
    uncertainty: Floats
    origin: Floats  # the centre that the E-step used


def first_state(x: Floats, observed: Floats, n: float, n_groups: int, is_transposed: bool) -> State:
    """From xᵀx with zeros at missing cells, but with the variances of the `observed` shares."""
    second, size = x.T @ x, x.shape[1]
    np.fill_diagonal(second, np.maximum(second.diagonal() / observed, FLOOR**2))
    sd, k = np.sqrt(second.diagonal()), min(MOST_FACTORS, int(n) // _ROWS_A_FACTOR, size // 2)
    axes = np.linalg.eigh(second / np.outer(sd, sd))[1][:, size - k :]
    factors = approximate_factors(_held(second), axes, n)
    return State(np.zeros((n_groups, size)), second, factors, is_transposed)


def iterate(
    update: Callable[[Floats, Floats], Update],
    start: State,
    observed: Floats,
    n: float,
    prior_rows: float,
) -> tuple[State, Update]:
    """`update` maps a centre and a covariance to the next. Each variable has an `observed` share.

    EM moves an entry by about its observed share of the way that is left, so a small step alone
    proves nothing. It stops once both that way and the accelerated step are within the tolerance.
    """
    size, factors, anderson = start.centre.size, start.factors, Anderson()
    shared = np.minimum.outer(observed, observed).ravel()
    point = image = np.r_[start.centre.ravel(), start.second.ravel()]
    for _ in range(MOST_STEPS):
        try:
            covariance, improved = _shrunk(
                point[size:].reshape(start.second.shape), factors, n, prior_rows
            )
            last = update(point[:size].reshape(start.centre.shape), covariance)
        except NotDefiniteError:
            if point is image:
                raise
            point, anderson = image, Anderson()  # the accelerated step went too far
            continue
        np.fill_diagonal(last.second, variances := np.maximum(last.second.diagonal(), FLOOR**2))
        factors, image = improved, np.r_[last.centre.ravel(), last.second.ravel()]
        following = anderson.next(point, image)
        left = np.maximum(np.abs(image - point)[size:] / shared, np.abs(following - point)[size:])
        errors = np.sqrt(np.outer(variances, variances).ravel() / (n * shared))
        if converged := bool((left < _TOLERANCE * errors).all()):
            break
        point = following
    return State(last.centre, last.second, factors, start.is_transposed, converged), last


def _shrunk(
    second: Floats, factors: Factors, n: float, prior_rows: float
) -> tuple[Floats, Factors]:
    """The second moment, shrunk towards its own factor model by a weight that fades as p / n.

    With few complete rows, the likelihood alone has no maximum. A ridge would give it one too, but
    swamps the small eigenvalues of tables such as spectra.
    """
    if (variances := second.diagonal()).min() <= 0:
        raise NotDefiniteError
    factors = factors.improved(_held(second), n, _FACTOR_STEPS)
    loadings = factors.loadings(n)
    model = loadings @ loadings.T
    np.fill_diagonal(model, np.maximum(variances, model.diagonal() + LEAST_NOISE * variances))
    weight = prior_rows * len(second) / (n + prior_rows * len(second))
    return (1 - weight) * second + weight * model, factors


def _held(second: Floats) -> LowRankPlusSparse:
    return LowRankPlusSparse(second[:, :0], DenseSymmetric(second))
