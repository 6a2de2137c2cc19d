"""Step 2: adaptive thresholding."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._input.matrix import as_symmetric, matching_matrix, require_variances
from .._input.options import choice, number
from .._input.table import labelled
from .._input.types import Data, Floats, Integers
from ._sparse import SparseSymmetric

Rule: TypeAlias = Callable[[Floats, Floats], Floats]
_SCAD_A = 3.7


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


class Thresholder:
    """A matrix's entries that reach the lowest τ of interest, ready for that τ or any higher."""

    def __init__(self, cov: Floats, lowest: float, rule: Rule, scale: Floats | None = None) -> None:
        self.cov, self.rule = cov, rule
        self.diagonal = np.diag(cov).copy()
        sd = np.sqrt(self.diagonal) if scale is None else np.empty(0)
        found: list[tuple[Integers, Integers, Floats, Floats]] = []
        for start in range(0, len(cov), 128):
            strip = np.s_[start : start + 128, start:]
            if scale is None:  # a shade low, so that rounding loses nothing: `at` has the last word
                limits = np.einsum("i,j", sd[strip[0]] * (lowest * (1 - 1e-12)), sd[start:])
            else:
                limits = lowest * scale[strip]
            i, j = np.divmod(np.flatnonzero(np.abs(cov[strip]) >= limits), limits.shape[1])
            i, j = i[i < j] + start, j[i < j] + start
            found.append((i, j, cov[i, j], sd[i] * sd[j] if scale is None else scale[i, j]))
        self.rows, self.columns, self.values, self.scales = (
            np.concatenate(part) for part in zip(*found, strict=True)
        )

    def at(self, tau: float) -> SparseSymmetric:
        kept = (np.abs(self.values) >= tau * self.scales) & (self.values != 0)
        values = self.rule(self.values[kept], tau * self.scales[kept])
        return SparseSymmetric(self.diagonal, self.rows[kept], self.columns[kept], values)


def adaptive_threshold(
    cov: Data, tau: float, *, rule: str | Rule = "soft", scale: Data = None
) -> Data:
    """Set small off-diagonal entries to zero and shrink the rest, at O(p²) cost.

    An entry x below its threshold ``t = tau · scaleᵢⱼ`` in size becomes 0. The diagonal is kept.
    The result need not be positive definite: see `definite_threshold`.

    Parameters
    ----------
    cov : (p, p) array or DataFrame
    tau : float
        With the default scale, a threshold on the correlations.
    rule : {"soft", "hard", "scad", "adaptive_lasso"} or callable
        What an entry that reaches t becomes: ``sign(x)(|x| − t)``; x; SCAD with a = 3.7; or
        ``x − t²/x``. A function gets vectors ``(values, thresholds)`` of those entries.
    scale : (p, p) matrix or float, optional
        The default is ``sqrt(covᵢᵢ covⱼⱼ)``.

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
    elif np.ndim(scale) == 0:
        scale = np.broadcast_to(number(scale, "scale", least=0), matrix.values.shape)
    else:
        scale = matching_matrix(scale, "scale", matrix)
        number(scale.min(), "scale", least=0)
    thresholded = Thresholder(matrix.values, tau, as_rule(rule), scale).at(tau)
    return labelled(thresholded.dense(), matrix.columns)
