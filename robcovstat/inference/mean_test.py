"""The test and interval for Huber's mean."""

from dataclasses import dataclass

import numpy as np

from .._input.matrix import per_asset
from .._input.options import choice, flag, number
from .._input.series import Samples, as_samples
from .._input.types import Data, Floats, LikeInput
from ..stages.means import huber_rows
from ._skewness import ALTERNATIVES, critical_value, pvalues, skewness_of_sum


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
        The degrees of freedom of Student's law.
    skewness : float, Series, array or None
        The estimate's, if the test corrects for it.
    """

    estimate: LikeInput
    stderr: LikeInput
    statistic: LikeInput
    pvalue: LikeInput
    alternative: str
    df: LikeInput = np.inf
    skewness: LikeInput | None = None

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
) -> HuberMeanTest:
    """Test a mean by the asymptotic normality of Huber's estimate (the paper's Theorem 3.2).

    With m values within α of the estimate, the statistic ``(μ̂ − popmean) / stderr`` is referred to
    Student's law with ``df = max(m − 1, 1)``, and
    ``stderr = sqrt(Σ clip(xₜ − μ̂, −α, α)² / (m df))``. So ``alpha=inf`` gives Student's t-test.
    The cost is O(n) a series. On skewed data the estimate is biased, and the test rejects too often
    until n is large, unless `correct_skew` is set.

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
        on the side of the tail, and a wild value widens it. It costs power on heavy tails.

    Returns
    -------
    HuberMeanTest
        ``estimate``, ``stderr``, ``statistic``, ``pvalue``, ``df``, ``skewness`` and
        ``confidence_interval(level)``.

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
    alphas = samples.alphas(alpha)
    if correct_skew:
        return _skew_corrected(samples, null, alternative)
    estimate, used = huber_rows(samples.rows, alphas)
    size = np.abs(samples.rows - estimate[:, None])
    inside = (size <= used[:, None]).sum(axis=1)
    degenerate = (used == 0) | (inside == 0)
    if degenerate.any():
        raise ValueError(
            f"x: columns {samples.table.names(degenerate)} have no spread within alpha of the "
            "estimate, so no standard error. Pass a larger alpha (Huber's, in the units of x)."
        )
    # Clipped values say nothing of the spread, so only the others count as degrees of freedom.
    df = np.maximum(inside - 1.0, 1.0)
    stderr = np.linalg.norm(np.minimum(size, used[:, None]), axis=1) / inside * np.sqrt(inside / df)
    t = (estimate - null) / stderr
    tail = stdtr(df, {"two-sided": -np.abs(t), "less": t, "greater": -t}[alternative])
    pvalue = 2 * tail if alternative == "two-sided" else tail
    wrap = samples.wrap
    return HuberMeanTest(wrap(estimate), wrap(stderr), wrap(t), wrap(pvalue), alternative, wrap(df))


def _skew_corrected(samples: Samples, null: Floats | float, alternative: str) -> HuberMeanTest:
    n, estimate = samples.rows.shape[1], samples.rows.mean(axis=1)
    residuals = samples.rows - estimate[:, None]
    df, skewness = np.full(len(estimate), n - 1.0), skewness_of_sum(residuals)
    stderr = np.linalg.norm(residuals, axis=1) / np.sqrt(n * df)
    t, wrap = (estimate - null) / stderr, samples.wrap
    pvalue = pvalues(t, df, skewness, alternative)
    return HuberMeanTest(
        wrap(estimate), wrap(stderr), wrap(t), wrap(pvalue), alternative, wrap(df), wrap(skewness)
    )
