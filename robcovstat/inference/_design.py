"""From the user's tables, groups and covariates to one regression and the contrast to test."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.alignment import align, with_useful_rows
from .._input.by_row import group_codes, on_rows
from .._input.dates import time_order, with_clock
from .._input.frames import match_only
from .._input.frozen import check_not_frozen
from .._input.guards import TINY
from .._input.messages import listing, warn
from .._input.panel import as_panel, check_factors
from .._input.risk_free import without_risk_free
from .._input.table import Table, check_values, to_data, to_table
from .._input.types import Data, Floats, Integers, Mask
from ..forecast._wrong_prices import screened
from ..stages._least_squares import LeastSquares
from ._dependence import asked_for


@dataclass(frozen=True, eq=False)
class Design:
    y: Table
    fit: LeastSquares  # on ones, the groups, the factors and the covariates
    target: Floats  # the combination of coefficients that is tested
    group: Integers  # of each row: 0 or 1
    labels: tuple[Any, Any] | None
    n_factors: int
    spare: int  # the fewest degrees of freedom that a column has left
    dependence: bool | None  # as `asked_for` gives it


def without_constants(returns: Data, fate: str) -> tuple[Table, Mask]:
    """The table, and which of its columns vary. A warning names the others, and their `fate`."""
    table = to_data(returns, "data")
    lowest = np.fmin.reduce(table.values)
    constant = (lowest == np.fmax.reduce(table.values)) & np.isfinite(lowest)
    if constant.all():  # which the usual checks refuse
        return table, constant
    if constant.any():
        warn(f"{constant.sum():,} constant columns {fate}: {table.names(constant, most=3)}.")
        if table.columns is None:  # with labels, a later message still names the right columns
            table = replace(table, columns=match_only(pd.RangeIndex(len(constant))))
    return table, ~constant


def read_design(
    returns: Data, factors: Data | None, groups: Any, covariates: Any, dependence: bool | str
) -> Design:
    if groups is None and covariates is None:
        y, f = as_panel(returns, factors, "pairwise")
        rows: Integers = np.arange(len(y.values))
        given = y
    else:
        given = to_table(returns, "data")
        y, f, rows = _common_rows(given, factors)
        if groups is None or y.clock is not None:
            y, f = as_panel(y.as_data(), f.as_data() if f.values.size else None, "pairwise")
        else:  # samples have no order, so the checks for prices and lags would misjudge them
            check_values(y, missing_remedy=None)
            if f.values.size:
                check_factors(f)
    allow = asked_for(dependence, y.clock is not None)
    if y.clock is not None:  # dated rows are taken for returns
        check_not_frozen(y, np.arange(len(y.values)))
        y, f = _without_wrong_prices(y, f)

    group: Integers = np.zeros(len(rows), dtype=np.intp)
    labels = None
    if groups is not None:
        group, labels = _two_groups(*group_codes(groups, given, rows), y)
    others = np.empty((len(rows), 0))
    if covariates is not None:
        others = _as_numbers(on_rows(covariates, "covariates", given, rows))
    x = np.column_stack([f.values, others])
    mean, sd = x.mean(axis=0), x.std(axis=0) + TINY
    if labels is None:  # the fit where the factors are 0 and the covariates at their means
        r = f.values.shape[1]
        first, target = np.ones((len(x), 1)), np.r_[1, -(mean / sd)[:r], np.zeros(others.shape[1])]
    else:
        first, target = np.column_stack([np.ones(len(x)), group]), np.r_[0.0, 1, np.zeros(len(sd))]
    fit = LeastSquares(np.column_stack([first, (x - mean) / sd]), ~np.isnan(y.values))
    spare = np.rint((fit.one_less_leverage() * fit.present).sum(axis=0))
    if (spare < 1).any():
        raise ValueError(
            f"data has too few rows for these factors and covariates in columns "
            f"{y.names(spare < 1)}. Drop some; a text covariate takes a row for each of its values."
        )
    if (lost := ~fit.determines(target)).any():
        where = "" if lost.all() else f" on the rows of columns {y.names(lost)}"
        cause = "determine the groups" if labels else "are collinear with a constant"
        raise ValueError(
            f"covariates or factors {cause}{where}, so their effects cannot be told apart. "
            "Drop the one that does."
        )
    return Design(y, fit, target, group, labels, f.values.shape[1], int(spare.min()), allow)


def _common_rows(given: Table, factors: Data | None) -> tuple[Table, Table, Integers]:
    """The rows that have values and factors, oldest first if dated, and their places in `given`."""
    n = len(given.values)
    f = Table(np.empty((n, 0)), "factors")
    if factors is not None:
        f = without_risk_free(to_table(factors, "factors"))
    # Row numbers go through the alignment in place of the values.
    places = replace(given, values=np.arange(n, dtype=float)[:, None], columns=None)
    places, f = align(with_useful_rows(places, f), with_useful_rows(f, given))
    if places.index is None:
        places = replace(places, index=f.index, clock=f.clock)
    places = with_clock(places)
    order = np.arange(len(f.values))
    if places.clock is not None:
        order = order[time_order(places)]
    rows = places.values[order, 0].astype(np.intp)
    filled, lacking = ~np.isnan(given.values[rows]).all(axis=1), np.isnan(f.values[order]).any(1)
    if lost := (filled & lacking).sum():
        warn(f"{lost} rows of data are left out: factors has no values for them.")
    order, rows = order[filled & ~lacking], rows[filled & ~lacking]
    y = replace(places.rows(order), values=given.values[rows], columns=given.columns)
    return y, replace(f, values=f.values[order], index=y.index, clock=y.clock), rows


def _without_wrong_prices(y: Table, f: Table) -> tuple[Table, Table]:
    found = screened(y.values, f.values)
    for table, wrong in (y, found.wrong_returns), (f, found.wrong_factors):
        if wrong.any():
            warn(
                f"{table.name} has jumps that are undone at once, as by a wrong price, in columns "
                f"{table.names(wrong.any(axis=0))}. Each pair is replaced by its net move."
            )
    return replace(y, values=found.returns), replace(f, values=found.factors)


def _two_groups(group: Integers, labels: list[Any], y: Table) -> tuple[Integers, tuple[Any, Any]]:
    if len(labels) != 2:
        raise ValueError(
            f"groups must hold exactly two labels; it has {len(labels)}: {listing(labels)}."
        )
    for k, label in enumerate(labels):
        if (short := (~np.isnan(y.values[group == k])).sum(axis=0) < 2).any():
            where = "" if short.all() else f" in columns {y.names(short)}. Drop them"
            raise ValueError(f"groups: {label!r} has under two observations{where}.")
    return group, (labels[0], labels[1])


def _as_numbers(frame: pd.DataFrame) -> Floats:
    """Numbers as they are, and an indicator for each further value of anything else."""
    parts = [np.empty((len(frame), 0))]
    for _, column in frame.items():
        if column.dtype.kind in "fiub":
            parts.append(column.to_numpy(dtype=float)[:, None])
        else:
            codes = pd.factorize(column)[0]
            parts.append((codes[:, None] == np.arange(1, codes.max() + 1)).astype(float))
    values = np.hstack(parts)
    if np.isinf(values).any():
        raise ValueError("covariates has infinite values. Correct them, or drop those rows.")
    return values[:, np.ptp(values, axis=0) > 0]
