"""A warning where the threshold has dropped correlations that a small table plainly shows."""

import numpy as np
import pandas as pd

from .._input.guards import nonzero
from .._input.messages import traps_are_reported
from .._input.notes import Note
from .._input.types import Floats
from ._model import Estimate
from ._persistence import lag_one

# Among more columns, dropping the weaker correlations is what the threshold is for.
_FEW_COLUMNS = 30
# The least loss of one correlation that is plain, and the level of each test.
_PLAIN, _LEVEL = 0.25, 0.01
# Levels with this autocorrelation are correlated by chance, however many the rows.
_WANDERING = 0.9
_LEAST_ROWS, _NEARLY_ONE = 10, 0.99


def dropped_correlation_notes(model: Estimate, y: Floats) -> tuple[Note, ...]:
    """One pair must lose much; and it, or all pairs together, more than chance would give.

    The pair must lose by Pearson's and by Spearman's correlation, so that neither an outlier nor a
    skew alone can raise it. The tests are on the squared differences of Fisher's z.
    """
    from scipy.special import chdtrc

    if not 2 <= y.shape[1] <= _FEW_COLUMNS:
        return ()
    # A short column is shrunk for being short, and not by the threshold.
    present, matrix = (y == y).astype(float), model.matrix
    pairs = np.nonzero(np.triu(present.T @ present >= max(len(y) / 2, _LEAST_ROWS), 1))
    fitted = matrix.scaled(matrix.variances**-0.5).dense()[pairs]
    pearson = _correlations(y)[0][pairs]
    if _lost(pearson, pearson, fitted).max(initial=0) < _PLAIN:
        return ()
    if lag_one(y - np.nanmean(y, axis=0)) > _WANDERING:
        return ()
    spearman, rows = (x[pairs] for x in _correlations(pd.DataFrame(y).rank().to_numpy()))
    lost = np.minimum(_lost(pearson, pearson, fitted), _lost(spearman, pearson, fitted))
    z = np.arctanh(np.clip([pearson, spearman, fitted], -_NEARLY_ONE, _NEARLY_ONE))
    squares = np.maximum(rows - 3, 0) * (z[1] - z[2]) ** 2
    alone = len(squares) * chdtrc(1, squares.max(where=lost >= _PLAIN, initial=0))
    if lost.max() < _PLAIN or min(alone, chdtrc(len(squares), squares.sum())) > _LEVEL:
        return ()
    worst = lost.argmax()
    text = (
        "with so few columns, the threshold has dropped correlations that the table plainly shows. "
        f"That of {{}} is {fitted[worst]:z.2f}, where Pearson's is {pearson[worst]:.2f}."
    )
    columns = np.array([side[worst] for side in pairs])
    return (Note(text, columns, advice=None if traps_are_reported() else "Use tuned_covariance."),)


def _lost(shown: Floats, direction: Floats, fitted: Floats) -> Floats:
    """How much of each correlation is missing from the fit. A reversed one has lost it all."""
    signs = np.sign(direction)
    return np.asarray(signs * shown - np.maximum(signs * fitted, 0))


def _correlations(y: Floats) -> tuple[Floats, Floats]:
    """On each pair's shared rows; and their effective number, which is theirs over the kurtosis."""
    present = (y == y).astype(float)
    x = np.nan_to_num(y - np.nanmean(y, axis=0))
    x /= nonzero(np.abs(x).max(axis=0))
    squares, rows = (x**2).T @ present, present.T @ present
    norms = nonzero(squares * squares.T)
    r = x.T @ x / np.sqrt(norms)
    kurtosis = rows * ((x**2).T @ x**2) / norms / (1 + 2 * r**2)
    return r, rows / np.maximum(kurtosis, 1)
