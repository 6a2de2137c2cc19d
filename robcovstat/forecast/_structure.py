"""What the forecast needs from an estimator, and how it fits assets on their own rows."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._input.types import Floats
from ..model._model import Model
from ..stages._own_rows import posterior_loadings
from ._history import History


class Structure(NamedTuple):
    """A model of the weighted rows, with the series from which its volatilities are read."""

    model: Model
    scores: Floats  # each factor's value on each row, in the order of the loadings
    residuals: Floats  # in any unit, with zeros at missing cells
    weights: Floats  # of the rows, as the estimator could apply them


Estimator: TypeAlias = Callable[[History, Floats], Structure]


def mean_squares(x: Floats, history: History, weights: Floats) -> Floats:
    """Of each column, on its asset's own rows. `x` has zeros at missing cells."""
    return np.asarray(weights @ (x * x) / history.own_sums(weights))


def regressed(
    x: Floats, scores: Floats, history: History, weights: Floats, unseen: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Loadings on `scores`, which are uncorrelated and of unit variance under the weights.

    Also what they leave of `x`, and the variance that the error in the loadings adds. An asset with
    missing values is fitted on its own rows, and shrunk towards the others as far as those rows are
    few.
    """
    loadings, incomplete = x.T @ (scores * weights[:, None]), history.incomplete
    left, added = scores @ -loadings.T, np.zeros(x.shape[1])
    left += x
    if incomplete.any() and scores.size:
        peers = loadings / history.own_sums(weights)[:, None]
        own = weights[:, None] * history.present[:, incomplete]
        fit = posterior_loadings(x[:, incomplete], scores, own, peers, history.overlap, unseen)
        loadings[incomplete], left[:, incomplete], added[incomplete] = fit
    return loadings, left, added
