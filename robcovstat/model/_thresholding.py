"""The end of Step 2: the residual, thresholded at a given τ."""

import math
from dataclasses import dataclass

import numpy as np

from .._input.memory import require_bytes
from .._input.notes import ColumnsError, Note
from .._input.types import Floats, Integers, Mask
from .._matrices.sparse import SparseSymmetric
from ..stages.threshold import BYTES_A_PAIR, FEW_PAIRS, StrongPairs, strong_pairs
from ._options import Options
from ._split import Split

_NO_RESIDUAL = (
    "The factors explain so much of {} that the pilot leaves no positive residual variance. "
    "Drop those columns, or leave out repairs=False."
)


@dataclass(frozen=True, eq=False)
class Thresholded:
    residual: SparseSymmetric
    latent: Floats
    tau: float
    notes: tuple[Note, ...] = ()


def paper_tau(n: float, p: int) -> float:
    """2 sqrt(log p / n), as in the paper's simulations."""
    return 2 * math.sqrt(math.log(p) / n)


def thresholded(split: Split, tau: float, options: Options) -> Thresholded:
    pairs = pairs_reaching(split, tau)
    return Thresholded(pairs.at(tau, options.rule), split.latent, tau)


def pairs_reaching(split: Split, lowest: float) -> StrongPairs:
    """One pass over the residual, which keeps the pairs that reach τ = `lowest`."""
    if (split.residual.diagonal <= 0).any():
        raise ColumnsError(Note(_NO_RESIDUAL, np.flatnonzero(split.residual.diagonal <= 0)))
    p = len(split.total)
    by_chance = p * p / 2 * math.erfc(lowest * math.sqrt(split.count / 2))
    if by_chance > FEW_PAIRS:
        subject = f"tau = {lowest:.3g} on {p:,} columns"
        require_bytes(BYTES_A_PAIR * by_chance, subject, "Pass a larger tau")
    present = ~np.isnan(split.series)
    widen = None if present.all() else FewerRows(present, split.count)
    return strong_pairs(split.residual, lowest, widen)


class FewerRows:
    """How much higher a pair's threshold is for the rows that it lacks: sqrt(n / nᵢⱼ)."""

    def __init__(self, present: Mask, span: float) -> None:
        self.span = span
        padded = np.pad(present.T, ((0, 0), (0, -len(present) % 64)))
        self.words = np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)

    def __call__(self, rows: Integers, columns: Integers) -> Floats:
        shared = np.bitwise_count(self.words[rows] & self.words[columns]).sum(axis=1)
        return np.asarray(np.sqrt(np.maximum(self.span / np.maximum(shared, 1), 1)))
