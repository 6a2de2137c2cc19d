"""What a search found in some columns."""

from typing import NamedTuple

from .._input.types import Floats, Mask


class Verdict(NamedTuple):
    pvalues: Floats  # of each row
    squares: Floats  # its squared distance, scaled so that an ordinary cell adds 1
    inflation: float  # of that distance's variance, over χ²'s
    residuals: Floats  # a z-score for each cell
    cells: Mask  # those that are flagged
    unfit_rows: Mask  # what the final fit leaves out
    unfit_cells: Mask
