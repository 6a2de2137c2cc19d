"""Robust means of each row of a float array: the arithmetic behind `means` and the pilots."""

import numpy as np

from .._input.messages import ConvergenceWarning, warn
from .._input.types import Floats

_CATONI_STEPS = 200


def huber_rows(x: Floats, alpha: Floats | None = None) -> tuple[Floats, Floats]:
    """Each row's location, and the alpha used. NaN is skipped."""
    from .._kernels.location import locate_rows

    used = np.full(len(x), np.nan) if alpha is None else alpha.copy()
    medians = used == 0
    location = np.empty(len(x))
    locate_rows(np.require(x, requirements=["C", "W"]), used, location)
    if medians.any():
        location[medians] = np.nanmedian(x[medians], axis=1)
    return location, used


def catoni_rows(x: Floats, alpha: Floats) -> Floats:
    """Newton's method from Huber's location, with bisection whenever a step leaves the bracket."""
    mu = huber_rows(x, alpha)[0]
    low, high = x.min(axis=1), x.max(axis=1)
    active = np.flatnonzero((alpha > 0) & np.isfinite(alpha))
    for _ in range(_CATONI_STEPS):
        if not active.size:
            return mu
        here, scale = mu[active], alpha[active]
        residual = (x[active] - here[:, None]) / scale[:, None]
        size = np.minimum(np.abs(residual), 1e150)
        inner = size * (1 + size / 2)
        influence, slope = np.log1p(inner), ((1 + size) / (1 + inner)).sum(axis=1)
        score = np.copysign(influence, residual).sum(axis=1)
        low[active] = np.where(score > 0, here, low[active])
        high[active] = np.where(score < 0, here, high[active])
        step = here + scale * score / slope
        done = (np.abs(score) <= 1e-12 * influence.sum(axis=1)) | (step == here)
        inside = (low[active] < step) & (step < high[active])
        mu[active] = np.where(inside | done, step, (low[active] + high[active]) / 2)
        active = active[~done & (mu[active] != here)]
    warn("Catoni's equation was not solved to full precision. Raise alpha.", ConvergenceWarning)
    return mu


def block_median_rows(x: Floats, n_blocks: int) -> Floats:
    """Consecutive blocks, the first ones longer by one where they do not divide evenly."""
    short, longer = divmod(x.shape[1], n_blocks)
    sizes = short + (np.arange(n_blocks) < longer)
    means = np.add.reduceat(x, np.cumsum(sizes) - sizes, axis=1) / sizes
    return np.asarray(np.median(means, axis=1))


def default_blocks(n: int, n_estimates: int = 1) -> int:
    """The paper's 4.5 log(d / delta) at delta = 0.05, but short blocks bias skewed data."""
    wanted = int(np.ceil(4.5 * np.log(n_estimates / 0.05)))
    return min(wanted, max(n // 10, min(n, 3)))
