"""Whether any two columns are still correlated once the factors are taken out, and which."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._input.guards import nonzero
from .._input.messages import warn
from .._input.options import number
from .._input.panel import Subject, as_panel
from .._input.types import Data, Floats, Integers
from .._kernels.runner import Runner, blocks
from ..model._summary import Summary
from ..stages._counting import count_from_series
from ..stages.latent import check_n_latent
from ._reports import column_names, report
from ._residuals import Residuals, levelled_residuals

# Degrees of freedom, for the table and for each pair.
_LEAST_FREEDOM = 10
_STRIP = 128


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

    def summary(self) -> Summary:
        """The setting, the p-value and the strongest pairs."""
        rate = f"at a false discovery rate of {100 * self.fdr:g}%"
        facts = {
            "Columns": len(self.columns),
            "Observations": self.n_obs,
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
) -> CorrelationTest:
    """Test that the factors leave no correlation, and find the pairs in which they do.

    Under the null hypothesis the residuals are independent, but for a scale that a row may share,
    as in any elliptical law. Rows are independent. Residuals are bounded and their rows brought to
    one size; each pair's statistic is then a self-normalised sum of products. The p-value joins
    Simes's test, for a few strong pairs, with the sum of all squares, for many weak ones. The cost
    is O(n p²), with no p by p matrix.

    Parameters
    ----------
    data : (n, p) array or DataFrame
        One row an observation. With gaps, each pair is tested on the rows that it shares.
    factors : (n, r) array, Series or DataFrame, optional
        Matched to the data by date if both are labelled, and else by position.
    n_latent : int or "auto"
        Latent factors to take out too. The test allows for the negative correlations that this
        leaves.
    fdr : float
        The expected share of false ones among the pairs found, by Benjamini and Hochberg's rule.
    prices : False, optional
        As in `factor_covariance`.

    Returns
    -------
    CorrelationTest

    References
    ----------
    - Cai and Liu (2016), Journal of the American Statistical Association 111, 229-240.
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
    y, f = as_panel(data, factors, "pairwise", Subject.checked(False, prices))
    (n, p), r = y.values.shape, f.values.shape[1]
    if p < 2:
        raise ValueError("data has one column, so there is no pair to test.")
    # With more latent factors, a model has as many parameters as there are correlations.
    most = max(k for k in range(p) if (p - k) ** 2 > p + k)
    if (k := check_n_latent(n_latent, most)) == "auto":
        k = min(count_from_series(y.values - np.nanmedian(y.values, axis=0), f.values), most)
    if n < (least := _LEAST_FREEDOM + 1 + r + k):
        raise ValueError(f"data has too few rows: {n}, where this test needs {least}.")
    residuals = levelled_residuals(y.values, f.values, k)
    if residuals.explained.any():
        warn(
            f"The factors leave nothing of {y.names(residuals.explained, 8)}, so no pair has those."
        )
    found = _all_pairs(residuals, max(fdr, 0.05))
    if not found.tested:
        raise ValueError(
            f"No two columns that vary share {least} rows, so there is no pair to test."
        )

    adjusted = found.pvalues * found.tested / np.arange(1, len(found.pvalues) + 1)
    adjusted = np.minimum.accumulate(adjusted[::-1])[::-1]
    kept, names = slice(np.count_nonzero(adjusted <= fdr)), column_names(y)
    pairs = {
        "first": names[found.first[kept]],
        "second": names[found.second[kept]],
        "correlation": found.correlations[kept],
        "pvalue": found.pvalues[kept],
        "adjusted_pvalue": adjusted[kept],
    }
    statistic, of_all = _sum_of_squares(found)
    pvalue = adjusted[0] if found.tested == 1 else min(2 * min(adjusted[0], of_all), 1)
    return CorrelationTest(
        float(pvalue), statistic, pd.DataFrame(pairs, copy=False), names, fdr, found.tested, n, r, k
    )


class _Pairs(NamedTuple):
    """The pairs that may be significant, strongest first, and sums over all that were tested."""

    first: Integers
    second: Integers
    correlations: Floats
    pvalues: Floats
    tested: int
    excess: float  # of the squared correlations over their means under the null hypothesis
    variance: float  # of that excess
    mean: float  # of their sum


