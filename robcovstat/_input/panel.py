"""Returns and their factors, aligned and checked together."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .alignment import align, with_useful_rows
from .dates import time_order, with_clock
from .frames import is_count, shown
from .frozen import check_not_frozen
from .memory import require_bytes
from .messages import traps_are_reported, traps_reported, warn
from .not_data import warn_of_codes
from .options import choice, flag, integer
from .risk_free import check_no_unnamed_rate, without_risk_free
from .shift import shift_fault
from .table import (
    EM_REMEDY,
    PAIRWISE_REMEDY,
    Table,
    check_values,
    filled_span,
    missing_remedy_for,
    to_data,
    to_table,
)
from .traps import check_not_prices, check_not_wandering, typical_spread, unit_mismatch
from .types import Data, Integers, Mask

# Fewer observations than this say next to nothing about an asset's loadings.
_MIN_HISTORY = 20
# At its peak a default fit holds about so many arrays of the size of the returns.
_COPIES = 10


class Panel(NamedTuple):
    """Returns and factors on the same rows, and each column that was left out, with the reason."""

    returns: Table
    factors: Table
    dropped: tuple[tuple[Hashable, str], ...] = ()


class Subject(NamedTuple):
    """What a call takes its table for, which decides the mistakes that it looks for."""

    is_history: bool  # of returns, and not a sample of anything
    may_be_prices: bool = True
    missing_remedy: str = PAIRWISE_REMEDY

    @property
    def name(self) -> str:
        """What messages call the table."""
        return "returns" if self.is_history else "data"

    @classmethod
    def checked(cls, is_history: bool, prices: bool | None) -> "Subject":
        if prices is not None and flag(prices, "prices"):
            raise ValueError("prices must be None or False. For prices, pass prices.pct_change().")
        return cls(is_history, prices is None)


SAMPLE, HISTORY = Subject(is_history=False), Subject(is_history=True)


def aligned_panel(
    returns: Data, factors: Data | None, nan_policy: str, subject: Subject = HISTORY
) -> tuple[Table, Table]:
    """The common rows, oldest first. `factors=None` gives a table with no columns."""
    skip_missing = missing_remedy_for(nan_policy) is None
    y = to_data(returns, subject.name)
    n, p = y.values.shape
    require_bytes(8.0 * _COPIES * n * p, f"{y.name} has {n:,} rows and {p:,} columns, so this")
    if factors is None:
        f = Table(np.empty((n, 0)), "factors")
    else:
        f = without_risk_free(to_table(factors, "factors"))
    y, f = with_useful_rows(y, f), with_useful_rows(f, y)
    y, f = align(y, f)
    y = with_clock(replace(y, index=f.index, clock=f.clock) if y.index is None else y)
    if not subject.is_history and y.clock is not None and not _has_one_row_a_date(y):
        y = replace(y, clock=None)  # such labels, as each patient's year, give the rows no order
    order = time_order(y)
    y, f = y.rows(order), replace(f, index=y.index, clock=y.clock).rows(order)
    rows = filled_span(y.values)
    y, f = y.rows(rows), f.rows(rows)
    row_numbers = (rows.start or 0) + np.arange(len(y.values))
    if np.isnan(f.values).any():
        kept = _rows_with_factors(y, f, skip_missing)
        y, f, row_numbers = y.rows(kept), f.rows(kept), row_numbers[kept]
    if subject.may_be_prices:
        (check_not_prices if subject.is_history else check_not_wandering)(y)
    if subject.is_history and not traps_are_reported():
        check_not_frozen(y, row_numbers)
    if f.values.size and not traps_are_reported():
        _warn_of_mismatch(y, f, subject)
    return y, f


def _has_one_row_a_date(y: Table) -> bool:
    return y.clock is not None and y.clock.stamps.dropna().is_unique


def _warn_of_mismatch(y: Table, f: Table, subject: Subject) -> None:
    """Factors that seem to be in another unit than the columns, or a row off."""
    spread = typical_spread(y.values)
    if y.clock is not None and (fault := unit_mismatch(spread, f.values, y.name)):
        warn(f"{fault}. If so, divide by 100: the loadings are off by that factor.")
    may_be_returns = subject.is_history or y.clock is not None
    check_no_unnamed_rate(f, 1.5 * spread, may_be_returns)  # as a standard deviation
    warn_of_codes(f)
    if fault := shift_fault(y.values, f.values, y.clock):
        warn(f"{y.name} {fault}")


def _rows_with_factors(y: Table, f: Table, skip_missing: bool) -> Mask:
    missing = np.isnan(f.values)
    if missing.all(axis=0).any():
        raise ValueError(
            f"factors is all NaN in columns {f.names(missing.all(axis=0))}. Drop them."
        )
    kept = np.zeros(len(missing), dtype=bool)
    kept[filled_span(f.values)] = True
    if skip_missing:
        kept &= ~missing.any(axis=1)
    # One empty first row is what pct_change() leaves, and no news to the user.
    if not kept[1:].all():
        warn(f"{(~kept).sum()} rows of {y.name} are left out: factors has no values for them.")
    return kept


def input_order(y: Table, returns: Table, factors: Table | None) -> Integers:
    """Undoes the sorting by date, which a result with no labels could not show."""
    given = returns.index
    if factors is not None and (given is None or is_count(given)):
        given = factors.index
    if y.index is None or given is None or not given.is_unique:
        return np.arange(len(y.values))
    return np.argsort(given.get_indexer(y.index), kind="stable")


def least_history(n: int, n_factors: int) -> int:
    return max(n_factors + 2, min(_MIN_HISTORY + n_factors, n // 2))


def usable_assets(
    returns: Data, factors: Data | None, min_obs: int, subject: Subject
) -> tuple[Table, Table, "pd.Series[str]"]:
    """The aligned panel without its short and constant assets, and why each was left out."""
    given = to_data(returns, subject.name).as_data()
    with traps_reported():  # they are reported of the assets that remain
        y, f = aligned_panel(given, factors, "pairwise", subject)
    least = max(min_obs, least_history(*f.values.shape))
    usable, reasons = usable_columns(y, least, "Use more data, or lower min_obs.")
    return y.among(usable), f, reasons


def usable_columns(y: Table, least: int, remedy: str) -> tuple[Mask, "pd.Series[str]"]:
    """Those with so many values that vary; and why each other one is not."""
    counts = (~np.isnan(y.values)).sum(axis=0)
    values = "returns" if y.name == "returns" else "values"
    short, constant = counts < least, np.fmax.reduce(y.values) == np.fmin.reduce(y.values)
    if (left_out := short | constant).all():
        raise ValueError(f"no column has {least} values that vary. {remedy}")
    names = pd.RangeIndex(len(counts)) if y.columns is None else shown(y.columns)
    reasons = pd.Series(
        np.where(short, f"under {least} {values}", f"constant {values}"), names, object
    )
    return ~left_out, reasons[left_out]


def as_panel(
    returns: Data,
    factors: Data | None,
    nan_policy: str,
    subject: Subject = SAMPLE,
    has_min_obs: bool = False,
) -> tuple[Table, Table]:
    """An aligned panel that a factor model can be fitted to."""
    y, f = aligned_panel(returns, factors, nan_policy, subject)
    n, r = f.values.shape
    history = least_history(n, r)
    missing, columns = missing_remedy_for(nan_policy) and subject.missing_remedy, "Drop them."
    if has_min_obs:  # the caller takes that option
        missing = missing and f"{missing} min_obs=60 does that, and leaves out short columns too."
        columns = f"Drop them, or pass min_obs={history} to leave them out."
    check_values(
        y, missing_remedy=missing, min_rows=r + 2, min_history=history, column_remedy=columns
    )
    if r:
        check_factors(f)
        _check_factors_on_own_rows(y, f)
    return y, f


def usable_panel(
    returns: Data, factors: Data | None, nan_policy: str, min_obs: int | None, subject: Subject
) -> Panel:
    """`as_panel`, after `min_obs` has left out the short and the constant columns."""
    if min_obs is None:
        return Panel(*as_panel(returns, factors, nan_policy, subject, has_min_obs=True))
    missing_remedy_for(nan_policy)  # which checks it
    y, f, dropped = usable_assets(returns, factors, integer(min_obs, "min_obs", 0), subject)
    y, f = as_panel(y.as_data(), f.as_data() if f.values.size else None, "pairwise", subject, True)
    return Panel(y, f, tuple(dropped.items()))


def em_options(nan_policy: str, prices: bool | None) -> tuple[str, Subject]:
    """For a call that fills missing values by EM. The checks here know that as "pairwise"."""
    choice(nan_policy, "nan_policy", ("raise", "em", "pairwise"))
    subject = Subject.checked(False, prices)._replace(missing_remedy=EM_REMEDY)
    return "raise" if nan_policy == "raise" else "pairwise", subject


def em_sample(data: Data, nan_policy: str, prices: bool | None) -> Table:
    """A checked table with no factors, and without its empty rows."""
    y, _ = as_panel(data, None, *em_options(nan_policy, prices))
    filled = ~np.isnan(y.values).all(axis=1)
    return y if filled.all() else y.rows(filled)


def _check_factors_on_own_rows(y: Table, f: Table) -> None:
    """An incomplete column is regressed on its own rows, where the factors may be dependent."""
    present = ~np.isnan(y.values)
    incomplete = np.flatnonzero(~present.all(axis=0))
    if not incomplete.size:
        return
    x = np.column_stack([np.ones(len(present)), (f.values - f.values.mean(0)) / f.values.std(0)])
    grams = np.einsum(
        "ti,tab->iab", present[:, incomplete], x[:, :, None] * x[:, None], optimize=True
    )
    eigenvalues = np.linalg.eigvalsh(grams)
    for asset in incomplete[eigenvalues[:, 0] < 1e-10 * eigenvalues[:, -1]]:
        name = f"factors, on the rows of {y.names(np.array([asset]))},"
        check_factors(Table(f.values[present[:, asset]], name, f.columns))


def check_factors(factors: Table) -> None:
    check_values(factors)
    centred = factors.values - factors.values.mean(axis=0)
    _, singular, directions = np.linalg.svd(
        centred / np.linalg.norm(centred, axis=0), full_matrices=False
    )
    # The bound is float32's rounding, which hides an exact dependence.
    if singular[-1] < 2e-7 * singular[0]:
        involved = factors.names(np.abs(directions[-1]) > 1e-3)
        raise ValueError(f"{factors.name} has collinear columns: {involved}. Drop one of them.")
