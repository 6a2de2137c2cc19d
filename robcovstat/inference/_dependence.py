"""The `dependence` option: whether a test allows for rows that resemble their neighbours."""

from dataclasses import replace

import numpy as np

from .._input.dates import with_clock
from .._input.guards import nonzero
from .._input.messages import warn
from .._input.options import choice, flag
from .._input.table import Table
from .._input.types import Floats, Integers
from ..stages._long_run import LEAST_COSINES, LongRun, long_run

# Neighbours are plainly alike if chance would give their correlation this rarely, and if it is
# this large. At that size, a 5% test of a mean rejects 6%.
_CHANCE, _LEAST_CORRELATION = 5e-4, 0.05
# A series with fewer effective rows has been seen too briefly for even the slowest
# cosines.
_LEAST_EFFECTIVE_ROWS = 6


def by_date(table: Table) -> Table:
    """Oldest first and with its clock, if each row has a date of its own. Else it has no clock."""
    try:
        clock = with_clock(table).clock
    except ValueError:  # dates that cannot be read are only labels
        clock = None
    if clock is None or clock.stamps.hasnans or not clock.stamps.is_unique:
        return replace(table, clock=None)
    dated = replace(table, clock=clock)
    return dated if clock.stamps.is_monotonic_increasing else dated.rows(clock.stamps.argsort())


def asked_for(dependence: bool | str, is_dated: bool) -> bool | None:
    """None where "auto" meets rows without dates. They count as independent, but are checked."""
    if not isinstance(dependence, str):
        return flag(dependence, "dependence")
    choice(dependence, "dependence, unless it is True or False,", ("auto",))
    return True if is_dated else None


def described(dependence: bool) -> str:
    return "may depend on their neighbours" if dependence else "taken as independent"


def allowance(
    dependence: bool | None,
    influence: Floats,
    counts: Integers | int,
    n_means: int = 1,
    wanted: Floats | None = None,
) -> LongRun:
    """What `dependence` does to the variance of each column's sum. See `long_run`."""
    if not dependence:
        if dependence is None:
            check_neighbours(influence)
        return LongRun.independent(influence.shape[1])
    found = long_run(influence, counts, n_means, wanted)
    # The estimate is noisy, so among many columns a few would pass the limit by chance.
    df, effective_rows = np.quantile(
        [found.df, counts / found.inflation], 0.5, axis=1, method="lower"
    )
    if df <= LEAST_COSINES + 1 and effective_rows < _LEAST_EFFECTIVE_ROWS:
        warn_of_long_memory()
    return found


def warn_of_long_memory() -> None:
    warn(
        "The rows depend on each other over much of the table, so the errors may still be "
        "understated. Use a longer table; of levels or prices, use the changes."
    )


def check_neighbours(*series: Floats, either_sign: bool = False) -> None:
    """Warn if, in any of these centred tables, rows are plainly correlated with the next."""
    if any(neighbours_are_alike(x, either_sign) for x in series):
        warn(
            "Neighbouring rows are correlated, but have no dates and were taken as independent, so "
            "the errors may be understated. If they are in order of time or place, pass "
            "dependence=True. If they are only sorted, pass dependence=False."
        )


def neighbours_are_alike(x: Floats, either_sign: bool = False) -> bool:
    """By the self-normalised autocorrelation at lag one, of all columns together or of any one."""
    from scipy.special import ndtri

    n, squares = len(x), np.einsum("ti,ti->i", x, x)
    if not (p := np.count_nonzero(squares)):
        return False
    inverse = (squares > 0) / nonzero(squares)
    sign = np.abs if either_sign else np.asarray
    products = x[1:] * x[:-1]
    common, own = products @ inverse / p, sign(products.sum(axis=0) * inverse + 1 / n)
    noise = max(np.linalg.norm(common), (n * p) ** -0.5)
    if sign(common.sum() + 1 / n) > max(-ndtri(_CHANCE) * noise, _LEAST_CORRELATION):
        return True
    evidence = -ndtri(_CHANCE / p)
    some = own > max(evidence / np.sqrt(n), _LEAST_CORRELATION)
    noises = np.linalg.norm(products[:, some] * inverse[some], axis=0)
    return bool((own[some] > evidence * noises).any())
