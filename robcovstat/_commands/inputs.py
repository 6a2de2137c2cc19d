"""From the files named on the command line to excess returns and factors."""

import sys
from argparse import Namespace

import pandas as pd

from .._input.dates import span
from .._input.panel import aligned_panel
from ..files.french import read_french
from ..files.returns import read_returns


def say(message: str) -> None:
    print(message, file=sys.stderr)


def load(options: Namespace) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    returns = read_returns(options.returns)
    say(f"Read {len(returns):,} dates of {returns.shape[1]:,} assets from {options.returns}.")
    y, f = aligned_panel(returns, read_french(options.factors), "raise")
    returns, factors = y.like(y.values), f.like(f.values)
    say(f"Using the {len(returns):,} dates shared with the factors, {span(returns.index)}.")
    if "RF" in factors:
        returns = returns.sub(factors.pop("RF"), axis=0)
        say("Subtracted RF from the returns; it is not used as a factor.")
    return returns, factors
