"""Least variance within bounds.

Clarabel's interior-point method finds which bounds bind. Its answer only approaches them, so an
active-set method finishes the work, and returns nothing that fails the conditions for an optimum.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.frames import Unpacked, unpack
from .._input.matrix import per_asset, unpack_per_asset
from .._input.memory import require_bytes
from .._input.messages import listing
from .._input.table import as_floats
from .._input.types import Floats, Mask
from .._input.weights import read_portfolio
from .._matrices.sparse import SciPySparse, SparseSymmetric, components
from ..model.result import FactorCovariance

_ROUNDING = 1e-12  # in a sum of weights
# Bounds that sum to 1 this nearly leave no interior for the solver to start in.
_NO_SLACK = 1e-7
_SEMIDEFINITE = 1e-10  # how far below zero rounding may put an eigenvalue of the correlations
# These four are on the scale of `_Problem`, where assets and portfolio have volatilities near 1.
_DUST, _OPTIMAL, _LOOSEST, _SOLVED = 1e-10, 1e-9, 1e-6, 1e-13
_RIDGE = 1e-13  # on each move, or rounding could turn the curvature between near twins negative
_MOST_ITERATIONS, _MOST_CG_STEPS = 100, 5000
_BOLD_ROUNDS, _MOST_ROUNDS = 20, 300
# Factorising a larger residual fills it in, so Clarabel gets only its small, tight groups.
_MOST_LINKED, _STRONG_LINK, _LARGEST_GROUP = 500, 0.5, 64
_FORMS = "(lower, upper), one such pair for each asset, or a dict or two-column DataFrame of pairs"


def read_bounds(bounds: Any, size: int, assets: pd.Index | None) -> tuple[Floats, Floats]:
    """Each asset's lower and upper bound, which some weights that sum to 1 can meet."""
    low, high = _sides(bounds, size)
    lower, upper = _read_side(low, -np.inf, size, assets), _read_side(high, np.inf, size, assets)
    if (empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        names = listing(np.flatnonzero(empty) if assets is None else assets[empty])
        raise ValueError(f"bounds allow no weight for assets {names}. Put the lower bound first.")
    if lower.sum() > 1 + _ROUNDING:
        raise ValueError(
            f"bounds cannot be met: weights sum to 1, but the lower bounds of the {size} assets "
            f"sum to {lower.sum():.13g}. Lower them."
        )
    if upper.sum() < 1 - _ROUNDING:
        raise ValueError(
            f"bounds cannot be met: weights sum to 1, but the upper bounds of the {size} assets "
            f"sum to {upper.sum():.13g}. Raise them."
        )
    return lower, upper


def _sides(bounds: Any, size: int) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if isinstance(bounds, Mapping):
        if odd := [asset for asset, pair in bounds.items() if not _is_pair(pair)]:
            raise ValueError(f"bounds needs a pair (lower, upper) for assets {listing(odd)}.")
        low, high = ({name: list(pair)[side] for name, pair in bounds.items()} for side in (0, 1))
        return low, high
    if isinstance(bounds, list | tuple):
        all_pairs = len(bounds) == size and all(_is_pair(pair) for pair in bounds)
        if all_pairs and (size != 2 or _lists_two_assets(bounds)):
            return [low for low, _ in bounds], [high for _, high in bounds]
        if len(bounds) == 2:
            return bounds[0], bounds[1]
        raise ValueError(f"bounds must be {_FORMS}; got {len(bounds)} items for {size} assets.")
    found = unpack(bounds, "bounds")
    values = as_floats(found, "bounds") if found.axes else np.asarray(found.numbers)
    if values.shape == (2,):
        return values[0], values[1]
    if values.ndim != 2 or values.shape[1] != 2:
        raise ValueError(f"bounds must be {_FORMS}; got shape {values.shape}.")
    if (labels := found.labels(0)) is None:
        return values[:, 0], values[:, 1]
    return Unpacked(values[:, 0], (labels,)), Unpacked(values[:, 1], (labels,))


def _is_pair(given: Any) -> bool:
    return np.asarray(given, dtype=object).shape == (2,)


def _lists_two_assets(bounds: list[Any] | tuple[Any, ...]) -> bool:
    """Whether 2 × 2 numbers are a pair for each asset, and not a vector for each side."""
    if not all(isinstance(item, list | tuple | np.ndarray) for item in bounds):
        return False
    inner_tuples = all(isinstance(item, tuple) for item in bounds)
    if inner_tuples == isinstance(bounds, tuple):
        raise ValueError(
            "With two assets, these bounds could be a pair for each asset or (lower, upper). Pass "
            "a list of tuples for the first, or a tuple of lists for the second."
        )
    return inner_tuples


def _read_side(given: Any, no_bound: float, size: int, assets: pd.Index | None) -> Floats:
    if isinstance(given, Mapping):
        given = Unpacked(list(given.values()), (pd.Index(list(given), tupleize_cols=False),))
    elif given is None or np.isscalar(given) or getattr(given, "shape", None) == ():
        given = [given] * size
    found = unpack_per_asset(given, "bounds", axis=-1)
    if np.ndim(found.numbers) != 1:
        raise ValueError(f"bounds must be {_FORMS}; one side is not a number or a vector.")
    numbers = [no_bound if value is None else value for value in found.numbers]
    values = as_floats(numbers, "bounds")
    if np.isnan(values).any():
        raise ValueError("bounds has NaN entries. For no bound, use -inf or inf.")
    if found.labels(0) is None:
        return per_asset(values, "bounds", size, None, axis=0, infinite=True)
    # Read as holdings, so that labels match by the same rule; an asset left out gets place 0.
    places = Unpacked(np.arange(1.0, len(values) + 1), found.axes)
    order = read_portfolio(places, "bounds", size, assets).astype(int)
    return np.asarray(np.append(no_bound, values)[order])


def bounded_weights(
    cov: FactorCovariance | Floats, lower: Floats, upper: Floats, benchmark: Floats
) -> Floats:
    """The weights of sum 1, within feasible bounds, that vary least about the benchmark."""
    root, residual = _factor_form(cov)
    nearest = np.clip(benchmark, lower, upper)
    if abs(nearest.sum() - 1) + np.abs(nearest - benchmark).sum() <= _ROUNDING:
        return nearest
    for corner, opposite in (lower, upper), (upper, lower):
        if abs(corner.sum() - 1) <= _NO_SLACK:
            active = corner - benchmark
            return _off_the_corner(
                corner, opposite, root @ (root.T @ active) + residual.product(active)
            )

    sd = _volatilities((root**2).sum(axis=1) + residual.diagonal)
    low, high, budget = lower - benchmark, upper - benchmark, 1 - benchmark.sum()
    step = _uncorrelated_risk(sd, low, high, budget) / sd
    correlations = residual.scaled(1 / sd)
    problem = _Problem(
        root / sd[:, None], correlations.csr(), low / step, high / step, step, budget
    )
    x = None
    if root.size and (groups := _tight_groups(correlations)) is not None:
        x = _finish(problem, *_interior_point(replace(problem, residual=groups.csr())))
        if x is None:
            advice = "Fit it with a larger tau, or with fewer assets"
            require_bytes(24.0 * len(sd) ** 2, "Factorising the residual covariance", advice)
    if x is None:
        x = _finish(problem, *_interior_point(problem))
    if x is None:
        raise RuntimeError(
            "The search for the bounded weights did not converge. cov_or_fit may be too near to "
            "singular: estimate it with factor_covariance and ensure_pd=True."
        )
    inside = np.clip(benchmark + step * x, lower, upper)
    return np.select([x <= problem.lower, x >= problem.upper], [lower, upper], inside)


def _factor_form(cov: FactorCovariance | Floats) -> tuple[Floats, SparseSymmetric]:
    """``root`` and a semidefinite ``residual`` with ``root @ root.T + residual`` the covariance."""
    if isinstance(cov, FactorCovariance):
        if cov._diagnostics.ensure_pd or cov._residual.has_margin(_SEMIDEFINITE):
            return cov._matrix.root, cov._residual
        cov = cov._dense()
    matrix = SparseSymmetric.of(cov)
    correlations = matrix.scaled(1 / _volatilities(np.abs(matrix.diagonal)))
    if replace(correlations, diagonal=correlations.diagonal + _SEMIDEFINITE).cholesky() is None:
        raise ValueError(
            "cov_or_fit is indefinite, so it gives some portfolios a negative variance. "
            "Estimate it with factor_covariance and ensure_pd=True."
        )
    return np.empty((len(cov), 0)), matrix


def _volatilities(variances: Floats) -> Floats:
    """To scale by, so cash counts as the calmest of the other assets."""
    risky = variances > np.finfo(float).eps * variances.max()
    return np.sqrt(np.where(risky, variances, variances[risky].min() if risky.any() else 1.0))


def _uncorrelated_risk(sd: Floats, lower: Floats, upper: Floats, budget: float) -> float:
    """The least volatility if no assets were correlated, which tells the optimum's magnitude."""
    from scipy.optimize import brentq

    shares = (sd.max() / sd) ** 2

    def excess(level: float) -> float:
        return float(np.clip(level * shares, lower, upper).sum() - budget)

    reach = 1.0
    while excess(-reach) > 0 or excess(reach) < 0:
        reach *= 2
    level = brentq(excess, -reach, reach, xtol=1e-30, disp=False)
    return float(np.linalg.norm(sd * np.clip(level * shares, lower, upper)))


def _tight_groups(residual: SparseSymmetric) -> SparseSymmetric | None:
    """Diagonal blocks, which stay definite; None if the whole is cheap enough to factorise."""
    if len(np.union1d(residual.rows, residual.columns)) <= _MOST_LINKED:
        return None
    rows, columns = residual.rows, residual.columns
    strong = np.abs(residual.damped(residual.diagonal**-0.5).values) > _STRONG_LINK
    group = components(len(residual), rows[strong], columns[strong])
    kept = (group[rows] == group[columns]) & (np.bincount(group)[group[rows]] <= _LARGEST_GROUP)
    return SparseSymmetric(residual.diagonal, rows[kept], columns[kept], residual.values[kept])


@dataclass(frozen=True, eq=False)
class _Problem:
    """Minimise ``xᵀ (root rootᵀ + residual) x / 2`` within bounds, with ``cost @ x == budget``."""

    root: Floats
    residual: SciPySparse
    lower: Floats
    upper: Floats
    cost: Floats
    budget: float

    def gradient(self, x: Floats) -> Floats:
        return np.asarray(self.root @ (x @ self.root) + self.residual @ x)


def _interior_point(problem: _Problem) -> tuple[Floats, Mask]:
    """Clarabel's solution, put on the bounds that seem to bind, and which variables are free."""
    import clarabel
    from scipy import sparse

    size, factors = problem.root.shape
    lower, upper, norm = problem.lower, problem.upper, np.linalg.norm(problem.cost)
    fixed = lower == upper
    floored, capped = np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed
    # The factor exposures are variables too, which keeps the objective sparse.
    objective = sparse.block_diag([sparse.triu(problem.residual), sparse.eye(factors)], "csc")
    pick = sparse.eye(size, size + factors, format="csr")
    exposures = sparse.hstack([sparse.csr_matrix(problem.root.T), -sparse.eye(factors)])
    spending = sparse.csr_matrix(problem.cost / norm) @ pick
    rows = sparse.vstack([exposures, spending, pick[fixed], -pick[floored], pick[capped]])
    equal_to = np.r_[np.zeros(factors), problem.budget / norm, lower[fixed]]
    limits = np.r_[equal_to, -lower[floored], upper[capped]]
    shrink = 1 / np.maximum(np.abs(limits), 1)  # a distant bound would loosen every tolerance
    cones = [
        clarabel.ZeroConeT(len(equal_to)),
        clarabel.NonnegativeConeT(len(limits) - len(equal_to)),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, _MOST_ITERATIONS, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    constraints = sparse.csc_matrix(sparse.diags(shrink) @ rows)
    solution = clarabel.DefaultSolver(
        objective, np.zeros(size + factors), constraints, shrink * limits, cones, settings
    ).solve()

    # Whatever the status, this is only a start: `_finish` is the judge of convergence.
    x = np.clip(np.nan_to_num(solution.x[:size], posinf=0, neginf=0), lower, upper)
    binds = (shrink * solution.z > solution.s / shrink)[len(equal_to) :]
    on_floor, on_cap = np.zeros((2, size), dtype=bool)
    on_floor[floored], on_cap[capped] = np.split(binds, [floored.sum()])
    return np.select([on_floor, on_cap], [lower, upper], x), ~(fixed | on_floor | on_cap)


def _finish(problem: _Problem, x: Floats, free: Mask) -> Floats | None:
    """A point that meets the Karush-Kuhn-Tucker conditions, or None if none is reached.

    Bold rounds bind and release many bounds at once, which is fast but can cycle. Later rounds
    change one at a time.
    """
    lower, upper, cost = problem.lower, problem.upper, problem.cost
    dust = _DUST * cost.min() / cost  # the same weight for every asset
    for done in range(_MOST_ROUNDS):
        bold = done < _BOLD_ROUNDS
        if not free.any():
            free[_marginal_asset(problem, x)] = True
        target = _least_on_face(problem, x, free)
        outside = (target < lower - dust) | (target > upper + dust)
        if outside.any() and not bold:
            slack = (np.clip(target, lower, upper) - x)[outside] / (target - x)[outside]
            target = x + slack.min() * (target - x)
        on_floor, on_cap = target <= lower + dust, target >= upper - dust
        x = np.select([on_floor, on_cap], [lower, upper], target)

        gradient = problem.gradient(target)
        price = gradient[free] @ cost[free] / (cost[free] @ cost[free])
        slope = gradient - price * cost
        gain = np.maximum(-slope * ~on_cap, slope * ~on_floor)
        balanced = abs(cost @ x - problem.budget) <= _ROUNDING * max(1, float(cost @ np.abs(x)))
        # Large positions round coarsely, but ones that have run away must not excuse themselves.
        tolerance = min(_OPTIMAL + 10 * _SOLVED * float(np.linalg.norm(x)), _LOOSEST)
        if balanced and not outside.any() and gain.max() <= tolerance:
            return x
        released = ~free & (gain > tolerance)
        if not bold:
            released &= (gain == gain.max()) & ~outside.any()
        # A released asset needs another to trade with, even if that one is on a bound for now.
        partners = free & ~outside & released.any()
        free = ~(on_floor | on_cap) | released | partners
    return None


def _marginal_asset(problem: _Problem, x: Floats) -> int:
    """With every asset on a bound, the one that balances the budget at the least risk."""
    marginal_risk = problem.gradient(x) / problem.cost
    if problem.cost @ x <= problem.budget:
        return int(np.where(x < problem.upper, marginal_risk, np.inf).argmin())
    return int(np.where(x > problem.lower, marginal_risk, -np.inf).argmax())


def _least_on_face(problem: _Problem, x: Floats, free: Mask) -> Floats:
    """The minimum over the free variables, ignoring their bounds.

    Conjugate gradients factorise nothing, and stay near `x` where the minimum is not unique.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    cost = problem.cost * free
    x = x + cost * (problem.budget - problem.cost @ x) / (cost @ cost)

    def within_budget(move: Floats) -> Floats:
        return np.asarray(move * free - cost * (cost @ move) / (cost @ cost))

    def curvature(move: Floats) -> Floats:
        return np.asarray(within_budget(problem.gradient(within_budget(move))) + _RIDGE * move)

    gradient = problem.gradient(x)
    operator = LinearOperator(problem.residual.shape, curvature, dtype=np.float64)
    tolerance = _SOLVED * max(1, float(np.linalg.norm(gradient)), float(np.linalg.norm(x)))
    move, _ = cg(operator, -within_budget(gradient), rtol=0, atol=tolerance, maxiter=_MOST_CG_STEPS)
    return np.asarray(x + within_budget(move))


def _off_the_corner(corner: Floats, opposite: Floats, marginal_risk: Floats) -> Floats:
    """What little the bounds lack of 1, or have beyond it, goes where it adds the least risk."""
    lacking = 1 - corner.sum()
    if abs(lacking) <= _ROUNDING:
        return corner
    order = np.argsort(np.sign(lacking) * marginal_risk)
    slack = np.minimum(np.abs(opposite - corner)[order], abs(lacking))
    weights = corner.copy()
    weights[order] += np.sign(lacking) * np.clip(
        abs(lacking) - (np.cumsum(slack) - slack), 0, slack
    )
    return weights
