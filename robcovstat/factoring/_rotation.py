"""Rotations towards simple structure, with the conventions of R.

Each gives the matrix U by which the loadings are multiplied. The factors' correlation is (UᵀU)⁻¹.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats

# The criteria have local optima, so each rotation is the best from several fixed starts.
_RANDOM_STARTS = 3
_MOST_STEPS, _TOLERANCE = 2000, 1e-7
_PROMAX_POWER = 4


class Rotated(NamedTuple):
    loadings: Floats
    correlation: Floats


def rotated(loadings: Floats, name: str | None) -> Rotated:
    """The factors come in order of their sums of squared loadings, and each sum is positive."""
    turn = _ordering(loadings)
    if name is not None and loadings.shape[1] > 1:
        turn = turn @ ROTATIONS[name](loadings @ turn)
        turn = turn @ _ordering(loadings @ turn)
    is_oblique = name in ("oblimin", "promax")
    correlation = np.linalg.inv(turn.T @ turn) if is_oblique else np.eye(len(turn))
    correlation = (correlation + correlation.T) / 2
    np.fill_diagonal(correlation, 1)
    return Rotated(loadings @ turn, correlation)


def _ordering(loadings: Floats) -> Floats:
    signs = np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
    return np.diag(signs)[:, np.argsort(-(loadings**2).sum(axis=0), kind="stable")]


def _starts(k: int) -> list[Floats]:
    drawn = np.random.default_rng(0).standard_normal((_RANDOM_STARTS, k, k))
    return [np.eye(k), *np.linalg.qr(drawn)[0]]


def _varimax(loadings: Floats) -> Floats:
    """The greatest variance of squared loadings, in rows of length one (Kaiser, 1958).

    Each step turns half way to the criterion's gradient, since a whole step swings for ever about
    a perfect structure. statsmodels' own varimax would build a p by p matrix in each step.
    """
    a = loadings / nonzero(np.linalg.norm(loadings, axis=1, keepdims=True))

    def searched(turn: Floats) -> Floats:
        for _ in range(_MOST_STEPS):
            found, last = a @ turn, turn
            whole = _nearest_rotation(a.T @ (found * (found**2 - (found**2).mean(axis=0))))
            turn = _nearest_rotation(whole + turn)
            if np.abs(turn - last).max() < _TOLERANCE:
                break
        return turn

    return max(map(searched, _starts(a.shape[1])), key=lambda u: ((a @ u) ** 2).var(axis=0).sum())


def _nearest_rotation(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right, dtype=float)


def _promax(loadings: Floats) -> Floats:
    """Least squares from varimax to its fourth powers (Hendrickson and White, 1964).

    statsmodels' own promax returns loadings that do not reproduce the correlations.
    """
    from statsmodels.multivariate.factor_rotation import procrustes

    turn = _varimax(loadings)
    start = loadings @ turn
    target = np.sign(start) * np.abs(start) ** _PROMAX_POWER
    turn = turn @ procrustes(start, target / np.abs(target).max(axis=0))
    return np.asarray(turn * np.linalg.norm(np.linalg.inv(turn), axis=1))


def _oblimin(loadings: Floats) -> Floats:
    """Direct quartimin (Jennrich and Sampson, 1966), on rows as they are."""
    from statsmodels.multivariate.factor_rotation import rotate_factors

    # The search stops at a fixed slope, so it is made on loadings of one size.
    a = loadings / np.sum(loadings**4) ** 0.25

    def searched(start: Floats) -> Floats:
        with np.errstate(divide="ignore"):  # it takes the logarithm of that slope
            turn = rotate_factors(a, "quartimin", T=start, max_tries=_MOST_STEPS, tol=_TOLERANCE)[1]
        return np.asarray(np.linalg.inv(turn).T)

    def criterion(turn: Floats) -> float:
        squares = (a @ turn) ** 2
        return float(np.sum(squares.sum(axis=1) ** 2) - np.sum(squares**2))

    return min(map(searched, _starts(a.shape[1])), key=criterion)


ROTATIONS: dict[str, Callable[[Floats], Floats]] = {
    "oblimin": _oblimin,
    "varimax": _varimax,
    "promax": _promax,
}
