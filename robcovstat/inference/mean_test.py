"""The test and interval for Huber's mean."""

from dataclasses import dataclass

import numpy as np

from .._input.matrix import per_asset
from .._input.messages import warn
from .._input.options import choice, flag, number
from .._input.series import as_samples
from .._input.table import Table
from .._input.types import Data, Floats, LikeInput
from ..stages._series import row_quantiles
from ..stages.means import huber_rows
from ._dependence import allowance, asked_for, by_date
from ._skewness import ALTERNATIVES, critical_value, pvalues, skewness_of_sum

# Of a mean, as a sample shows it. Lognormal rows pass it until the 5% test rejects under 7%.
_HARMFUL_SKEW = 0.16
# Of a false warning; and the columns that are checked, since a few are as good as all.
_CHANCE, _MOST_CHECKED = 0.01, 50


@dataclass(frozen=True, eq=False)
class HuberMeanTest:
    """The result of `huber_mean_test`, with one value a series in each numeric field.

    Attributes
    ----------
    estimate : float, Series or array
        Huber's mean; with ``correct_skew``, the sample mean.
    stderr : float, Series or array
        Its standard error.
    statistic : float, Series or array
        The estimate less ``popmean``, over its standard error.
    pvalue : float, Series or array
        Against the ``alternative``.
    alternative : str
        As asked for.
    df : float, Series or array
        The degrees of freedom of Student's t.
    skewness : float, Series, array or None
        The estimate's, if the test corrects for it.
    dependence : bool
        Whether dependence between rows was allowed for.
    """

    estimate: LikeInput
    stderr: LikeInput
    statistic: LikeInput
    pvalue: LikeInput
    alternative: str
    df: LikeInput = np.inf
    skewness: LikeInput | None = None
    dependence: bool = False

    def confidence_interval(self, confidence_level: float = 0.95) -> tuple[LikeInput, LikeInput]:
        """``(low, high)``; one end is infinite for a one-sided alternative.

        Parameters
        ----------
        confidence_level : float
            The share of samples in which the interval should hold the mean, between 0 and 1.
        """
        from scipy.special import stdtrit

        level = number(confidence_level, "confidence_level", above=0, below=1)
        t = stdtrit(self.df, (1 + level) / 2 if self.alternative == "two-sided" else level)
        sides = [t, t]
        if self.skewness is not None:
            sides = [critical_value(t, sign * np.asarray(self.skewness)) for sign in (1, -1)]
        below, above = (side if np.ndim(side) else float(side) for side in sides)
        below = np.inf if self.alternative == "less" else below
        above = np.inf if self.alternative == "greater" else above
        return self.estimate - below * self.stderr, self.estimate + above * self.stderr


