"""`robcovstat risk`."""

import math
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from .._input.messages import listing
from .._input.options import integer, number
from ..files._holdings import read_holdings_file
from ..model.result import FactorCovariance, load_fit
from .console import say

# No portfolio is geared this many times, so larger weights are percent or money.
_MOST_GROSS = 10


def risk(options: Namespace) -> None:
    fit, top = load_fit(options.fit), integer(options.top, "--top", 1)
    nav = None if options.nav is None else number(options.nav, "--nav", above=0)
    weights = _weights(options.holdings, options.column, fit, options, nav)
    benchmark = None
    if options.benchmark is not None:
        benchmark = _weights(options.benchmark, options.benchmark_column, fit, options, None)
    print(f"{'Holdings':<16}{len(weights):,}, with weights that sum to {weights.sum():.1%}")
    if fit.last_date is not None:
        print(f"{'Last date':<16}{fit.last_date}")
    measures = {"Volatility": None} | ({} if benchmark is None else {"Tracking error": benchmark})
    sizes = {
        name: fit.volatility(weights, benchmark=other, periods_per_year=options.periods_per_year)
        for name, other in measures.items()
    }
    for name, size in sizes.items():
        print(f"{name:<16}{size:.2%} a year")
    for name, other in measures.items():
        if not sizes[name]:
            continue
        parts = fit.risk_contributions(weights, benchmark=other)
        for kind, part in {"asset": parts.by_asset, "factor": parts.by_factor}.items():
            shares = part[part != 0] / part.sum()
            shares = shares.iloc[np.argsort(-shares.abs().to_numpy(), kind="stable")[:top]]
            table = pd.DataFrame({"of the total": shares, "a year": shares * sizes[name]})
            print(f"\n{name}, largest contributions by {kind}")
            print(table.rename_axis(None).to_string(float_format="{:.2%}".format))


def _weights(
    path: str, column: str | None, fit: FactorCovariance, options: Namespace, nav: float | None
) -> "pd.Series[float]":
    """Under the fit's own labels, which a file spells as text."""
    assets = pd.RangeIndex(len(fit.location)) if fit._assets is None else fit._assets
    labels = {str(label): label for label in [*fit.dropped.index, *assets]}
    is_money = options.amounts or options.nav is not None
    found, riskless, marked, remarks = read_holdings_file(
        Path(path), list(labels), column, options.decimal, options.encoding, is_money
    )
    if len(unknown := found.index[~found.index.isin(labels) & (found != 0)]):
        raise ValueError(f"{path}: the fit has no asset called {listing(unknown)}.")
    for remark in remarks:
        say(f"{path}: {remark}")
    weights = found[found != 0].rename(labels)
    total = weights.sum() + riskless
    if nav is not None:
        if marked:
            raise ValueError(f"{path}: the weights are in percent, not money. Leave out --nav.")
        return weights / nav
    if is_money:
        if (weights < 0).any() or total <= 0:
            raise ValueError(
                f"{path}: with shorts, or no positive sum, the amounts do not tell the capital. "
                "Pass that as --nav, or give weights."
            )
        return weights / total
    if marked:
        return weights
    if options.percent is None and math.isclose(total, 100, rel_tol=0.01):
        say(f"The weights in {path} sum to 100, so they are taken as percent.")
        return weights / 100
    if options.percent is None and weights.abs().sum() > _MOST_GROSS:
        raise ValueError(
            f"{path}: the weights sum to {total:,.6g}. Pass --percent if they are in "
            "percent, --amounts or --nav if they are money, or --no-percent if they are right."
        )
    return weights / 100 if options.percent else weights
