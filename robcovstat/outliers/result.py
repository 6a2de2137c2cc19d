"""What `find_outliers` returns."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.types import LikeInput
from ..inference._reports import first_rows
from ..model._summary import Summary, heading
from ..model.result import FactorCovariance


@dataclass(frozen=True, eq=False, repr=False)
class Outliers:
    """The result of `find_outliers`. Each part has the labels and the order of the data.

    Attributes
    ----------
    rows : (n,) array or Series of bool
        The rows whose ``pvalue`` is under 1 − ``level``. One bad cell can be enough.
    pvalue : (n,) array or Series
        The chance that an ordinary row is as far out. NaN for a row with no cell.
    distances : (n,) array or Series
        Each row's robust Mahalanobis distance, as if it had all columns. An ordinary one is about
        √p.
    cells : (n, p) array or DataFrame of bool
        The cells whose residual is beyond ``cutoff``. Missing ones are not flagged.
    residuals : (n, p) array or DataFrame
        Each cell's z-score, given the other cells of its row that are not flagged. NaN if missing.
    cleaned : (n, p) array or DataFrame
        The data, with flagged and missing cells predicted by ``fit`` from the rest of their rows.
    fit : FactorCovariance
        `tuned_covariance` of the data without the rows and cells that neither chance nor the
        table's own tails explain. Those are usually fewer than are flagged.
    level, cutoff : float
        As asked for.
    notes : tuple of str
        What was left out, and any advice.
    """

    rows: LikeInput
    pvalue: LikeInput
    distances: LikeInput
    cells: LikeInput
    residuals: LikeInput
    cleaned: LikeInput
    fit: FactorCovariance
    level: float
    cutoff: float
    notes: tuple[str, ...]
    _values: pd.DataFrame  # a copy of the data, named whichever library held it
    _unfit: tuple[int, int]  # the rows that the fit left out, and the cells of the other rows
    _inflation: float  # of the variance of an ordinary squared distance, over χ²'s

    @property
    def flagged_cells(self) -> pd.DataFrame:
        """The ``row``, ``column``, ``value``, ``expected`` value and ``residual``, worst first."""
        i, j = np.nonzero(np.asarray(self.cells))
        order = np.argsort(-np.abs(np.asarray(self.residuals)[i, j]), kind="stable")
        i, j = i[order], j[order]
        tables = {"value": self._values, "expected": self.cleaned, "residual": self.residuals}
        names = {"row": self._values.index[i], "column": self._values.columns[j]}
        return pd.DataFrame(names | {name: np.asarray(x)[i, j] for name, x in tables.items()})

    def summary(self) -> Summary:
        """The counts, and the worst rows and cells by name."""
        (n, p), present = self._values.shape, int(np.isfinite(np.asarray(self.residuals)).sum())
        rows, cells = self._flagged_rows(), self.flagged_cells
        level = f"at the level {self.level:g}"
        facts = {
            "Table": f"{n:,} rows, {p:,} columns",
            "Rows flagged": f"{len(rows):,} ({len(rows) / n:.1%}), {level}",
            "Cells flagged": f"{len(cells):,} ({len(cells) / present:.1%}), beyond {self.cutoff:g}",
            "Not in the fit": "{:,} of the rows, and {:,} of the other cells".format(*self._unfit),
        }
        lines = heading("Outliers", facts)
        for title, table, rest in ("rows", rows, ".rows"), ("cells", cells, ".flagged_cells"):
            if listed := first_rows(table, rest, index=False, formatters=_FORMATS):
                lines += ["", f"The worst {title}", *listed]
        notes = [textwrap.fill(f"Note: {note}", 88) for note in self.notes]
        return Summary("\n".join(lines + [""] * bool(notes) + notes))

    def _flagged_rows(self) -> pd.DataFrame:
        pvalues, distances = np.asarray(self.pvalue), np.asarray(self.distances)
        rows = np.flatnonzero(np.asarray(self.rows))
        rows = rows[np.lexsort((-distances[rows], pvalues[rows]))]
        sizes = np.nan_to_num(np.abs(np.asarray(self.residuals)[rows]))
        return pd.DataFrame(
            {
                "row": self._values.index[rows],
                "distance": distances[rows],
                "pvalue": pvalues[rows],
                "cells flagged": np.asarray(self.cells)[rows].sum(axis=1),
                "worst column": self._values.columns[sizes.argmax(axis=1)],
            }
        )

    def __repr__(self) -> str:
        rows, cells = (int(np.asarray(each).sum()) for each in (self.rows, self.cells))
        return f"Outliers(rows={rows} of {len(self._values)}, cells={cells})"


_FORMATS = {
    "distance": "{:.1f}".format,
    "pvalue": "{:.2g}".format,
    "value": "{:.6g}".format,
    "expected": "{:.6g}".format,
    "residual": "{:+.1f}".format,
}
