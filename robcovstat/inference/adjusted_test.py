"""Which of many means are not zero, or differ between two groups, net of the factors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.frames import shown
from .._input.matrix import per_asset
from .._input.options import choice, number
from .._input.table import Table, labelled
from .._input.types import Data, Floats, LikeInput
from .._kernels.runner import blas_for
from ..model._summary import Summary
from ..stages.latent import check_n_latent
from ._dependence import described
from ._design import read_design, without_constants
from ._joint import joint_pvalue
from ._latent import adjusted_contrast
from ._reports import check_missingness
from ._skewness import ALTERNATIVES

# The summary lists no more columns than fit on a screen.
_MOST_LISTED = 20


@dataclass(frozen=True, eq=False, repr=False)
class FactorAdjustedTest:
    """The result of `factor_adjusted_test`.

    Attributes
    ----------
    estimate : Series or array
        Each column's alpha, or its difference between the groups.
    stderr : Series or array
        The estimate's standard error.
    statistic : Series or array
        The estimate less ``popmean``, over its standard error.
    pvalue : Series or array
        Of the column alone.
    adjusted_pvalue : Series or array
        By Benjamini and Hochberg's rule.
    rejected : Series or array
        True where the adjusted p-value is at most ``fdr``.
    groups : tuple or None
        The two labels. The estimate is the second's mean less the first's.
    fdr : float
        The false discovery rate asked for.
    alternative : str
        As asked for.
    n_obs : int
        The number of rows used.
    n_factors : int
        The number of observed factors.
    n_latent : int
        The number of latent factors taken out.
    joint_pvalue : float
        Of the hypothesis that every column's estimate is at ``popmean``. It is two-sided.
    dependence : bool
        Whether dependence between rows was allowed for.
    """

    estimate: LikeInput
    stderr: LikeInput
    statistic: LikeInput
    pvalue: LikeInput
    adjusted_pvalue: LikeInput
    rejected: LikeInput
    fdr: float
    alternative: str
    n_obs: int
    n_factors: int
    n_latent: int
    groups: tuple[Any, Any] | None = None
    joint_pvalue: float = math.nan
    dependence: bool = False

    def to_frame(self) -> pd.DataFrame:
        """One row for each column tested, in their order."""
        names = "estimate", "stderr", "statistic", "pvalue", "adjusted_pvalue", "rejected"
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def summary(self) -> Summary:
        """The setting, and the columns with the strongest evidence among those rejected."""
        table = self.to_frame()
        found = table[table.pop("rejected")].sort_values("pvalue", kind="stable")
        compared = {"Difference": "{1} minus {0}".format(*self.groups)} if self.groups else {}
        rows = {
            **compared,
            "Columns": len(table),
            "Observations": self.n_obs,
            "Rows": described(self.dependence),
            "Observed factors": self.n_factors,
            "Latent factors": self.n_latent,
            "Alternative": self.alternative,
            "Joint p-value": f"{self.joint_pvalue:.3g}, for no effect in any column",
            "Rejected": f"{len(found)} at a false discovery rate of {100 * self.fdr:g}%",
        }
        lines = ["Factor-adjusted test", "-" * 20, *(f"{k:<18}{v}" for k, v in rows.items())]
        if len(found):
            lines += ["", found.head(_MOST_LISTED).to_string(float_format="{:.3g}".format)]
        if len(found) > _MOST_LISTED:
            lines.append(f"and {len(found) - _MOST_LISTED} more; see to_frame().")
        return Summary("\n".join(lines))

    def __repr__(self) -> str:
        return (
            f"FactorAdjustedTest(n_columns={len(self.rejected)}, n_rejected={self.rejected.sum()}, "
            f"fdr={self.fdr:g}, n_latent={self.n_latent})"
        )


def factor_adjusted_test(
    returns: Data,
    factors: Data | None = None,
    *,
    popmean: Data = 0.0,
    n_latent: int | str | None = None,
    fdr: float = 0.05,
    alternative: str = "two-sided",
    groups: Any = None,
    covariates: Any = None,
    dependence: bool | str = "auto",
) -> FactorAdjustedTest:
    """Test each column's alpha, or its difference between two groups, at a false discovery rate.

    Alpha is the intercept in ``yₜ = alpha + bᵀfₜ + uₜ``. It is fitted by least squares, so a crash
    is part of the mean. Where many columns have heavy tails alike, they share the mean of
    those tails; two groups share a prior for their variances. On dated rows, a wrong price that is
    reversed is replaced, with a warning. A constant column gets NaN. P-values are corrected for
    each column's own skewness, and adjusted by Benjamini and Hochberg's rule. Latent factors are
    taken out as in Fan, Ke, Sun and Zhou's FarmTest. The joint p-value has power against many
    small alphas and against a few large ones, and p may exceed n. The cost is O(n p min(n, p)).

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        Excess returns, if the factors are, or samples by genes. A column with missing values is
        tested on its own rows.
    factors : (n, r) array, Series or DataFrame, optional
        Matched to the returns by date if both are labelled, and else by position. They are not
        centred: the part of a mean that the factors' means explain is no alpha.
    popmean : float, or one for each column
        Alpha, or the difference, under the null hypothesis.
    n_latent : int or "auto", optional
        Latent factors to take out; by default 0 with factors and "auto" without. Their mean is
        read from the columns' means, so most of the null hypotheses must be true.
    fdr : float
        The expected share of false ones among the rejections, between 0 and 1.
    alternative : {"two-sided", "less", "greater"}
        Whether, under the alternative, alpha differs from `popmean`, is below it or is above it.
    groups : array, list, Categorical or Series, optional
        One of two labels for each row. The estimate is then the mean of the second group less that
        of the first, in sorted order or that of the categories: 1 less 0, "treated" less "control".
        Sizes and variances may differ. A Series is matched to labelled rows by label.
    covariates : (n,) or (n, c) array, Series or DataFrame, optional
        What else to hold fixed, matched like `groups`. Text and categoricals, such as a batch, get
        an effect for each value, and numbers a slope. Unlike factors, they are centred.
    dependence : "auto" or bool
        Whether to allow for rows that depend on their neighbours. "auto" does where the rows are
        dated. It takes others as independent, and warns if neighbouring rows are correlated.

    Returns
    -------
    FactorAdjustedTest
        ``estimate``, ``stderr``, ``statistic``, ``pvalue``, ``adjusted_pvalue`` and ``rejected``
        for each column; ``joint_pvalue``, ``n_latent``, ``groups`` (first, second), ``dependence``,
        ``to_frame()`` and ``summary()``.

    References
    ----------
    - Fan, Ke, Sun and Zhou (2019), Journal of the American Statistical Association 114, 1880-1893.
      https://doi.org/10.1080/01621459.2018.1527700
    - Pesaran and Yamagata (2024), Journal of Financial Econometrics 22, 407-460.
    - Hall (1992), Journal of the Royal Statistical Society, Series B 54, 221-228.
      https://doi.org/10.1111/j.2517-6161.1992.tb01876.x
    - Benjamini and Hochberg (1995), Journal of the Royal Statistical Society, Series B 57, 289-300.
      https://doi.org/10.1111/j.2517-6161.1995.tb02031.x

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> f = 0.5 + rng.standard_normal((250, 1))
    >>> y = f + rng.standard_t(3, size=(250, 100))
    >>> y[:, :3] += 1
    >>> np.flatnonzero(factor_adjusted_test(y, f, fdr=0.01).rejected)
    array([0, 1, 2])
    """
    from scipy.stats import false_discovery_control

    choice(alternative, "alternative", ALTERNATIVES)
    fdr = number(fdr, "fdr", above=0, below=1)
    given, tested = without_constants(returns, "get NaN")
    returns = (given if tested.all() else given.among(tested)).as_data()
    design = read_design(returns, factors, groups, covariates, dependence)
    (n, p), r, null = design.y.values.shape, design.n_factors, _null_values(popmean, given)[tested]
    check_missingness(design.y)
    if n_latent is None:
        n_latent = 0 if r else "auto"
    most = min(p, design.spare) - 1
    wanted = check_n_latent(n_latent, most)
    with blas_for(p):
        found, count = adjusted_contrast(design, null, wanted, most)
        t = (found.estimate - null) / found.stderr
        by_side = {
            side: np.maximum(found.pvalues(t, side), np.finfo(float).tiny)
            for side in {alternative, "two-sided"}
        }
        joint = joint_pvalue(design.y.values, found, null, by_side["two-sided"], count)
    pvalue = by_side[alternative]
    adjusted = np.atleast_1d(false_discovery_control(pvalue))
    fields, names = np.full((5, len(tested)), np.nan), shown(given.columns)
    fields[:, tested] = found.estimate, found.stderr, t, pvalue, adjusted
    estimate, stderr, statistic, raw, corrected = (labelled(x, names) for x in fields)
    setting = fdr, alternative, n, r, count, design.labels, joint, bool(design.dependence)
    return FactorAdjustedTest(
        estimate, stderr, statistic, raw, corrected, corrected <= fdr, *setting
    )


def _null_values(popmean: Data, y: Table) -> Floats:
    p = y.values.shape[1]
    if np.ndim(popmean) == 0:
        return np.full(p, number(popmean, "popmean"))
    if np.ndim(popmean) > 1:
        raise ValueError("popmean must be a number, or a vector with one for each column.")
    return per_asset(popmean, "popmean", p, y.columns, 0)
