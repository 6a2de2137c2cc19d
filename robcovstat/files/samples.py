"""Reading a sample: a table of observations, with numbers and labels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._input.memory import explaining_memory_errors
from .._input.messages import warn
from .._input.not_data import is_id_name, warn_of_codes
from .._input.options import integer
from .._input.table import Table, require_unique
from ._body import read_body
from ._cells import Cells
from ._codes import Missing, MissingCodes
from ._columns import NO_NUMBER, NO_VALUE, as_columns, holds_words
from ._cut_short import warn_if_cut_short
from ._layout import find_sample
from ._names import key
from ._not_data import annotations, warn_of_annotations
from ._options import Options, position
from ._plain import plain_cells
from ._source import read_sources
from ._text import Text
from ._typed import Typed
from ._undated import warn_if_genes


def read_table(
    path: str | Path,
    *,
    missing: Missing = None,
    header: int | bool | None = None,
    index: str | Literal[False] | None = None,
    transpose: bool = False,
    table: int = 0,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """A sample from a file, with one row an observation, in the file's order.

    Numbers stay as they are written, and text stays text. It reads delimited text (compressed or
    not), Excel, Parquet, and the files of R, Stata, SPSS and SAS. Rows of units or of a survey's
    questions under the names are left out with a warning, and so are footers.

    Parameters
    ----------
    path : str or Path
        The file to read, or a folder of Parquet files.
    missing : number or str, a list of them, or a dict of either by column, optional
        Codes for a missing value, such as -99. Empty cells, NA, ? and their like need none, nor do
        the codes that an SPSS file declares. A value that seems to be a code gets a warning.
    header : int or False, optional
        The line that names the columns, from 1. False says that none does: they are then V1, V2 and
        so on. By default it is found.
    index : str or False, optional
        The column that names the rows. By default the first does, if no value of it repeats, and it
        is text, has no name, or has one such as "id". False keeps it as a column.
    transpose : bool
        Whether the file has one row a variable, such as a gene.
    table : int
        Which of several sheets or objects, from 0.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if the numbers can be read in two ways.
    encoding : str, optional
        The text's encoding, such as "cp1252". A guess earns a warning.
    ignore : str or list of str, optional
        The file's columns to leave out. By default, with `transpose`, those that describe the
        variables are, with a warning. An empty list keeps them.

    Returns
    -------
    DataFrame
        With NaN for missing values.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("id;dose;arm\\n7;1,5;A\\n8;-99;B\\n")
    ...     read_table(path, missing=-99).to_dict("index")
    {7: {'dose': 1.5, 'arm': 'A'}, 8: {'dose': nan, 'arm': 'B'}}
    """
    if index is not False and not isinstance(index, str | None):
        raise ValueError(f"index must be a column's name, or False; got {index!r}.")
    options = Options(
        table=table,
        decimal=decimal,
        encoding=encoding,
        header=None if isinstance(header, bool) else header,
        transpose=transpose,
        ignore=ignore,
        missing=missing,
    )
    return _read(Path(path), options, header, index)


@explaining_memory_errors("reading the file")
def _read(
    path: Path, options: Options, header: int | bool | None, index: str | Literal[False] | None
) -> pd.DataFrame:
    codes = MissingCodes(options.missing)
    try:
        cells, count = _cells(path.expanduser(), options, header, codes)
        cells = cells.without(options.ignored(cells.names))
        cells, names = _with_row_names(cells, index, options)
        cells = cells.without_strays()
        if options.transpose:
            cells, names = _transposed(cells, names, options.ignore is None)
        require_unique(pd.Index(list(cells.names.values())), "it", "column names")
        codes.check_names(cells.names.values())
        frame = as_columns(cells, codes)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    frame.index = pd.RangeIndex(len(frame)) if names is None else names
    if count > 1 and not options.table:
        warn(f"the file holds {count} tables, and the first was read. See table=...")
    if names is not None and not options.transpose:
        warn_if_genes(str(names.name or ""), names.dropna().astype(str))
    numbers = frame.select_dtypes("number")
    warn_of_codes(Table(numbers.to_numpy(float, na_value=np.nan), "the file", numbers.columns))
    return frame


def _has_rows(source: Text | Typed) -> bool:
    rows = source.rows()
    return next(rows, None) is not None and next(rows, None) is not None


def _cells(
    path: Path, options: Options, header: int | bool | None, codes: MissingCodes
) -> tuple[Cells, int]:
    """Those of the chosen table, and how many tables the file holds."""
    is_open = header is None and not (options.table or options.decimal or options.encoding)
    if is_open and (cells := plain_cells(path)):
        return cells, 1
    sources = [x for x in read_sources(path, options.encoding) if _has_rows(x)]
    if not sources:
        raise ValueError("it is empty, or holds only a header. Check that it is the right file.")
    source = sources[integer(options.table, "table", 0, len(sources) - 1)]
    if isinstance(source, Typed):
        names = (" ".join(parts).strip() for parts in zip(*source.names, strict=True))
        return Cells(source.frame, dict(enumerate(names)), options.decimal), len(sources)
    warn_if_cut_short(source, options.decimal)
    missing = NO_NUMBER | codes.texts
    found = find_sample(source, header, missing, options.decimal, units=not options.transpose)
    return read_body(found, options, sorted(NO_VALUE)), len(sources)


def _with_row_names(
    cells: Cells, index: str | Literal[False] | None, options: Options
) -> tuple[Cells, pd.Index | None]:
    """The other columns, and the rows' names."""
    filled = (k for k, name in cells.names.items() if name or cells.distinct(k))
    k = position(index, cells.names, "index") if index else next(filled, None)
    if k is None:
        raise ValueError("it has no column left. Check the file, and ignore=NAMES.")
    name = cells.names[k]
    is_blank = key(name) in ("", "unnamed0", "rownames")
    if index is False:
        return replace(cells, names=cells.names | {k: name or f"V{k + 1}"}), None
    column = cells.frame[k]
    if not index and column.dtype.kind in "fiu" and not (is_blank or is_id_name(name)):
        return cells, None
    one = replace(cells, names={k: name})
    values = pd.Index(as_columns(one, MissingCodes(None), quiet=True).iloc[:, 0])
    is_words = values.dtype.kind not in "fiub" and holds_words(cells.distinct(k))
    if values.dtype.kind == "f" and not values.hasnans and not (np.asarray(values) % 1).any():
        values = values.astype(np.int64)
    labels_rows = is_blank or is_words or (is_id_name(name) and values.dtype.kind != "f")
    is_distinct = values.is_unique and not values.hasnans
    if not (index or (labels_rows and (is_distinct or is_blank or options.transpose))):
        return cells, None
    only_counts = is_blank and any(
        values.equals(pd.RangeIndex(len(values)) + one) for one in (0, 1)
    )
    return cells.without([k]), None if only_counts else values.rename(None if is_blank else name)


def _transposed(cells: Cells, names: pd.Index | None, may_leave_out: bool) -> tuple[Cells, Any]:
    """A row of labels becomes a column of them. A column of descriptions has no place."""
    if may_leave_out:
        words = [k for k in cells.unparsed() if holds_words(cells.labels(k).tolist())]
        if described := sorted(words + annotations(cells.without(words))):
            warn_of_annotations([cells.names[k] for k in described])
        cells = cells.without(described)
    count = len(cells.frame)
    variables = [f"V{k + 1}" for k in range(count)] if names is None else list(map(str, names))
    frame = cells.frame[list(cells.names)]
    if cells.unparsed():
        frame = frame.astype(object)
    turned = pd.DataFrame(frame.to_numpy().T, range(2, frame.shape[1] + 2))
    return Cells(turned, dict(enumerate(variables)), cells.decimal), pd.Index(cells.names.values())
