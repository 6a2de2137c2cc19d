"""Returns in excess of the risk-free rate that comes with a file of factors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._input.frames import shown
from .._input.messages import listing, traps_reported
from .._input.panel import HISTORY, Subject, aligned_panel
from .._input.risk_free import named_rates
from .._input.table import to_table
from .._input.traps import typical_spread, unit_mismatch
from .._input.types import Data


def excess_returns(returns: Data, factors: Data) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Subtract the risk-free rate among the factors, such as French's ``RF``, from the returns.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        Total returns. A column that never moves is left constant, so that it is still recognised.
    factors : DataFrame
        In the same unit, with a column named ``RF``, ``R_F``, ``TBILL`` or the like.

    Returns
    -------
    (DataFrame, DataFrame or None)
        The excess returns and the other factors, if there are any, on the rows that they share.

    Examples
    --------
    >>> french = pd.DataFrame({"Mkt-RF": [0.02, -0.01], "RF": [0.001, 0.001]})
    >>> returns, factors = excess_returns(pd.DataFrame({"KO": [0.011, -0.004]}), french)
    >>> returns["KO"].round(3).tolist(), list(factors)
    ([0.01, -0.005], ['Mkt-RF'])
    """
    total, others, rate = split_off_rate(returns, factors)
    if rate is None:
        raise ValueError(
            f"factors has no risk-free rate among {listing(others)}. Name that column RF."
        )
    if not others.empty and (
        fault := unit_mismatch(typical_spread(total.to_numpy()), others.to_numpy())
    ):
        raise ValueError(f"{fault}. Divide by 100, or read that file with percent=True.")
    return less_rate(total, rate), None if others.empty else others


def split_off_rate(
    returns: Data, factors: Data, subject: Subject = HISTORY
) -> tuple[pd.DataFrame, pd.DataFrame, "pd.Series[float] | None"]:
    """The returns, the factors and any rate among those, on the rows that they share."""
    given = to_table(factors, "factors")
    with traps_reported():  # the fit reports them, and the unnamed columns keep the rate aboard
        y, f = aligned_panel(returns, replace(given, columns=None).as_data(), "pairwise", subject)
    table = pd.DataFrame(f.values, y.index, shown(given.columns))
    rates = np.flatnonzero(named_rates(given.values, given.columns))
    rate = table.iloc[:, rates[0]] if rates.size else None
    others = table.drop(columns=table.columns[rates])
    return pd.DataFrame(y.values, y.index, shown(y.columns)), others, rate


def less_rate(returns: pd.DataFrame, rate: "pd.Series[float]") -> pd.DataFrame:
    moves = (returns.max() > returns.min()).to_numpy()
    return returns - np.outer(rate, moves)