def huber_mean_test(
    x: Data,
    popmean: Data = 0.0,
    *,
    alpha: Data | None = None,
    axis: int = 0,
    alternative: str = "two-sided",
    correct_skew: bool = False,
    dependence: bool | str = "auto",
) -> HuberMeanTest:
    """Test a mean by the asymptotic normality of Huber's estimate (the paper's Theorem 3.2).

    With m values within α of the estimate, the statistic ``(μ̂ − popmean) / stderr`` is referred to
    Student's t with ``df = max(m − 1, 1)``, and
    ``stderr = sqrt(Σ clip(xₜ − μ̂, −α, α)² / (m df))``. So ``alpha=inf`` gives Student's t-test.
    The cost is O(n) a series. On skewed data the estimate is biased, and the test rejects too often
    until n is large; it then warns, unless `correct_skew` is set.

    Parameters
    ----------
    x : array, Series or DataFrame
        The observations, without NaN. Each series along `axis` is treated on its own.
    popmean : float, or one for each series
        The mean under the null hypothesis.
    alpha : float, or one for each series, optional
        Huber's parameter, in the units of `x`, and never a significance level. By default it is
        tuned from the data, by the rule of `huber_mean`.
    axis : int
        The axis of the observations.
    alternative : {"two-sided", "less", "greater"}
        Whether, under the alternative, the mean differs from `popmean`, is below it or is above it.
    correct_skew : bool
        Test the sample mean, with all its tail, and take the larger of the p-values of Student's
        statistic and of Hall's transformation of it. `alpha` plays no part. The interval is longer
        on the side of the tail, and an extreme value widens it. It costs power on heavy tails.
    dependence : "auto" or bool
        Whether to allow for rows that depend on their neighbours. "auto" does where the rows are
        dated. It takes others as independent, and warns if neighbouring rows are correlated.

    Returns
    -------
    HuberMeanTest
        ``estimate``, ``stderr``, ``statistic``, ``pvalue``, ``df``, ``skewness``,
        ``dependence`` and ``confidence_interval(level)``.

    References
    ----------
    - Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
      https://doi.org/10.1016/j.jeconom.2018.09.003
    - Hall (1992), Journal of the Royal Statistical Society, Series B 54, 221-228.
      https://doi.org/10.1111/j.2517-6161.1992.tb01876.x

    Examples
    --------
    >>> x = 0.3 + np.random.default_rng(0).standard_t(3, size=500)
    >>> result = huber_mean_test(x)
    >>> low, high = result.confidence_interval(0.95)
    >>> result.pvalue < 0.01, low < 0.3 < high
    (True, True)
    """
    from scipy.special import stdtr

    choice(alternative, "alternative", ALTERNATIVES)
    flag(correct_skew, "correct_skew")
    samples = as_samples(x, axis, min_rows=2, allow_constant=False)
    null = (
        number(popmean, "popmean")
        if np.ndim(popmean) == 0
        else per_asset(popmean, "popmean", len(samples.rows), samples.table.columns, 0)
    )
    alphas, table = samples.alphas(alpha), by_date(samples.table)
    allow, x = asked_for(dependence, table.clock is not None), table.values
    if correct_skew:
        estimate, limits = x.mean(axis=0), np.full(x.shape[1], np.inf)
    else:
        estimate, limits = huber_rows(x.T, alphas)
    lone = np.zeros(len(limits), dtype=bool)
    if alphas is None and (tied := limits == 0).any():
        # A few events among ties are no tail, but one alone may be an error.
        lone = tied & ((x != estimate).sum(axis=0) == 1)
        estimate[tied], limits[tied] = x[:, tied].mean(axis=0), np.inf
    residuals = x - estimate
    scores = residuals.clip(-limits, limits)
    inside = (scores == residuals).sum(axis=0)
    if (degenerate := (limits == 0) | (inside == 0) | lone.all()).any():
        raise ValueError(
            f"x: columns {table.names(degenerate)} have no spread within alpha of the "
            "estimate, so no standard error. Pass a larger alpha (Huber's, in the units of x)."
        )
    # Clipped values say nothing of the spread, so only the others count as degrees of freedom.
    df, long_run = np.maximum(inside - 1.0, 1.0), allowance(allow, scores, len(x))
    stderr = np.sqrt(np.einsum("ti,ti->i", scores, scores) * long_run.inflation / (inside * df))
    if lone.any():
        warn(f"x has only one untied value in columns {table.names(lone, 3)}, which get NaN.")
        stderr[lone] = np.nan
    t, df, wrap = (estimate - null) / stderr, np.minimum(df, long_run.df), samples.wrap
    skewness = skewness_of_sum(residuals.T) * np.sqrt(long_run.inflation)
    if correct_skew:
        pvalue, reported = pvalues(t, df, skewness, alternative), wrap(skewness)
    else:
        _check_skew(table, skewness, len(x) / long_run.inflation)
        tail = stdtr(df, {"two-sided": -np.abs(t), "less": t, "greater": -t}[alternative])
        pvalue, reported = 2 * tail if alternative == "two-sided" else tail, None
    numbers = wrap(estimate), wrap(stderr), wrap(t), wrap(pvalue)
    return HuberMeanTest(*numbers, alternative, wrap(df), reported, bool(allow))


def _check_skew(table: Table, skewness: Floats, effective_rows: Floats) -> None:
    """Warn of columns whose mean is skewed enough to mislead, and not by one value alone.

    That the bulk is skewed too is Cabilio and Masaro's (1996) test: mean less median, over the
    standard deviation. `effective_rows` are those of each column.
    """
    from scipy.special import ndtri

    by_chance = (
        -ndtri(0.5 / len(effective_rows)) * np.sqrt(6) / effective_rows
    )  # the most among normal columns
    suspects = np.flatnonzero(np.abs(skewness) > _HARMFUL_SKEW + by_chance)[:_MOST_CHECKED]
    if not suspects.size:
        return
    x = table.values[:, suspects]
    lean = (x.mean(axis=0) - row_quantiles(x.T, 0.5)) / x.std(axis=0) * np.sign(skewness[suspects])
    skewed = lean * np.sqrt(effective_rows[suspects] / (np.pi / 2 - 1)) > -ndtri(
        _CHANCE / len(suspects)
    )
    if skewed.any():
        warn(
            f"x is skewed in columns such as {table.names(suspects[skewed], 3)}, so on {len(x):,} "
            "rows this test rejects too often. Pass correct_skew=True."
        )
