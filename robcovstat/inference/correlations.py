"""Whether any two columns are still correlated once the factors are taken out, and which."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.guards import nonzero
from .._input.messages import warn
from .._input.options import number
from .._input.panel import Subject, as_panel
from .._input.types import Data, Floats
from ..model._summary import Summary
from ..stages._counting import count_from_series
from ..stages._long_run import mean_inflation
from ..stages.latent import check_n_latent
from ._dependence import asked_for, check_neighbours, described
from ._design import without_constants
from ._pairs import LEAST_DF, all_pairs
from ._reports import check_missingness, column_names, report
from ._residuals import bounded_residuals
from ._skewness import scaled_chi_square

# Among more, only pairs that are significant by themselves are kept in memory.
_FEW_COLUMNS = 100


@dataclass(frozen=True, eq=False, repr=False)
class CorrelationTest:
    """The result of `correlation_test`.

    Attributes
    ----------
    pvalue : float
        Of the hypothesis that no two residuals are correlated.
    statistic : float
        The sum of all squared correlations, less its mean under that hypothesis, over its standard
        deviation.
    pairs : DataFrame
        The pairs found, strongest first: ``first``, ``second``, ``correlation``, ``pvalue`` and
        ``adjusted_pvalue``.
    columns : Index
        The names of the columns.
    fdr : float
        The false discovery rate asked for.
    n_pairs, n_obs, n_factors, n_latent : int
        The numbers of pairs tested, rows, observed factors and latent factors.
    dependence : bool
        Whether dependence between rows was allowed for.
    """

    pvalue: float
    statistic: float
    pairs: pd.DataFrame
    columns: pd.Index
    fdr: float
    n_pairs: int
    n_obs: int
    n_factors: int
    n_latent: int
    dependence: bool = False

    def summary(self) -> Summary:
        """The setting, the p-value and the strongest pairs."""
        rate = f"at a false discovery rate of {100 * self.fdr:g}%"
        facts = {
            "Columns": len(self.columns),
            "Observations": self.n_obs,
            "Rows": described(self.dependence),
            "Observed factors": self.n_factors,
            "Latent factors": self.n_latent,
            "P-value": f"{self.pvalue:.3g}, for no residual correlation at all",
            "Pairs found": f"{len(self.pairs):,} of {self.n_pairs:,}, {rate}",
        }
        return report("Test of residual correlations", facts, self.pairs, ".pairs")

    def __repr__(self) -> str:
        return f"CorrelationTest(pvalue={self.pvalue:.3g}, n_found={len(self.pairs)})"


def correlation_test(
    data: Data,
    factors: Data | None = None,
    *,
    n_latent: int | str = 0,
    fdr: float = 0.05,
    prices: bool | None = None,
    dependence: bool | str = "auto",
) -> CorrelationTest:
    """Test that the factors leave no correlation, and find the pairs in which they do.

    Residuals are bounded, and a scale that a row's cells share is capped. Both fade as rows are
    added, so with many rows the null hypothesis is that Pearson's correlations are zero. With few,
    it is that the residuals are independent but for such a scale. Each pair gets the likelihood
    ratio test, corrected for its kurtosis. The p-value joins Simes's test, for a few strong pairs,
    with the sum of all squares, for many weak ones. The cost is O(n p²), with no p by p matrix.

    Parameters
    ----------
    data : (n, p) array or DataFrame
        One row an observation. With missing values, each pair is tested on the rows that it shares.
    factors : (n, r) array, Series or DataFrame, optional
        Matched to the data by date if both are labelled, and else by position.
    n_latent : int or "auto"
        Latent factors to take out too. The test allows for the negative correlations that this
        leaves.
    fdr : float
        The expected share of false ones among the pairs found, by Benjamini and Hochberg's rule.
    prices : False, optional
        As in `factor_covariance`.
    dependence : "auto" or bool
        Whether to allow for rows that depend on their neighbours. "auto" does where the rows are
        dated. It takes others as independent, and warns if neighbouring rows are correlated.

    Returns
    -------
    CorrelationTest

    References
    ----------
    - Muirhead and Waternaux (1980), Biometrika 67, 31-43.
    - Schott (2005), Biometrika 92, 951-956.
    - Simes (1986), Biometrika 73, 751-754.

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_t(4, (200, 30))
    >>> z[:, 1] += z[:, 0]
    >>> correlation_test(z, fdr=0.01).pairs[["first", "second"]].to_numpy().tolist()
    [[0, 1]]
    """
    fdr = number(fdr, "fdr", above=0, below=1)
    given, varies = without_constants(data, "are in no pair")
    data = (given if varies.all() else given.among(varies)).as_data()
    y, f = as_panel(data, factors, "pairwise", Subject.checked(False, prices))
    (n, p), r = y.values.shape, f.values.shape[1]
    allow = asked_for(dependence, y.clock is not None)
    if p < 2:
        raise ValueError("data has one column that varies, so there is no pair to test.")
    # With more latent factors, a model has as many parameters as there are correlations.
    most = max(k for k in range(p) if (p - k) ** 2 > p + k)
    if (k := check_n_latent(n_latent, most)) == "auto":
        centred = y.values - np.nanmedian(y.values, axis=0)
        inflation = mean_inflation(centred) if allow else 1
        k = min(count_from_series(centred, f.values, inflation), most)
    if n < (least := LEAST_DF + 1 + r + k):
        raise ValueError(f"data has too few rows: {n}, where this test needs {least}.")
    check_missingness(y)
    residuals = bounded_residuals(y.values, f.values, k)
    if residuals.explained.any():
        warn(
            f"The factors leave nothing of {y.names(residuals.explained, 8)}, so no pair has those."
        )
    if allow is None:
        check_neighbours(residuals.z, either_sign=True)
    # Simes's test reads the same pairs whatever the false discovery rate.
    read = 1.0 if p <= _FEW_COLUMNS else 0.05
    found = all_pairs(residuals, _untied(y.values), bool(allow), max(fdr, read))
    if not found.tested:
        raise ValueError(
            f"No two columns that vary share {least} rows, so there is no pair to test."
        )

    scaled = found.pvalues * found.tested / np.arange(1, len(found.pvalues) + 1)
    simes = scaled.min(where=found.pvalues <= read, initial=1)
    adjusted = np.minimum.accumulate(scaled[::-1])[::-1]
    kept, names = slice(np.count_nonzero(adjusted <= fdr)), column_names(y)
    pairs = {
        "first": names[found.first[kept]],
        "second": names[found.second[kept]],
        "correlation": found.correlations[kept],
        "pvalue": found.pvalues[kept],
        "adjusted_pvalue": adjusted[kept],
    }
    # Latent factors take degrees of freedom from the pairs, so their squares vary more together.
    variance = found.variance * p * (p - 1) / ((p - k) ** 2 - p - k)
    of_all = scaled_chi_square(found.total, found.mean, variance)
    pvalue = float(simes if found.tested == 1 else min(2 * min(simes, of_all), 1))
    statistic = (found.total - found.mean) / float(np.sqrt(nonzero(variance)))
    setting = column_names(y if varies.all() else given), fdr, found.tested, n, r, k, bool(allow)
    return CorrelationTest(pvalue, statistic, pd.DataFrame(pairs, copy=False), *setting)


def _untied(y: Floats) -> Floats:
    """The share of each column's values that are distinct."""
    steps = np.diff(np.sort(y.T, axis=1), axis=1)
    return np.asarray((steps > 0).sum(axis=1) / (steps >= 0).sum(axis=1))
