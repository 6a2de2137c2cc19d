"""Step 2: adaptive thresholding."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._input.matrix import as_symmetric, matching_matrix, require_variances
from .._input.memory import require_bytes
from .._input.options import choice, number
from .._input.table import Table, labelled
from .._input.types import Data, Floats, Integers, LikeInput
from .._matrices.entries import Entries
from .._matrices.sparse import SparseSymmetric

Rule: TypeAlias = Callable[[Floats, Floats], Floats]
_SCAD_A = 3.7  # Fan and Li's choice
# A kept pair is copied as it is thresholded, checked and solved with.
BYTES_A_PAIR, FEW_PAIRS = 100, 1_000_000


# The rules see only values that reach their thresholds.
def _soft(values: Floats, thresholds: Floats) -> Floats:
    return values - np.copysign(thresholds, values)


def _hard(values: Floats, thresholds: Floats) -> Floats:
    return values


def _scad(values: Floats, thresholds: Floats) -> Floats:
    shrinkage = np.clip((_SCAD_A * thresholds - np.abs(values)) / (_SCAD_A - 2), 0, thresholds)
    return _soft(values, shrinkage)


def _adaptive_lasso(values: Floats, thresholds: Floats) -> Floats:
    return values - thresholds * (thresholds / values)


_RULES: dict[str, Rule] = {
    "soft": _soft,
    "hard": _hard,
    "scad": _scad,
    "adaptive_lasso": _adaptive_lasso,
}
RULE_NAMES = tuple(_RULES)


def as_rule(rule: str | Rule) -> Rule:
    if not callable(rule):
        choice(rule, "rule, unless it is a function,", RULE_NAMES)
        return _RULES[rule]

    def checked(values: Floats, thresholds: Floats) -> Floats:
        result = np.asarray(rule(values.copy(), thresholds), dtype=np.float64)
        if result.shape != values.shape or not np.isfinite(result).all():
            raise ValueError("rule(values, thresholds) must return one finite number a value.")
        return result

    return checked


@dataclass(frozen=True, eq=False)
class StrongPairs:
    """A matrix's entries that reach the lowest τ of interest, ready for that τ or any higher."""

    entries: SparseSymmetric
    scales: Floats  # each entry's threshold at τ = 1

    def at(self, tau: float, rule: Rule) -> SparseSymmetric:
        raw = self.entries
        kept = np.flatnonzero(np.abs(raw.values) >= tau * self.scales)
        values = rule(raw.values[kept], tau * self.scales[kept])
        return SparseSymmetric(raw.diagonal, raw.rows[kept], raw.columns[kept], values)


def strong_pairs(
    entries: Entries, lowest: float, widen: Callable[[Integers, Integers], Floats] | None = None
) -> StrongPairs:
    """One pass over the tiles. `widen` gives pairs a factor, at least 1, on their threshold."""
    sd, count = np.sqrt(entries.diagonal), 0
    # A shade low, so that rounding loses nothing: `StrongPairs.at` has the last word.
    reach = lowest * (1 - 1e-12)

    def search(rows: slice, columns: slice, tile: Floats) -> tuple[Integers | Floats, ...]:
        nonlocal count
        passes = np.abs(tile) > (reach * sd[rows, None]) * sd[columns]
        places = np.flatnonzero(np.triu(passes, 1) if rows == columns else passes)
        i, j = np.divmod(places.astype(np.int32), np.int32(tile.shape[1]))
        i, j, values = i + rows.start, j + columns.start, tile.ravel()[places]
        scales = sd[i] * sd[j] if widen is None else sd[i] * sd[j] * widen(i, j)
        kept = slice(None) if widen is None else np.abs(values) > reach * scales
        count += len(scales[kept])
        if count > FEW_PAIRS:
            require_bytes(BYTES_A_PAIR * count, "The pairs that pass tau", "Pass a larger tau")
        return i[kept], j[kept], values[kept], scales[kept]

    i, j, values, scales = (np.concatenate(part) for part in zip(*entries.map(search), strict=True))
    return StrongPairs(SparseSymmetric(entries.diagonal, i, j, values), scales)


def adaptive_threshold(
    cov: Data, tau: float, *, rule: str | Rule = "soft", scale: Data | None = None
) -> LikeInput:
    """Set small off-diagonal entries to zero and shrink the rest, at O(p²) cost.

    An entry x below its threshold ``t = tau · scaleᵢⱼ`` in size becomes 0. The diagonal is kept.
    The result need not be positive definite: see `definite_threshold`.

    Parameters
    ----------
    cov : (p, p) array or DataFrame
        A symmetric matrix, usually the covariance of the residuals.
    tau : float
        With the default scale, a threshold on the correlations.
    rule : {"soft", "hard", "scad", "adaptive_lasso"} or callable
        What an entry that reaches t becomes: ``sign(x)(|x| − t)``; x; SCAD with a = 3.7; or
        ``x − t²/x``. A function gets vectors ``(values, thresholds)`` of those entries.
    scale : (p, p) matrix or float, optional
        The default is ``sqrt(covᵢᵢ covⱼⱼ)``. Cai and Liu's is the standard deviation of each
        product.

    Returns
    -------
    (p, p) array or DataFrame
        The thresholded matrix, labelled as `cov` is.

    References
    ----------
    - Rothman, Levina and Zhu (2009), Journal of the American Statistical Association 104, 177-186.
      https://doi.org/10.1198/jasa.2009.0101
    - Cai and Liu (2011), Journal of the American Statistical Association 106, 672-684.
      https://doi.org/10.1198/jasa.2011.tm10560
    - Fan and Li (2001), Journal of the American Statistical Association 96, 1348-1360.
      https://doi.org/10.1198/016214501753382273
    - Zou (2006), Journal of the American Statistical Association 101, 1418-1429.

    Examples
    --------
    >>> adaptive_threshold([[1.0, 0.5, 0.1], [0.5, 1.0, 0.0], [0.1, 0.0, 1.0]], 0.2)
    array([[1. , 0.3, 0. ],
           [0.3, 1. , 0. ],
           [0. , 0. , 1. ]])
    """
    matrix, tau = as_symmetric(cov, "cov"), number(tau, "tau", least=0)
    if scale is None:
        require_variances(matrix, allow_zero=True)
        pairs = strong_pairs(Entries.of(matrix.values), tau)
    else:
        entries = SparseSymmetric.of(matrix.values)
        pairs = StrongPairs(entries, _scale_matrix(scale, matrix)[entries.rows, entries.columns])
    return labelled(pairs.at(tau, as_rule(rule)).dense(), matrix.columns)


def _scale_matrix(scale: Data, matrix: Table) -> Floats:
    if np.ndim(scale) == 0:
        return np.broadcast_to(number(scale, "scale", least=0), matrix.values.shape)
    scales = matching_matrix(scale, "scale", matrix)
    number(scales.min(), "scale", least=0)
    return scales