def _all_pairs(residuals: Residuals, level: float) -> _Pairs:
    """One pass over strips of the correlation matrix."""
    from scipy.special import ndtr, ndtri

    z, present, directions, design, explained = residuals
    (n, p), squares, cells = z.shape, z**2, present.astype(np.float64)
    counts, n_regressors = cells.sum(axis=0), design.shape[1]
    freedom = np.maximum(counts - n_regressors, 1)
    # Taking out k directions of p leaves each pair a correlation of about −k / p.
    spread = directions / np.sqrt(nonzero(1 - (directions**2).sum(axis=1)))[:, None]
    hat = _row_correlations(design, squares.mean(axis=1)) * (n - n_regressors) ** 2

    def strip(own: slice) -> tuple[tuple[Integers | Floats, ...], Floats]:
        later = slice(own.start, p)
        shared = cells[:, own].T @ cells[:, later] if counts.min() < n else np.full((1, 1), n)
        overlap = shared / np.sqrt(np.outer(counts[own], counts[later]))
        tested = np.triu(np.outer(~explained[own], ~explained[later]), 1)
        tested &= shared >= _LEAST_FREEDOM + n_regressors - 1
        r = z[:, own].T @ z[:, later] + overlap * (spread[own] @ spread[later].T)
        kept_share = np.sqrt(np.outer(freedom[own] / counts[own], freedom[later] / counts[later]))
        own_terms = squares[:, own].T @ squares[:, later]
        means = own_terms + hat * overlap**2 / np.outer(freedom[own], freedom[later])
        sizes = np.where(tested, np.abs(r) / np.sqrt(nonzero(own_terms / kept_share)), 0)
        i, j = np.nonzero(tested & (sizes >= min(-ndtri(level / 2), sizes.max())))
        pairs = (
            i.astype(np.int32) + own.start,
            j.astype(np.int32) + own.start,
            r[i, j] / overlap[i, j],
            sizes[i, j],
        )
        r, means = r[tested], means[tested]
        return pairs, np.array([len(r), r @ r - means.sum(), 2 * means @ means, means.sum()])

    strips = Runner().map(strip, blocks(p, _STRIP), float(n) * p * p)
    first, second, r, sizes = map(np.concatenate, zip(*(x for x, _ in strips), strict=True))
    count, excess, variance, mean = np.sum([sums for _, sums in strips], axis=0).tolist()
    # Millions of pairs may be found, so each array is put in order with no second copy of all.
    del strips
    order = np.argsort(-sizes, kind="stable")
    for part in first, second, r, sizes:
        part[:] = part[order]
    pvalues = np.maximum(2 * ndtr(-sizes), np.finfo(float).tiny)
    return _Pairs(first, second, r.clip(-1, 1), pvalues, int(count), excess, variance, mean)


def _row_correlations(design: Floats, variances: Floats) -> float:
    """Σₛ≠ₜ Cₛₜ² for the covariance C that a regression gives to independent rows.

    C is P D P, for the projection P away from the orthonormal `design`, and the diagonal D that
    gives the rows their `variances`. It adds to the mean of every squared correlation.
    """
    spare, d = np.maximum(1 - (design**2).sum(axis=1), 1e-3), np.zeros(len(design))
    diagonal = d
    for _ in range(30):
        d = d + (variances - diagonal) / spare
        inner = design.T * d @ design
        diagonal = d * (2 * spare - 1) + np.einsum("ta,ta->t", design @ inner, design)
    whole = d**2 @ (2 * spare - 1) + np.vdot(inner, inner)
    return float(max(whole - diagonal @ diagonal, 0))


def _sum_of_squares(found: _Pairs) -> tuple[float, float]:
    """Its standardised value, and its p-value by Satterthwaite's scaled χ²."""
    from scipy.special import chdtrc

    scale = float(nonzero(found.variance) / nonzero(2 * found.mean))
    pvalue = chdtrc(found.mean / scale, max(found.mean + found.excess, 0) / scale)
    return found.excess / float(np.sqrt(nonzero(found.variance))), max(
        float(pvalue), np.finfo(float).tiny
    )
