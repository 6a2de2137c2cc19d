"""The loss of a covariance's shape on rows that it has not seen."""

import numpy as np

from .._input.types import Floats
from .._matrices.conditional import Conditional


def angular_losses(rows: Conditional) -> Floats:
    """log(xᵀΣ⁻¹x / p) + log det Σ / p on the observed cells of each row that is not zero.

    It is minus the log-likelihood of the row's direction (Tyler, 1987), which is the same for every
    elliptical law. So neither the size of a row nor a multiple of Σ has any say.
    """
    _, distances, log_dets, sizes = (part[rows.distances > 0] for part in rows)
    return np.asarray(np.log(distances / sizes) + log_dets / sizes)
