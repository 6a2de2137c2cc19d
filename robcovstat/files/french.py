"""Files from Kenneth French's data library."""

import io
import re
from pathlib import Path

import pandas as pd


def read_french(path: str | Path, *, table: int = 0) -> pd.DataFrame:
    """One table of a daily file, in decimals and indexed by date."""
    tables = re.findall(r"^,.*\n(?:\d{8},.*\n)+", Path(path).read_text(), flags=re.MULTILINE)
    frame = pd.read_csv(io.StringIO(tables[table]), index_col=0, na_values=["-99.99", "-999"])
    frame.index = pd.to_datetime(frame.index.astype(str), format="%Y%m%d")
    return frame.rename(columns=str.strip) / 100
