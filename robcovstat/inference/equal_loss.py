"""The Diebold-Mariano test that a series of loss differences has mean zero."""

import math
from dataclasses import dataclass

import numpy as np

from .._input.types import Floats
from ..stages._long_run import cosine_power

# Windows of scored dates for each degree of freedom. Cosines as slow as that keep, on average,
# nine tenths of the long-run variance of a moving average over the window.
_WINDOWS_A_COSINE = 1.5
# Fewer leave one degree of freedom, at which a 5% test needs a statistic of 12.7.
LEAST_WINDOWS = 3


@dataclass(frozen=True)
class DieboldMariano:
    """A negative `difference` favours the first estimator.

    The p-value is two-sided, from Student's t with `df` degrees of freedom.
    """

    difference: float
    stderr: float
    statistic: float
    pvalue: float
    df: float = math.inf


def cosine_test(differences: Floats, memory: int) -> DieboldMariano:
    """The equal-weighted cosine test, for differences that persist for `memory` dates.

    The slowest cosine transforms are nearly independent, and vary as the scaled mean does.
    """
    from scipy.special import stdtr

    n = len(differences)
    # The cap, the usual rule for this test, leaves room for the persistence of volatility itself.
    df = max(1, int(min(n / (_WINDOWS_A_COSINE * memory), 0.4 * n ** (2 / 3))))
    mean = float(differences.mean())
    unit = float(np.abs(differences - mean).max()) or 1.0  # so that no square overflows
    stderr = unit * math.sqrt(cosine_power((differences - mean) / unit)[:df].sum() / (df * n))
    statistic = mean / stderr if stderr else math.copysign(math.inf, mean) if mean else 0.0
    return DieboldMariano(mean, stderr, statistic, float(2 * stdtr(df, -abs(statistic))), df)


def newey_west_test(differences: Floats, lags: int) -> DieboldMariano:
    from statsmodels.regression.linear_model import OLS

    options = {"maxlags": min(lags, len(differences) // 2)}
    fit = OLS(differences, np.ones(len(differences))).fit(cov_type="HAC", cov_kwds=options)
    return DieboldMariano(*(float(x[0]) for x in (fit.params, fit.bse, fit.tvalues, fit.pvalues)))
