"""Tables of returns."""

from pathlib import Path

import pandas as pd


def read_returns(path: str | Path) -> pd.DataFrame:
    """A wide CSV file with dates in its first column."""
    return pd.read_csv(path, index_col=0, parse_dates=True)
