"""Which rows and cells of a table are outlying."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._input.frames import is_shown, shown
from .._input.messages import listing, warn
from .._input.options import flag, number
from .._input.table import Table, labelled, to_data
from .._input.types import Data, Floats
from .._kernels.runner import Runner, blas_for, progress_bar
from ..inference._reports import column_names
from ._columns import Dropped, searchable_columns
from ._fit import fit_without
from ._screen import screen
from ._skewness import ShiftedLog
from ._ties import tied_columns
from .result import Outliers

# Over so large a share of flagged rows, beyond those of chance, errors are not the likeliest cause.
_MANY_ROWS = 0.2


def find_outliers(
    data: Data,
    *,
    level: float = 0.99,
    cutoff: float = 3,
    transform: bool = False,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Outliers:
    """Find the outlying rows and cells of a table of any shape, which may have missing values.

    The search starts from the half of the rows with the least determinant. It fits a regularised
    covariance to the rows that it keeps, with their bad cells missing, and judges each row by the
    fit without that row. A cell is bad if the other good cells of its row contradict it.

    Binary columns, answers on a scale, small counts and columns with a floor help to predict the
    other columns, and their rare values are not flagged for being rare. Rows are taken as
    independent. The flags do not depend on the order of rows or columns, or on their units.

    Parameters
    ----------
    data : (n, p) array or DataFrame
        One row an observation, and at least 10 of them. A column that is constant or nearly empty
        is left out, with a warning.
    level : float
        About 1 − `level` of clean normal rows are flagged.
    cutoff : float
        The z-score beyond which a cell is flagged. The default flags 0.3% of clean normal cells.
    transform : bool
        Take the skewness out of each column first, by a shifted logarithm. Then ``residuals`` and
        ``distances`` are on that scale, while ``cleaned`` and ``fit`` stay in the data's units.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    Outliers
        With ``rows``, ``pvalue``, ``cells``, ``residuals``, ``cleaned``, ``fit`` and ``summary()``.

    Warns
    -----
    UserWarning
        If so many rows are flagged that the table may rather be skewed, or have groups.

    References
    ----------
    - Raymaekers and Rousseeuw (2024), Journal of the American Statistical Association 119,
      2610-2621.
    - Boudt, Rousseeuw, Vanduffel and Verdonck (2020), Statistics and Computing 30, 113-128.

    Examples
    --------
    >>> z = np.random.default_rng(0).multivariate_normal([0, 0, 0], 0.9 + 0.1 * np.eye(3), 100)
    >>> z[7] = 1.5, 1.5, -1.5  # no value is extreme, but the last contradicts the others
    >>> found = find_outliers(z)
    >>> found.cells[7], found.cleaned[7].round(1)
    (array([False, False,  True]), array([1.5, 1.5, 1.4]))
    """
    level, cutoff = number(level, "level", above=0, below=1), number(cutoff, "cutoff", above=0)
    transform, runner = flag(transform, "transform"), Runner.checked(n_jobs, progress)
    table = to_data(data, "data")
    usable, dropped = searchable_columns(table)
    y = table.among(usable)
    tied, searched = tied_columns(y.values), y.values.copy()
    if transform:
        skewness = ShiftedLog.of(y.values[:, ~tied])
        searched[:, ~tied] = skewness.forward(y.values[:, ~tied])
    with blas_for(min(searched.shape)), progress_bar("Searching", None, runner.progress) as tick:
        found = screen(searched, tied, cutoff, runner, tick)

    fit = fit_without(y, found, dropped, runner)
    predictor = fit_without(replace(y, values=searched), found, (), runner) if transform else fit
    unknown = found.cells | np.isnan(searched)
    expected = np.asarray(predictor.impute(np.where(unknown, np.nan, searched)))
    if transform:
        # A prediction beyond the column's own values would be magnified on the way back.
        low, high = np.fmin.reduce(searched), np.fmax.reduce(searched)
        expected[:, ~tied] = skewness.backward(expected.clip(low, high)[:, ~tied])
    cleaned = table.values.copy()
    cleaned[:, usable] = np.where(unknown, expected, y.values)
    cells, residuals = np.zeros(cleaned.shape, dtype=bool), np.full(cleaned.shape, np.nan)
    cells[:, usable], residuals[:, usable] = found.cells, found.residuals

    rows, sizes = found.pvalues < 1 - level, (searched == searched).mean(axis=1)
    notes = _left_out(dropped) + _many_rows(rows[sizes > 0], level, transform)
    for note in notes:
        warn(note)
    names = table.index if is_shown(table.columns) else None
    return Outliers(
        rows=labelled(rows, names),
        pvalue=labelled(found.pvalues, names),
        distances=labelled(np.sqrt(found.squares / np.where(sizes > 0, sizes, np.nan)), names),
        cells=table.like(cells),
        residuals=table.like(residuals),
        cleaned=table.like(cleaned),
        fit=fit,
        level=level,
        cutoff=cutoff,
        notes=notes,
        _values=_named_copy(table),
        _unfit=(int(found.unfit_rows.sum()), int(found.unfit_cells[~found.unfit_rows].sum())),
        _inflation=found.inflation,
    )


def _named_copy(table: Table) -> pd.DataFrame:
    index = None if table.index is None else shown(table.index.to_flat_index())
    return pd.DataFrame(table.values, index, column_names(table), copy=True)


def _left_out(dropped: Dropped) -> tuple[str, ...]:
    return tuple(
        f"data: these columns are left out, with {reason}: "
        f"{listing(name for name, own in dropped if own == reason)}."
        for reason in dict.fromkeys(reason for _, reason in dropped)
    )


def _many_rows(rows: Floats, level: float, is_transformed: bool) -> tuple[str, ...]:
    if rows.mean() <= _MANY_ROWS + 1 - level:
        return ()
    skewed = "heavy-tailed" if is_transformed else "skewed (try transform=True), be heavy-tailed,"
    return (
        f"{rows.mean():.0%} of the rows are flagged. Unless errors are that common, the table may "
        f"be {skewed} or have groups (search each alone, or add a 0/1 column for each).",
    )
