"""Soft thresholding of correlations on Fisher's scale."""

from .._input.types import Floats
from .jit import jit


@jit
def fisher_soft(tile: Floats, row_taus: Floats, column_taus: Floats, spared: float) -> int:
    """In place, but for the share `spared` of each entry. It returns the number that passed.

    r becomes sign(r) tanh((artanh |r| − artanh τ)₊), which is (|r| − τ)₊ / (1 − |r| τ) in size. An
    entry's τ, which must be under 1, is the lower of its row's and its column's.
    """
    passed = 0
    for i in range(len(tile)):
        row, own = tile[i], row_taus[i]
        for j in range(len(row)):
            tau, size = min(own, column_taus[j]), min(abs(row[j]), 1.0)
            soft = max(size - tau, 0.0) / (1 - size * tau)
            passed += soft > 0
            row[j] = spared * row[j] + (1 - spared) * (soft if row[j] > 0 else -soft)
    return passed
