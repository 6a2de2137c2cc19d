"""The result of a factor analysis."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.frames import shown
from .._input.messages import listing
from .._input.options import number
from .._input.table import labelled
from .._input.types import Data, Floats, Integers, LikeInput
from .._matrices.conditional import expected_scores
from ..model._rows import read_rows
from ..model._summary import Summary, heading

_MOST_LISTED = 60  # columns


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FactorAnalysis:
    """The result of `factor_analysis`, whose model of the correlations is ``L Φ Lᵀ + Ψ``.

    Factors come in order of their sums of squared loadings, and each one's loadings have a positive
    sum, as in R's ``factanal``. Arrays are labelled if the data were a DataFrame.

    Attributes
    ----------
    rotation : str
        "oblimin", "varimax", "promax" or "none".
    n_obs : int
        The number of rows used.
    rms_residual : float
        The root mean square of what the model leaves of the correlations.
    heywood : Index
        The columns whose uniqueness is at its lower bound.
    """

    rotation: str
    n_obs: int
    rms_residual: float
    heywood: pd.Index
    _loadings: Floats
    _correlation: Floats
    _uniquenesses: Floats
    _location: Floats
    _sd: Floats
    _columns: pd.Index | None
    _dropped: pd.Index

    @property
    def n_factors(self) -> int:
        """As asked for, or as counted."""
        return len(self._correlation)

    @property
    def loadings(self) -> LikeInput:
        """L, the pattern, with a row for each standardised column and a column for each factor."""
        return labelled(self._loadings.copy(), self._columns, self._factors)

    @property
    def uniquenesses(self) -> LikeInput:
        """The diagonal of Ψ, which is the share of each column's variance that is its own."""
        return labelled(self._uniquenesses.copy(), self._columns)

    @property
    def communalities(self) -> LikeInput:
        """One less the `uniquenesses`."""
        return labelled(1 - self._uniquenesses, self._columns)

    @property
    def factor_correlation(self) -> LikeInput:
        """Φ, which is the identity unless the rotation is oblimin or promax."""
        is_labelled = isinstance(self.uniquenesses, pd.Series)
        return labelled(self._correlation.copy(), self._factors if is_labelled else None)

    @property
    def variance_shares(self) -> LikeInput:
        """Each factor's share of the total variance, ``diag(Φ LᵀL) / p``."""
        is_labelled = isinstance(self.uniquenesses, pd.Series)
        return labelled(self._shares, self._factors if is_labelled else None)

    def scores(self, rows: Data) -> LikeInput:
        """The factors' means given each row's cells, which are Thomson's regression scores.

        Parameters
        ----------
        rows : (m, p) array or DataFrame, or one row
            In the data's own units. Columns are matched by label. A row with missing values counts
            by the cells that it has, and one with none gets NaN.
        """
        given = read_rows(rows, self._columns, len(self._sd), self._dropped)
        z, root = (given.values - self._location) / self._sd, np.linalg.cholesky(self._correlation)
        found = np.empty((len(z), 0))
        if self.n_factors:
            loadings = self._loadings @ root  # on uncorrelated factors
            found = expected_scores(np.nan_to_num(z), z == z, loadings, self._uniquenesses)[0]
        return given.labelled(
            np.where(given.are_empty[:, None], np.nan, found @ root.T), self._factors
        )

    def to_frame(self) -> pd.DataFrame:
        """The loadings, communality and uniqueness of each column, sorted by its main factor."""
        table = pd.DataFrame(self._loadings, shown(self._columns), self._factors)
        table = table.assign(communality=1 - self._uniquenesses, uniqueness=self._uniquenesses)
        return table.iloc[self._order]

    def summary(self, *, cutoff: float = 0.0) -> Summary:
        """The method and the tables that a paper reports.

        Parameters
        ----------
        cutoff : float
            Loadings that are smaller in size are left blank.
        """
        table, factors, p = self.to_frame(), self._factors, len(self._sd)
        small = table[factors].abs() < number(cutoff, "cutoff", least=0)
        table[factors] = table[factors].mask(small)
        facts = {
            "Columns": p,
            "Observations": self.n_obs,
            "Method": "maximum likelihood, on robust correlations",
            "Factors": f"{self.n_factors}, with {self._shares.sum():.1%} of the variance",
            "Rotation": self.rotation,
            "RMS residual": f"{self.rms_residual:.3f}",
        }
        lines = [*heading("Factor analysis", facts), "", _as_text(table.head(_MOST_LISTED))]
        if p > _MOST_LISTED:
            lines.append(f"and {p - _MOST_LISTED:,} more; see to_frame().")
        if self.n_factors:
            shares = [p * self._shares, self._shares, self._shares.cumsum()]
            lines += [
                "",
                _as_text(pd.DataFrame(shares, ["Variance", "Share", "Cumulative"], factors)),
            ]
        if self.n_factors > 1 and self.rotation in ("oblimin", "promax"):
            correlation = pd.DataFrame(self._correlation, factors, factors)
            lines += ["", "Factor correlations", _as_text(correlation)]
        if len(self.heywood):
            note = (
                f"Note: a Heywood case. The uniqueness of {listing(self.heywood)} is at its bound."
            )
            lines += ["", textwrap.fill(note, 88)]
        return Summary("\n".join(lines))

    def __repr__(self) -> str:
        return (
            f"FactorAnalysis(n_columns={len(self._sd)}, n_factors={self.n_factors}, "
            f"rotation={self.rotation!r})"
        )

    @property
    def _factors(self) -> pd.Index:
        return pd.Index([f"F{k + 1}" for k in range(self.n_factors)], dtype=object)

    @property
    def _shares(self) -> Floats:
        products = self._loadings.T @ self._loadings
        return np.asarray((self._correlation * products).sum(axis=1) / len(self._sd))

    @property
    def _order(self) -> Integers:
        """By each column's largest loading: first its factor, then its size."""
        sizes = np.column_stack([np.abs(self._loadings), np.zeros(len(self._sd))])
        return np.lexsort([-sizes.max(axis=1), sizes.argmax(axis=1)])


def _as_text(table: pd.DataFrame) -> str:
    """To two places, with no minus sign on a zero."""
    return (table.round(2) + 0.0).to_string(float_format="{:.2f}".format, na_rep="")
