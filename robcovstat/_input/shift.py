"""Returns that fit the factors of the row before or after far better than their own row's.

Labels cannot show this: a price dated 1 February may close January or February.
"""

import numpy as np

from .clock import Clock
from .guards import TINY
from .types import Floats

# So many assets show what they have in common, at a cost that does not grow with the panel.
_SAMPLED_ASSETS, _MOST_ROWS = 24, 5000
# In median absolute deviations: four standard deviations of Gaussian data.
_CLIP = 6.0
_FALSE_ALARM, _NO_EVIDENCE = 1e-5, 3e-3
# The own row's part in the fit, over the other row's. Markets that close hours apart spread a day's
# news over two rows, so only a negligible part counts, or a small one that may be chance. Weeks and
# months have too little of that to excuse even a small part.
_NEGLIGIBLE, _SMALL = 0.1**2, 0.4**2


def shift_fault(returns: Floats, factors: Floats, clock: Clock | None) -> str | None:
    n, r = factors.shape
    if not r or n < 4 * r + 8:
        return None
    y = _standardised(returns[-_MOST_ROWS:, :: -(-returns.shape[1] // _SAMPLED_ASSETS)])
    f = _standardised(factors[-_MOST_ROWS:])
    common, own = y[1:-1] @ np.linalg.eigh(y.T @ y)[1][:, -1], f[1:-1]
    total, by_own = float(common @ common), _explained(common, own)
    if by_own >= _SMALL * total:
        return None
    coarse = clock is not None and clock.step.unit in ("week", "month")
    for lag, other, side in (1, f[:-2], "before"), (-1, f[2:], "after"):
        if _is_far_better(common, own, other, coarse):
            return (
                f"seem shifted by one period against factors: those of the row {side} "
                f"explain {_explained(common, other) / total:.0%} of the common movement, and "
                f"those of the same row {by_own / total:.0%}. One side may date a period by its "
                f"start, or in another time zone. If so, pass factors.shift({lag})."
            )
    return None


def _standardised(z: Floats) -> Floats:
    """Centred and clipped, with zeros for missing cells."""
    present = np.isfinite(z)
    middle = (present.sum(axis=0) // 2).clip(max=len(z) - 1), np.arange(z.shape[1])
    with np.errstate(all="ignore"):  # empty and constant columns are refused later, by name
        centred = z - np.sort(np.where(present, z, np.nan), axis=0)[middle]
        size = np.abs(centred)
        scale = np.sort(size, axis=0)[middle]
        scaled = centred / np.where(scale > 0, scale, np.fmax.reduce(size))
    return np.where(present, np.nan_to_num(scaled).clip(-_CLIP, _CLIP), 0.0)


def _explained(y: Floats, x: Floats) -> float:
    cross = x.T @ y
    return float(cross @ np.linalg.lstsq(x.T @ x, cross)[0])


def _is_far_better(y: Floats, own: Floats, other: Floats, coarse: bool) -> bool:
    """F tests of what each set of factors adds to the other."""
    both, r = _explained(y, np.hstack([own, other])), own.shape[1]
    own_part, other_part = both - _explained(y, other), both - _explained(y, own)
    if own_part >= _SMALL * other_part:
        return False

    from scipy.special import fdtrc

    df = len(y) - 2 * r - 1
    noise = max(float(y @ y) - both, 1e-12 * both, TINY) / df
    own_chance, other_chance = fdtrc(r, df, np.array([own_part, other_part]) / (r * noise))
    excused = own_chance < _NO_EVIDENCE and own_part > _NEGLIGIBLE * other_part
    return bool(other_chance < _FALSE_ALARM and (coarse or not excused))
