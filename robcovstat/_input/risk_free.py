"""Interest rates among returns and factors, which are neither prices nor factors."""

import re

import numpy as np
import pandas as pd

from .messages import warn
from .table import Table
from .types import Floats, Mask

_NAME = re.compile(r"rf|rfr|rfree|rfrate|riskfree(rate|return)?|(us)?t?bills?(\d+[mw])?")
# A bill's return varies a twentieth as much as a stock's by the month, and far less by the day.
_CALM = 1 / 8
# A rate's change from row to row, over its standard deviation. A return's is about 1.1.
_SMOOTH = 0.5
# On fewer rows a return can keep its sign by chance.
_LEAST_ROWS = 20
# For one row, in decimals; and the most values that a designed covariate, such as a dose, takes.
_HIGHEST_RATE, _FEW_LEVELS = 0.02, 10


def has_rate_name(labels: pd.Index) -> Mask:
    keys = (re.sub(r"[\W_]", "", str(label)).lower() for label in labels)
    return np.array([bool(_NAME.fullmatch(key)) for key in keys], dtype=bool)


def _never_moves_like_a_return(column: Floats) -> bool:
    """A rate keeps its sign, or at least drifts."""
    values = column[np.isfinite(column)]
    if len(values) > 1 and np.isin(values, [0, 1]).all() and values.any():  # a dummy
        return False
    return len(values) < 2 or bool((values >= 0).all()) or _drifts(values)


def _drifts(values: Floats) -> bool:
    return bool(np.nanmean(np.abs(np.diff(values))) <= _SMOOTH * np.nanstd(values))


def named_rates(factors: Floats, labels: pd.Index | None) -> Mask:
    """Factors called a risk-free rate that behave like one: RF is also a bank's ticker."""
    if labels is None:
        return np.zeros(factors.shape[1], dtype=bool)
    found = has_rate_name(labels)
    found[found] = [_never_moves_like_a_return(column) for column in factors.T[found]]
    return found


def without_risk_free(factors: Table) -> Table:
    found = named_rates(factors.values, factors.columns)
    if not found.any():
        return factors
    warn(
        f"factors holds the risk-free rate, {factors.names(found)}, which is no factor and was "
        "left out. Subtract it with returns, factors = excess_returns(returns, factors), or drop "
        "it if they are excess returns already."
    )
    return factors.among(~found)


def check_no_unnamed_rate(factors: Table, typical_return: float, may_be_returns: bool) -> None:
    """Only a name can tell a rate from a slow factor such as inflation, so this only warns.

    Beside an undated sample, any covariate may be small and positive. There it must also have the
    size of a rate, and drift.
    """
    if len(factors.values) < _LEAST_ROWS:
        return
    with np.errstate(invalid="ignore"):  # infinite values are refused later, by name
        size = (np.fmax.reduce(factors.values) - np.fmin.reduce(factors.values)) / 4
    found = (size > 0) & (size < _CALM * typical_return)
    found[found] = [_never_moves_like_a_return(column) for column in factors.values.T[found]]
    if not may_be_returns:
        found[found] = [
            np.nanmax(np.abs(x)) < _HIGHEST_RATE and _drifts(x) and len(np.unique(x)) > _FEW_LEVELS
            for x in factors.values.T[found]
        ]
    if found.any():
        warn(
            f"factors looks like a risk-free rate in columns {factors.names(found)}, which barely "
            "move, so loadings on them are huge and mean nothing. If so, name the column RF, or "
            "drop it and subtract it from the returns."
        )
