"""How far columns borrow from each other, and Smyth's prior for their variances.

Every share moves smoothly, so that one more column hardly changes the others' results.
"""

import numpy as np

from .._input.types import Floats

# A few columns are measures of their own kinds, and many are a population.
_FEW_COLUMNS, _MANY_COLUMNS = 20, 100
# Prior degrees of freedom. So few mean columns in unlike units, whose variances say nothing of
# each other. Genes have 3 or more.
_UNLIKE_UNITS, _ONE_UNIT = 0.5, 2.0


def ramp(x: Floats | float, zero: float, one: float) -> Floats:
    """0 at `zero` and 1 at `one`, straight between them and flat beyond."""
    return np.asarray(np.clip((x - zero) / (one - zero), 0, 1))


def pooled_share(p: int) -> float:
    return float(ramp(p, _FEW_COLUMNS, _MANY_COLUMNS))


def moderated(variances: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Variances (groups, p) shrunk towards the other columns', and their degrees of freedom.

    The prior is Smyth's (2004) scaled inverse χ², from the moments of the logarithms. As in limma,
    its degrees of freedom may be infinite, and a column's are at most those of all together.
    """
    from scipy.optimize import brentq
    from scipy.special import digamma, polygamma

    if not (share := pooled_share(len(df))):
        return variances, df
    logs = np.log(variances[0]) - digamma(df / 2) + np.log(df / 2)
    excess = logs.var(ddof=1) - polygamma(1, df / 2).mean()
    if excess > 1e-8:
        prior = 2 * brentq(lambda half: polygamma(1, half) - excess, 1e-4, 1e9)
        usual = np.exp(logs.mean() + digamma(prior / 2) - np.log(prior / 2))
        weight = share * ramp(prior, _UNLIKE_UNITS, _ONE_UNIT) * prior / (prior + df)
    else:
        usual, weight = variances[0].mean(), np.full(len(df), share)
    total = df / np.maximum(1 - weight, df / df.sum())
    return variances * (1 - weight + weight * usual / variances[0]), total
