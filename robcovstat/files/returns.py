"""Reading tables of returns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from .._input.clock import Clock
from .._input.memory import explaining_memory_errors
from .._input.messages import warn
from .._input.options import integer
from .._input.types import Floats
from ._anchor import NoDatesError
from ._body import read_body
from ._codes import Missing, MissingCodes
from ._cut_short import warn_if_cut_short
from ._numbers import without_codes
from ._options import Options
from ._periods import one_row_a_period
from ._prices import look_like_prices, to_returns
from ._shapes import Panel, to_panel
from ._source import read_sources
from ._tables import RawTable, find_tables
from ._text import head_of
from ._typed import Typed
from ._undated import find_matrix, read_matrix

_FRENCH_PREAMBLE = re.compile(r"file was created|Kenneth R\. French|indicated by -99\.99")
_NOT_RETURNS = re.compile(r"Number of Firms|Average (Firm Size|Market Cap)|Sum of|.*Average of")
_MARKET_FACTOR = re.compile(r"(?i)mkt\W*_?rf")
_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
# A typical return's size lies far below these in decimals, and far above them in percent.
# Each holds for up to so many rows a year.
_PERCENT_SIZE = {2: 1.5, 6: 0.6, 12: 0.3, 80: 0.2, np.inf: 0.1}


def read_returns(
    path: str | Path,
    *,
    prices: bool | None = None,
    percent: bool | None = None,
    table: int = 0,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: str | tuple[str, str] | None = None,
    date: str | Literal[False] | None = None,
    header: int | Literal[False] | None = None,
    transpose: bool = False,
    ignore: str | Sequence[str] | None = None,
    missing: Missing = None,
) -> pd.DataFrame:
    """Simple returns in decimals, oldest first, indexed by date, with one column an asset.

    It reads wide and long tables, yfinance's and Kenneth French's, as delimited text (compressed or
    not), Excel, Parquet, or the files of R, Stata, SPSS and SAS. The options settle what a file
    leaves open; an error says when one is due. For a sample, see `read_table`.

    Parameters
    ----------
    path : str or Path
        The file to read, or a folder of Parquet files.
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
        The decimal mark. It is needed only if the numbers can be read in two ways.
    encoding : str, optional
        The text's encoding, such as "cp1252". By default it is detected, and a guess earns a
        warning.
    columns : str or (str, str), optional
        The one column or field to read, such as "Close"; or the asset and value columns of a long
        table; or "*", if each column is an asset however much they resemble one asset's bars.
    date : str or False, optional
        The column that dates the rows. False reads a matrix with no dates, such as gene
        expression, in the rows' order and with no check for prices or percent.
    header : int or False, optional
        The line that names the columns, from 1; or False, if no line does and there are no dates.
    transpose : bool
        Whether the file has one row a variable: a gene, with ``date=False``, or an asset whose
        dates run across the header.
    ignore : str or list of str, optional
        The file's columns that are not data, such as a gene's length. By default, with `transpose`,
        those that seem so are left out with a warning. An empty list keeps them all.
    missing : number or str, a list of them, or a dict of either by the file's column, optional
        Further codes for a missing value, as in `read_table`.

    Returns
    -------
    DataFrame
        One row a period, with NaN for missing cells.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Date;KO\\n30.01.2024;60,00\\n31.01.2024;61,50\\n")
    ...     read_returns(path, prices=True).round(3)["KO"].tolist()
    [0.025]
    """
    options = Options(
        prices,
        percent,
        table,
        dayfirst,
        decimal,
        encoding,
        columns,
        date,
        header,
        transpose,
        ignore,
        missing,
    )
    return _read(Path(path), options)


def read_french(
    path: str | Path, *, table: int = 0, dayfirst: bool | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """A table from Kenneth French's data library, zipped or not, in decimals and indexed by date.

    −99.99 and −999 become NaN, and a month or a year is dated by its last day. A copy that has lost
    its preamble is divided by 100 only if its values have the size of percent.

    Parameters
    ----------
    path : str or Path
        The file to read.
    table : int
        Which of the file's tables, from 0.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, for a copy whose dates were rewritten.
    encoding : str, optional
        The text's encoding, such as "cp1252". By default it is detected, and a guess earns a
        warning.

    Returns
    -------
    DataFrame
        One row a period, and one column a factor or portfolio.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "factors.csv")
    ...     _ = path.write_text(",Mkt-RF,RF\\n202401,  1.50,  0.50\\n202402,  -2.00,  0.25\\n")
    ...     read_french(path)["Mkt-RF"].tolist()
    [0.015, -0.02]
    """
    options = Options(prices=False, table=table, dayfirst=dayfirst, encoding=encoding)
    return _read(Path(path), options, french=True)


@explaining_memory_errors("reading the file")
def _read(path: Path, options: Options, french: bool = False) -> pd.DataFrame:
    try:
        tables = _tables(path.expanduser(), options)
        count = len(tables)
        chosen = tables[integer(options.table, "table", 0, count - 1)]
        warn_if_cut_short(chosen.source, options.decimal)
        MissingCodes(options.missing).check_names(chosen.header.names)
        if options.date is False:
            values = _undated(*read_matrix(chosen, options), options)
        else:
            if options.transpose:
                chosen, options = _turned(chosen, options)
            signed = _is_french_original(tables[0], chosen, options.table)
            cells, header, dates = read_body(chosen, options), chosen.header, chosen.date_columns
            cells = cells.without(options.ignored(cells.names))
            del tables, chosen  # the text is larger than its numbers
            panel = to_panel(cells, header, dates, options, path.name.split(".")[0])
            del cells
            french = french or signed or any(map(_MARKET_FACTOR.fullmatch, panel.names))
            values = _returns(panel, options, french, signed)
    except ValueError as error:
        error.args = (f"{path}: {error}",)
        raise (error if isinstance(error, NoDatesError) else ValueError(*error.args)) from None
    if count > 1 and not (french or options.table):
        warn(f"the file holds {count} tables, and the first was read. See table=...")
    return values


def _tables(path: Path, options: Options) -> list[RawTable]:
    """A sheet of notes, with no dates, is passed over."""
    tables: list[RawTable] = []
    undated: list[NoDatesError] = []
    for source in read_sources(path, options.encoding):
        if len(head := head_of(source.rows())) < 2:
            continue
        try:
            if options.date is False or options.transpose:
                tables.append(find_matrix(source, head, options))
            else:
                tables += find_tables(source, head, options)
        except NoDatesError as error:
            undated.append(error)
    if tables:
        return tables
    if undated:
        raise undated[0]
    raise ValueError("it is empty, or holds only a header. Check that it is the right file.")


def _turned(table: RawTable, options: Options) -> tuple[RawTable, Options]:
    """With the dates down the first column, and the options that are still to be applied."""
    values, in_decimals = read_matrix(table, options)
    source = Typed(values.reset_index(names=options.date or "", allow_duplicates=True))
    percent = False if in_decimals else options.percent
    options = replace(options, header=None, ignore=None, missing=None, percent=percent)
    return find_tables(source, head_of(source.rows()), options)[0], options


def _is_french_original(first: RawTable, chosen: RawTable, number: int) -> bool:
    if not any(_FRENCH_PREAMBLE.search(" ".join(row.cells)) for row in first.above):
        return False
    if len(chosen.above) > 1 and _NOT_RETURNS.match(title := chosen.above[-2].cells[0]):
        raise ValueError(f"table {number} is {title!r}, not returns. See table=...")
    return True


def _undated(values: pd.DataFrame, in_decimals: bool, options: Options) -> pd.DataFrame:
    _require_numbers(values.to_numpy(float))
    if options.prices:
        return to_returns(values)
    return values / 100 if options.percent and not in_decimals else values


def _returns(panel: Panel, options: Options, french: bool, signed: bool) -> pd.DataFrame:
    _require_numbers(numbers := without_codes(panel.values))
    values = one_row_a_period(numbers, panel.names, panel.clock)
    if panel.prices if options.prices is None else options.prices:
        return to_returns(values)
    if options.prices is None and not french and look_like_prices(values):
        raise ValueError(
            "its values look like prices. Pass prices=True to turn them into returns, or "
            "prices=False if they are returns."
        )
    if panel.in_decimals:
        return values
    numbers = without_codes(values.to_numpy(), _CRSP_CODES)
    decimals = pd.DataFrame(numbers, values.index, values.columns, copy=False)
    if (percent := options.percent) is None:
        percent = signed or _percent_sized(decimals)
        if percent and not french:
            warn(
                "the returns have the size of percent, but were read as they are. See percent=True."
            )
            return values
    return values / 100 if percent else decimals


def _require_numbers(values: Floats) -> None:
    if np.isnan(values).all():
        raise ValueError("it holds no numbers. Check that it is the right file.")


def _percent_sized(values: pd.DataFrame) -> bool:
    """Whether the median size, zeros aside, is past the limit in over a quarter of the columns."""
    sizes = np.abs(values.to_numpy())
    per_year = Clock.of(pd.DatetimeIndex(values.index)).periods_per_year
    limit = next(size for most, size in _PERCENT_SIZE.items() if per_year <= most)
    if not (2 * (sizes > limit).sum(axis=0) >= np.maximum((sizes > 0).sum(axis=0), 1)).any():
        return False
    typical = pd.DataFrame(np.where(sizes > 0, sizes, np.nan)).median().quantile(0.75)
    return bool(typical > limit)
