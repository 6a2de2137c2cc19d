"""The statistical tests. In each, the null hypothesis is that the claim is true."""

from dataclasses import dataclass

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Outcome:
    test: str
    statistic: str
    pvalue: float


def frequency(events: np.ndarray, probability: float, alternative: str = "greater") -> Outcome:
    count, runs = int(np.sum(events)), len(events)
    pvalue = stats.binomtest(count, runs, probability, alternative).pvalue
    sign = "≤" if alternative == "greater" else "="
    return Outcome(f"exact binomial, rate {sign} {probability:g}", f"{count} of {runs}", pvalue)


def bounded(errors: np.ndarray, radius: float, probability: float) -> Outcome:
    """The slack is the bound over the quantile of the errors that it bounds."""
    outcome = frequency(np.abs(errors) > radius, probability)
    slack = radius / np.quantile(np.abs(errors), 1 - probability)
    return Outcome(outcome.test, f"{outcome.statistic}, slack {slack:.1f}×", outcome.pvalue)


def standard_normal(z: np.ndarray) -> Outcome:
    result = stats.kstest(z, "norm")
    return Outcome("Kolmogorov-Smirnov", f"D = {result.statistic:.3f}", result.pvalue)


def mean_is(values: np.ndarray, expected: float) -> Outcome:
    statistic = f"{np.mean(values):.4f} ± {stats.sem(values):.4f}"
    return Outcome(f"t, mean = {expected:g}", statistic, stats.ttest_1samp(values, expected).pvalue)


def efficiency_is(z: np.ndarray, expected: float) -> Outcome:
    """For errors in units of the sample mean's standard error."""
    below = stats.chi2(len(z)).cdf(expected * np.sum(z**2))
    statistic = f"efficiency {1 / np.mean(z**2):.3f}"
    return Outcome("χ² on the variance", statistic, 2 * min(below, 1 - below))


def slope_at_most(x: np.ndarray, y: np.ndarray, most: float) -> Outcome:
    """`y` is (replications, sizes). Each replication gives one slope, so variances may differ."""
    slopes = np.polyfit(np.log(x), np.log(y).T, 1)[0]
    low, high = stats.ttest_1samp(slopes, most).confidence_interval(0.95)
    pvalue = stats.ttest_1samp(slopes, most, alternative="greater").pvalue
    statistic = f"slope {slopes.mean():.2f}, 95% interval {low:.2f} to {high:.2f}"
    return Outcome(f"t, log-log slope ≤ {most:g}", statistic, pvalue)


def median_at_most(ratios: np.ndarray, most: float) -> Outcome:
    pvalue = frequency(np.asarray(ratios) > most, 0.5).pvalue
    return Outcome(f"sign, median ratio ≤ {most:g}", f"median {np.median(ratios):.2f}", pvalue)
