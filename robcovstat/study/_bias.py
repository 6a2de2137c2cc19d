"""The bias statistic: the standard deviation of returns over their predicted risk."""

import math

import numpy as np
import pandas as pd

from ..inference.equal_loss import cosine_test


def bias_interval(standardised: pd.DataFrame, memory: int, level: float) -> list[float]:
    """The statistic, pooled over the columns, and its two bounds.

    The standard error of its square is the cosine test's, which assumes no kurtosis and allows
    errors that persist for `memory` dates.
    """
    from scipy.special import stdtrit

    z = standardised.loc[:, standardised.count() > 1]
    squares = (z - z.mean()) ** 2 * (z.count() / (z.count() - 1))
    by_date = np.asarray(squares.mean(axis=1).dropna(), dtype=float)
    if len(by_date) < 3 or not by_date.any():
        return [math.nan] * 3
    test = cosine_test(by_date, memory)
    bias = math.sqrt(test.difference)
    reach = float(stdtrit(test.df, (1 + level) / 2)) * test.stderr / (2 * test.difference)
    # Symmetric in 1 / bias, as a sample that missed the tails understates both it and its error.
    return [bias, bias / (1 + reach), bias / (1 - reach) if reach < 1 else math.inf]
