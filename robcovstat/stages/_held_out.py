"""Leaving rows out: the folds of a cross-validation, and the loss of a shape on such rows."""

from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._matrices.conditional import Conditional

_LEAST_TRAINING_CELLS = 5


class Fold(NamedTuple):
    training: Integers
    held: Integers
    columns: Mask  # those that vary on the training rows


def folds_by(z: Floats, numbers: Integers) -> list[Fold]:
    """A fold for each of the rows' `numbers`, unless it has nothing to fit or to score."""
    present, folds = ~np.isnan(z), []
    for k in np.unique(numbers):
        training = z[numbers != k]
        columns = present[numbers != k].sum(axis=0) >= _LEAST_TRAINING_CELLS
        columns &= np.fmax.reduce(training) > np.fmin.reduce(training)
        filled = present[:, columns].any(axis=1)
        if (held := np.flatnonzero(filled & (numbers == k))).size:
            folds.append(Fold(np.flatnonzero(filled & (numbers != k)), held, columns))
    return folds


def angular_losses(rows: Conditional) -> Floats:
    """log(xᵀΣ⁻¹x / p) + log det Σ / p on the observed cells of each row that is not zero.

    It is minus the log-likelihood of the row's direction, which is the same for every elliptical
    distribution. So neither the size of a row nor a multiple of Σ has any effect.
    """
    _, distances, log_dets, sizes = (part[rows.distances > 0] for part in rows)
    return np.asarray(np.log(distances / sizes) + log_dets / sizes)
