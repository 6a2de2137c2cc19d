"""The laws that ordinary rows and cells are taken to follow, fitted to the table."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from ..stages._series import FLOOR
from ._scales import FAR
from ._start import half_of

# The fits leave out this share of ordinary rows. That lowers a normal law's mean by so many
# standard deviations, and leaves so much of its variance.
_TRIMMED, _TRIMMED_MEAN, _TRIMMED_VARIANCE = 0.01, 0.027, 0.937
# Of the rows, and of the cells, that the final fit leaves out, about this share is ordinary.
_FALSE_DISCOVERIES = 0.05
_LOWER = 0.2  # the quantile whose distance from the median gives a spread
_HEAVIEST_TAILS = 2.5  # degrees of freedom, as for the limits on cells elsewhere


class RowLaw(NamedTuple):
    """The squared distance d² of a row with k cells, of which a power of d² / k is normal.

    On Box and Cox's scale its variance is 2 / k, as for χ², times the `inflation`.
    """

    power: float
    centre: float  # of d² / k
    inflation: float
    n: int  # the rows that it was fitted to

    def pvalues(self, squares: Floats, cells: Floats) -> Floats:
        """By Student's law, since this one was fitted, and to rows that were chosen."""
        scores = special.boxcox(squares / cells / self.centre, self.power) * self._mean_root(cells)
        scores /= np.sqrt(2 * self.inflation / cells * (1 + 1 / self.n))
        return np.asarray(special.stdtr(self.n / 2, -scores))

    def scaled(self, squares: Floats, cells: Floats) -> Floats:
        """So that an ordinary cell adds 1, on average."""
        return np.asarray(squares / self.centre * self._mean_root(cells) ** 3)

    def _mean_root(self, cells: Floats) -> Floats:
        """The mean of the cube root of χ² over its degrees of freedom, taken as at least 1."""
        return np.asarray(1 - 2 / 9 * np.minimum(self.inflation / cells, 1))


class Distances:
    """The ranking and the law of squared distances, for rows with so many of p `cells`."""

    def __init__(self, cells: Floats, p: int) -> None:
        self.cells, self._half = cells, half_of(len(cells), p)
        # No real table this wide has rows as alike in size as normal rows are. A row counts by the
        # share of pairs of cells that it has.
        self.is_wide = bool(2 * p > ((cells / p) ** 2).sum())
        # The cube root suits χ² (Wilson and Hilferty, 1931). Rows of unlike sizes need the log.
        self._power = 0.0 if self.is_wide else 1 / 3

    def nearest_half(self, squares: Floats) -> Mask:
        roots = np.cbrt(squares / self.cells)
        scores = (roots - np.median(roots)) * np.sqrt(self.cells)
        return np.asarray(scores <= np.sort(scores)[self._half - 1])

    def normal(self, fitted: Floats, tested: Floats, inflation: float) -> tuple[Mask, RowLaw]:
        """The ordinary rows, if they are normal; and their law. See `_grown`."""
        return self._grown(fitted, tested, inflation, inflation)

    def empirical(self, squares: Floats, least_inflation: float) -> RowLaw:
        """The law of the ordinary rows, whose own spread counts if it is larger."""
        return self._grown(squares, squares, least_inflation, np.inf)[1]

    def by_lower_half(self, squares: Floats, least_inflation: float) -> RowLaw:
        """From the median and a lower quantile of the rows that are not beyond chance.

        Outliers lie above, so however near they are, they cannot widen this law much.
        """
        sizes, kept = np.maximum(squares / self.cells, FLOOR), np.ones(len(squares), dtype=bool)
        while True:
            centre = float(np.median(sizes[kept]))
            scores = special.boxcox(sizes / centre, self._power) * np.sqrt(self.cells / 2)
            inflation = float(np.quantile(scores[kept], _LOWER) / special.ndtri(_LOWER)) ** 2
            law = RowLaw(self._power, centre, max(inflation, least_inflation), int(kept.sum()))
            if not (far := kept & beyond_chance(law.pvalues(squares, self.cells))).any():
                return law
            kept = kept & ~far

    def _grown(
        self, fitted: Floats, tested: Floats, least: float, most: float
    ) -> tuple[Mask, RowLaw]:
        """From the nearest half, take every row that the law of those taken does not flag.

        A law that started from all rows would stretch to hold the outliers. This is the forward
        search of Hadi (1992), in large steps.
        """
        kept = self.nearest_half(fitted)
        while True:
            law = self.law(fitted, kept, least, most)
            if not (more := ~kept & (law.pvalues(tested, self.cells) > _TRIMMED)).any():
                return kept, law
            kept = kept | more

    def law(self, squares: Floats, rows: Mask, least: float, most: float = np.inf) -> RowLaw:
        """Fitted to those rows, with an inflation from `least` to `most`."""
        cells, power = self.cells[rows], self._power
        sizes = np.maximum(squares[rows] / cells, FLOOR)
        centre = float(special.inv_boxcox(special.boxcox(sizes, power).mean(), power))
        spread = special.boxcox(sizes / centre, power) ** 2 @ cells / 2 / (len(cells) - 1)
        inflation = float(np.clip(spread / _TRIMMED_VARIANCE, least, most))
        centre *= 1 + _TRIMMED_MEAN * float(np.sqrt(2 * inflation / cells.mean()))
        return RowLaw(power, centre, inflation, len(cells))


def student_cutoff(cutoff: float, df: float) -> float:
    """The quantile of Student's law that is as rare as `cutoff` is in the normal law."""
    return float(-special.stdtrit(df, special.ndtr(-cutoff)))


def beyond_chance(pvalues: Floats) -> Mask:
    """Those that Benjamini and Hochberg's (1995) rule rejects: on most clean tables, none."""
    return np.asarray(pvalues <= _chance_level(pvalues, len(pvalues)))


def _chance_level(least_pvalues: Floats, count: int) -> float:
    bounds = _FALSE_DISCOVERIES * np.arange(1, len(least_pvalues) + 1) / count
    return float(bounds[np.sort(least_pvalues) <= bounds].max(initial=_FALSE_DISCOVERIES / count))


def cutoff_by_own_tails(residuals: Floats, most_df: float) -> float:
    """The size beyond which standardised residuals are more frequent than their own tails explain.

    The null is empirical, as in Efron (2004): Student's law, fitted to the histogram of the central
    residuals. The cutoff is Benjamini and Hochberg's under it.
    """
    sizes = np.sort(np.abs(residuals[residuals == residuals]))
    edges = np.linspace(0, FAR, 17)
    dfs = np.minimum(1 / np.linspace(1e-3, 1 / _HEAVIEST_TAILS, 21), most_df)
    scales = np.linspace(0.5, 1.2, 36)
    masses = nonzero(np.diff(special.stdtr(dfs[:, None, None], edges / scales[:, None])))
    fits = np.log(masses / masses.sum(axis=2, keepdims=True)) @ np.diff(sizes.searchsorted(edges))
    fits[0] += 1  # Akaike's price for tails of its own
    row, column = np.unravel_index(fits.argmax(), fits.shape)
    df, scale = dfs[row], scales[column]
    level = _chance_level(2 * special.stdtr(df, -sizes[sizes > FAR] / scale), len(sizes))
    return max(float(-scale * special.stdtrit(df, level / 2)), FAR)
