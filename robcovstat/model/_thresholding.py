"""Step 2 for a whole fit: the residual at a given τ, or at the one that cross-validation chose."""

import math
from dataclasses import dataclass

import numpy as np

from .._input.memory import require_bytes
from .._input.notes import Note
from .._input.types import Floats, Integers, Mask
from .._matrices.sparse import SparseSymmetric
from ..stages.definite import Repair, Repaired, has_long_series, margin_for
from ..stages.threshold import BYTES_A_PAIR, FEW_PAIRS, strong_pairs
from ._options import Options
from ._split import Split

_DAMPED = (
    "other assets all but reproduce {}, so correlations there were shrunk for a definite matrix. "
    "That overstates the risk of hedges among them."
)


@dataclass(frozen=True, eq=False)
class Thresholded:
    residual: SparseSymmetric
    latent: Floats  # less any part that moved into the residual
    tau: float
    cv_curve: dict[float, float] | None
    notes: tuple[Note, ...]


def paper_tau(n: int, p: int) -> float:
    return 2 * math.sqrt(math.log(p) / n)


def repair_from(split: Split, lowest: float, options: Options, margin: float) -> Repair:
    """One pass over the residual, which keeps the pairs that reach τ = `lowest`."""
    n, p = split.series.shape
    by_chance = p * p / 2 * math.erfc(lowest * math.sqrt(n / 2))
    if by_chance > FEW_PAIRS:
        subject = f"tau = {lowest:.3g} on {p:,} assets"
        require_bytes(BYTES_A_PAIR * by_chance, subject, "Pass a larger tau")
    present = ~np.isnan(split.series)
    widen = None if present.all() else _Noise(present, split.short)
    pairs = strong_pairs(split.residual, lowest, widen)
    # What principal components leave is singular, which only long series can show.
    lendable = split.latent if split.latent.size and has_long_series(n, p) else None
    return Repair(split.residual, pairs, options.rule, margin, lendable)


class _Noise:
    """How much higher a pair's threshold is for the rows that it lacks."""

    def __init__(self, present: Mask, short: Mask) -> None:
        self.n, self.short = len(present), short
        padded = np.pad(present.T, ((0, 0), (0, -len(present) % 64)))
        self.words = np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)

    def __call__(self, rows: Integers, columns: Integers) -> Floats:
        shared = np.bitwise_count(self.words[rows] & self.words[columns]).sum(axis=1)
        variance: Floats = self.n / np.maximum(shared, 1)
        # A short history's correlations share one prior with the rest, under which a threshold
        # goes as the variance of the estimate, not as its standard error.
        return np.where(self.short[rows] | self.short[columns], variance, np.sqrt(variance))


def at_tau(split: Split, tau: float, options: Options) -> Thresholded:
    repair = repair_from(split, tau, options, margin_for(split.series))
    if not options.ensure_pd:
        return _thresholded(split, Repaired(repair.pairs.at(tau, options.rule), tau), tau, None)
    advice = "Pass a larger tau, or ensure_pd=False." if tau == options.tau else None
    return _thresholded(split, repair.raising(tau), tau, None, advice)


def at_best_tau(split: Split, losses: dict[float, float], options: Options) -> Thresholded:
    """The τ of least loss among those that leave the whole fit definite."""
    curve, margin = dict(sorted(losses.items())), margin_for(split.series)
    repair, lowest = None, math.inf
    while True:
        tau = min(curve, key=curve.__getitem__, default=1.0)
        if repair is None or tau < lowest:
            repair, lowest = repair_from(split, tau, options, margin), tau
        repaired = repair.at(tau) if curve else repair.raising(tau)
        if repaired is not None:
            break
        del curve[tau]
    if not options.ensure_pd:
        repaired = Repaired(repair.pairs.at(tau, options.rule), tau)
    return _thresholded(split, repaired, tau, curve)


def _thresholded(
    split: Split,
    repaired: Repaired,
    asked: float,
    curve: dict[float, float] | None,
    advice: str | None = None,
) -> Thresholded:
    notes = []
    if repaired.damped is not None:
        notes.append(Note(_DAMPED, np.flatnonzero(repaired.damped)))
    if repaired.tau > asked:
        text = f"tau was raised from {asked:.4g} to {repaired.tau:.4g} for a definite matrix."
        notes.append(Note(text, advice=advice))
    latent = split.latent * math.sqrt(1 - repaired.lent)
    return Thresholded(repaired.matrix, latent, repaired.tau, curve, tuple(notes))
