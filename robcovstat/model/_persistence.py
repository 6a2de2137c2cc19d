"""A warning where rows that resemble their neighbours have passed for latent factors."""

import numpy as np

from .._input.guards import nonzero
from .._input.notes import Note
from .._input.types import Floats
from ..stages._counting import count_from_series
from ..stages._long_run import mean_inflation
from ._model import Model

# Autocorrelation at lag one. A table that is sorted by group has less, once its factors are out.
_PERSISTENT = 0.25
# A factor or two more do a covariance little harm, and many small real tables have them.
_TOO_MANY = 3


def persistence_notes(model: Model) -> tuple[Note, ...]:
    """For a fit whose latent factors were counted as if the rows were independent."""
    if (k := model.n_latent) < _TOO_MANY or lag_one(model.series) < _PERSISTENT:
        return ()
    x = np.nan_to_num(model.series)
    sd = nonzero(np.linalg.norm(x, axis=0))
    axes = np.linalg.qr(model.loadings[:, -k:] / sd[:, None])[0]
    x /= sd
    if lag_one(x - x @ axes @ axes.T) < _PERSISTENT:
        return ()
    fewer = count_from_series(model.series, model.factors, mean_inflation(model.series))
    if k - fewer < _TOO_MANY:
        return ()
    text = (
        "neighbouring rows are alike, as in overlapping sums, and such noise passes for factors. "
        f"The count of {k} takes them as independent; allowing for that gives {fewer}."
    )
    return (Note(text, advice="Set n_latent, or use rows that do not overlap."),)


def lag_one(x: Floats) -> float:
    """The median column's autocorrelation."""
    products, squares = np.einsum("ti,ti->i", x[1:], x[:-1]), np.einsum("ti,ti->i", x, x)
    if np.isnan(squares).any():
        return lag_one(np.nan_to_num(x))
    return float(np.median(products / nonzero(squares)))
