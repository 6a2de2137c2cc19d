"""What a search found."""

from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers, Mask


class Verdict(NamedTuple):
    pvalues: Floats  # of each row
    squares: Floats  # its squared distance, scaled so that an ordinary cell adds 1
    residuals: Floats  # a z-score for each cell
    cells: Mask  # those that are flagged
    unfit_rows: Mask  # what the final fit leaves out
    unfit_cells: Mask
    inflation: float  # of the variance of an ordinary squared distance, over χ²'s

    @classmethod
    def of_nothing(cls, n: int, p: int) -> "Verdict":
        none, unknown = np.zeros((n, p), dtype=bool), np.full((n, p), np.nan)
        return cls(np.full(n, np.nan), np.zeros(n), unknown, none, np.zeros(n, bool), none, 0.0)

    def of_rows(self, rows: Integers) -> "Verdict":
        return Verdict._make([*(each[rows] for each in self[:-1]), self.inflation])

    def joined(
        self, part: "Verdict", rows: Integers, columns: Integers, shares: Floats
    ) -> "Verdict":
        """With the verdict on other columns, which hold those `shares` of those rows' cells.

        The p-value is Bonferroni's, with the level shared out by the number of cells.
        """
        new, cells = self.of_rows(np.arange(len(self.pvalues))), np.ix_(rows, columns)
        new.pvalues[rows] = np.fmin(new.pvalues[rows], np.minimum(part.pvalues / shares, 1))
        new.squares[rows] += part.squares
        new.unfit_rows[rows] |= part.unfit_rows
        new.residuals[cells], new.cells[cells] = part.residuals, part.cells
        new.unfit_cells[cells] = part.unfit_cells
        share = len(columns) / self.cells.shape[1]
        return new._replace(inflation=self.inflation + share * part.inflation)
