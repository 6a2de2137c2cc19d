"""Reading tables of returns."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from .._input.clock import frequency
from .._input.messages import warn
from .._input.options import choice, flag, integer
from ._prices import look_like_prices, to_returns
from ._shapes import Spelling, to_panel
from ._source import read_rows
from ._tables import find_tables

_FRENCH_PREAMBLE = re.compile(r"file was created|Kenneth R\. French|indicated by -99\.99")
_NOT_RETURNS = re.compile(r"Number of Firms|Average (Firm Size|Market Cap)|Sum of|.*Average of")
_MISSING_CODES = (-99.99, -999.0)
_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
# A typical return's size lies far below these in decimals, and far above them in percent.
_PERCENT_SIZE = {"weekly": 0.2, "monthly": 0.3, "quarterly": 0.6, "annual": 1.5}


def read_returns(
    path: str | Path,
    *,
    prices: bool | None = None,
    percent: bool | None = None,
    table: int = 0,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: tuple[str, str] | None = None,
) -> pd.DataFrame:
    """Simple returns in decimals, oldest first, indexed by date, with one column an asset.

    It reads wide and long tables, yfinance's and Kenneth French's, as delimited text (compressed or
    not), xlsx or Parquet. The options settle what a file leaves open; an error says when one is
    due.

    Parameters
    ----------
    path : str or Path
    prices : bool, optional
        Whether the values are prices, to be turned into returns. By default, only if the columns'
        names say so; other values that look like prices are an error.
    percent : bool, optional
        Whether the returns are in percent. By default, only if percent signs or French's layout say
        so; other values of that size earn a warning.
    table : int
        Which of several tables or sheets, from 0.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. It is needed only if no day is above 12.
    decimal : {".", ","}, optional
    encoding : str, optional
    columns : (str, str), optional
        The asset and value columns of a long table.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Date;KO\\n30.01.2024;60,00\\n31.01.2024;61,50\\n")
    ...     read_returns(path, prices=True).round(3)["KO"].tolist()
    [0.025]
    """
    for name, value in {"prices": prices, "percent": percent, "dayfirst": dayfirst}.items():
        if value is not None:
            flag(value, name)
    choice(decimal, "decimal", (None, ".", ","))
    if columns is not None and (isinstance(columns, str) or len(columns) != 2):
        raise ValueError(f"columns must be two names, (asset, value); got {columns!r}.")
    return _read(Path(path), table, encoding, Spelling(dayfirst, decimal, columns), prices, percent)


def read_french(
    path: str | Path, *, table: int = 0, dayfirst: bool | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """A table from Kenneth French's data library, zipped or not, in decimals and indexed by date.

    −99.99 and −999 become NaN, and a month or a year is dated by its last day. A copy that has lost
    its preamble is divided by 100 only if its values have the size of percent.

    Parameters
    ----------
    path, table, dayfirst, encoding
        As in `read_returns`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "factors.csv")
    ...     _ = path.write_text(",Mkt-RF,RF\\n202401,  1.50,  0.50\\n202402,  -2.00,  0.25\\n")
    ...     read_french(path)["Mkt-RF"].tolist()
    [0.015, -0.02]
    """
    return _read(Path(path), table, encoding, Spelling(dayfirst), False, None, french=True)


def _read(
    path: Path,
    table: int,
    encoding: str | None,
    spelling: Spelling,
    prices: bool | None,
    percent: bool | None,
    french: bool = False,
) -> pd.DataFrame:
    try:
        tables = find_tables(read_rows(path.expanduser(), encoding))
        chosen = tables[integer(table, "table", 0, len(tables) - 1)]
        panel = to_panel(chosen, spelling, path.name.split(".")[0])
        values = panel.values.mask(panel.values.isin(_MISSING_CODES))
        if not values.notna().any(axis=None):
            raise ValueError("it holds no numbers. Check that it is the right file.")
        signed = any(_FRENCH_PREAMBLE.search(" ".join(row.cells)) for row in tables[0].above)
        french = (
            french
            or signed
            or any(re.fullmatch(r"(?i)mkt\W*_?rf", name) for name in values.columns)
        )
        if (
            signed
            and len(chosen.above) > 1
            and _NOT_RETURNS.match(title := chosen.above[-2].cells[0])
        ):
            raise ValueError(f"table {table} is {title!r}, not returns. See table=...")
        if len(tables) > 1 and not (french or table):
            warn(f"the file holds {len(tables)} tables, and the first was read. See table=...")
        if prices or (prices is None and panel.prices):
            return to_returns(values)
        if prices is None and not french and look_like_prices(values):
            raise ValueError(
                "its values look like prices. Pass prices=True to turn them into returns, or "
                "prices=False if they are returns."
            )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if panel.in_decimals:
        return values
    decimals = values.mask(values.isin(_CRSP_CODES))
    if percent is None:
        percent = signed or _percent_sized(decimals)
        if percent and not french:
            warn(
                "the returns have the size of percent, but were read as they are. See percent=True."
            )
            return values
    return values / 100 if percent else decimals


def _percent_sized(values: pd.DataFrame) -> bool:
    typical = values.abs().mask(values == 0).median().quantile(0.75)
    return bool(
        np.nan_to_num(typical) > _PERCENT_SIZE.get(frequency(pd.DatetimeIndex(values.index)), 0.1)
    )
