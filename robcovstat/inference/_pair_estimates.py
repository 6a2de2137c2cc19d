"""Each pair's correlation or partial correlation with no bias, and its standard error."""

import numpy as np

from .._input.table import Table
from .._input.types import Floats, Integers
from .._kernels.runner import blas_for, blocks
from .._matrices.conditional import DenseLaw, Patterns
from ..moments._iteration import PRIOR_ROWS
from ..moments._second_moment import SecondMoment, second_moment, warn_unless_converged
from ..stages._long_run import cosines_wanted
from ..stages._series import FLOOR
from ._dependence import check_neighbours
from ._fisher_z import Columns, Errors, errors_of_z
from ._reports import check_missingness

# EM's usual prior of 2 rows a column moves a strong correlation by several standard errors. An
# inverse needs a little of it, or partial correlations are noisier than their intervals allow.
_PLAIN_PRIOR_ROWS, _PARTIAL_PRIOR_ROWS = 1e-4, 0.05
# With so weak a prior, each column needs this many values for every column of the table.
_ROWS_FOR_EM = 3
_CELLS_AT_ONCE = 2**20


def estimates(
    y: Table,
    shared: Floats,
    pairs: tuple[Integers, Integers],
    partial: bool,
    dependence: bool | None,
) -> tuple[Floats, Errors]:
    """The whole matrix, and the errors of these `pairs`. `shared` counts each two columns' rows."""
    (n, p), least = y.values.shape, shared.diagonal().min()
    is_pairwise = not partial and least < min(n, _ROWS_FOR_EM * p)
    prior_rows = _PARTIAL_PRIOR_ROWS if partial else _PLAIN_PRIOR_ROWS
    with blas_for(min(n, p)):
        sample = second_moment(y.values).without_cap(PRIOR_ROWS if is_pairwise else prior_rows)
        matrix, columns = _partial(sample, y) if partial else _plain(sample, y)
    if dependence is None:
        check_neighbours(columns.values.T, either_sign=True)
    cosines = cosines_wanted(columns.values.T) if dependence else None
    parts = [
        errors_of_z(columns, pairs[0][some], pairs[1][some], cosines)
        for some in blocks(len(pairs[0]), max(_CELLS_AT_ONCE // n, 1))
    ]
    errors = Errors(*np.concatenate(parts, axis=1))
    if is_pairwise:
        check_missingness(y)
        matrix[pairs] = errors.correlation
    elif least < n:
        warn_unless_converged(sample.converged)
        variance = errors.stderr**2 / _relative_information(
            errors, matrix[pairs], columns.n_fixed / shared[pairs]
        )
        if partial:
            variance += _of_short_columns(shared)[pairs]
        errors = errors._replace(stderr=np.sqrt(variance))
    return matrix.clip(-1, 1), errors


def _plain(sample: SecondMoment, y: Table) -> tuple[Floats, Columns]:
    """The correlations, and the standardised columns."""
    second, present = sample.moment.second, y.values == y.values
    sd, steps = np.sqrt(second.variances), np.diff(np.sort(y.values.T, axis=1), axis=1)
    least_steps = steps.min(axis=1, where=steps > 0, initial=np.inf) / (sd * sample.unit)
    values, roots = (present * sample.moment.rows / sd).T.copy(), np.sqrt(sample.table.weights)
    columns = Columns(
        values, present.T.copy(), roots, least_steps, np.full(len(roots), 1 / len(roots)), 0
    )
    return second.scaled(1 / sd).dense(), columns


def _partial(sample: SecondMoment, y: Table) -> tuple[Floats, Columns]:
    """The partial correlations, and each column's residual on all the others, which is Ωx.

    The correlation of two such residuals is minus their columns' partial correlation.
    """
    correlations, columns = _plain(sample, y)
    values, vectors = np.linalg.eigh(correlations)
    if values[0] < FLOOR**2:
        involved = y.names(np.abs(vectors[:, values < FLOOR**2]).max(axis=1) > 1e-3)
        raise ValueError(
            f"data has collinear columns, so nothing is left to correlate: {involved}. Drop one."
        )
    precision = vectors / values @ vectors.T
    sd, (p, n) = np.sqrt(precision.diagonal()), columns.values.shape
    law = DenseLaw(correlations, columns.values.T, Patterns(~columns.present.T))
    return -precision / np.outer(sd, sd), columns._replace(
        values=columns.present * law.solutions.T / sd[:, None],
        steps=np.zeros(p),
        leverages=(1 + law.distances * (p - 2) / p) / n,
        n_fixed=p - 2,
    )


def _relative_information(errors: Errors, r: Floats, fixed_share: Floats) -> Floats:
    """The information in a shared row about EM's estimate r, which reaches to all rows.

    That is under 1 where the shared rows vary less than all do, by the derivative of Pearson's
    correction for a restricted range. The fixed columns take their share in full.
    """
    unexplained = np.minimum((1 - r**2) / np.maximum(1 - errors.correlation**2, FLOOR), 1)
    information = np.minimum(errors.spread / np.maximum(unexplained, FLOOR), 1) ** 2
    return np.asarray(np.maximum(information - fixed_share, FLOOR) / (1 - fixed_share))


def _of_short_columns(shared: Floats) -> Floats:
    """The variance that fixed columns add to a pair by having fewer rows than it has.

    Holding k fixed subtracts about rᵢₖ rⱼₖ, whose variance is the product of theirs.
    """
    n_fixed = len(shared) - 2
    variances = 1 / np.maximum(shared - n_fixed, 1)
    np.fill_diagonal(variances, 0)
    return np.asarray(np.maximum(variances @ variances - n_fixed * variances**2, 0))
