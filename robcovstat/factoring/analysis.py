"""Factor analysis of a table, or of a fit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.linalg

from .._input.frames import shown
from .._input.messages import listing, warn
from .._input.options import choice, integer
from .._input.panel import em_options, em_sample
from .._input.table import Table
from .._input.types import Data, Floats
from .._kernels.runner import blas_for
from .._matrices.axes import principal_axes
from .._matrices.low_rank import LowRankPlusSparse
from ..exceptions import ConvergenceWarning
from ..model._missingness import unseen_pair_notes
from ..model.components import leading_eigenpairs
from ..model.result import FactorCovariance
from ..moments._second_moment import second_moment, warn_unless_converged
from ..stages._counting import spectrum_of_series
from ..stages._long_run import mean_inflation
from ._likelihood import LEAST_UNIQUENESS, maximum_likelihood, most_factors, residual_size
from ._parallel_analysis import parallel_count
from ._rotation import ROTATIONS, rotated
from .result import FactorAnalysis

_LEAST_ROWS = 10
# A factor with a smaller sum of squared loadings is rounding, and a rotation would magnify it.
_EMPTY = 1e-3
_MOST_COUNTED = 100  # factors in a fit


class _Source(NamedTuple):
    covariance: LowRankPlusSparse
    location: Floats
    columns: pd.Index | None
    dropped: pd.Index
    n_obs: int
    counted: Callable[[], int]  # the number of factors


def factor_analysis(
    data: Data | FactorCovariance,
    n_factors: int | str = "auto",
    *,
    rotation: str | None = "oblimin",
    nan_policy: str = "raise",
    prices: bool | None = None,
) -> FactorAnalysis:
    """Rotated maximum-likelihood loadings of the standardised columns.

    The correlations are those of the second moment that `tuned_covariance` starts from, which caps
    large rows and fills missing values by EM. With many rows they are Pearson's, and the result is
    that of R's ``factanal``. There may be more columns than rows.

    Parameters
    ----------
    data : (n, p) array or DataFrame, or a FactorCovariance
        One row an observation. Pass a fit to analyse its correlations instead: that of
        `find_outliers`, or of `tuned_covariance` with groups or weights.
    n_factors : int or "auto"
        "auto" is Horn's parallel analysis. It misses factors that are very weak or very alike, so
        set it where theory gives a number. More than the columns can identify are an error.
    rotation : {"oblimin", "varimax", "promax", "none"} or None
        Varimax keeps the factors uncorrelated. The other two let them correlate.
    nan_policy : {"raise", "em", "pairwise"}
        "em" takes values that are missing at random, and "pairwise" means the same.
    prices : False, optional
        As in `factor_covariance`.

    Returns
    -------
    FactorAnalysis
        A uniqueness at its bound of 0.005, a Heywood case, also gets a warning.

    References
    ----------
    - Jöreskog (1967), Psychometrika 32, 443-482.
    - Horn (1965), Psychometrika 30, 179-185.
    - Kaiser (1958), Psychometrika 23, 187-200.
    - Jennrich and Sampson (1966), Psychometrika 31, 313-323.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> traits = rng.standard_normal((2000, 2))
    >>> items = traits[:, [0, 0, 0, 0, 1, 1, 1]] + rng.standard_normal((2000, 7))
    >>> np.abs(factor_analysis(items).loadings).round(1).T
    array([[0.7, 0.7, 0.7, 0.7, 0. , 0. , 0. ],
           [0. , 0. , 0. , 0. , 0.7, 0.7, 0.7]])
    """
    choice(rotation, "rotation", (*ROTATIONS, "none", None))
    rotation = None if rotation == "none" else rotation
    if isinstance(n_factors, str):
        choice(n_factors, "n_factors, unless it is a number,", ("auto",))
    if isinstance(data, FactorCovariance):
        em_options(nan_policy, prices)  # which checks them
        asked = _asked_for(n_factors, data.n_obs, len(data.assets))
        source = _of_fit(data)
    else:
        y = em_sample(data, nan_policy, prices)
        asked = _asked_for(n_factors, *y.values.shape)
        source = _of_table(y)
    p, sd = len(source.covariance), np.sqrt(source.covariance.variances)
    if not (k := asked or min(source.counted(), most_factors(p))):
        warn(
            "Parallel analysis counts no factor beyond chance, so none is fitted. It can miss one "
            "in a small table; to fit some all the same, set n_factors."
        )
    correlations = source.covariance.scaled(1 / sd)
    with blas_for(min(p, source.n_obs)):
        found = maximum_likelihood(correlations, k)
        held = (found.loadings**2).sum(axis=0) > _EMPTY
        loadings, correlation = rotated(found.loadings[:, held], rotation)

    names = pd.RangeIndex(p) if (labels := shown(source.columns)) is None else labels
    heywood = names[found.uniquenesses == LEAST_UNIQUENESS]
    if len(heywood):
        warn(
            f"A Heywood case: the factors leave nothing of {listing(heywood)}, whose uniqueness is "
            f"at its bound of {LEAST_UNIQUENESS}. Too many factors, too few rows, or columns that "
            "nearly repeat each other can cause that."
        )
    if empty := k - int(held.sum()):
        warn(f"The correlations hold only {k - empty} of the {k} factors. The rest are zero.")
    if not found.converged:
        warn("The likelihood's maximum was not reached. Try fewer factors.", ConvergenceWarning)
    return FactorAnalysis(
        rotation=rotation or "none",
        n_obs=source.n_obs,
        rms_residual=residual_size(correlations, found.loadings),
        heywood=heywood,
        _loadings=np.hstack([loadings, np.zeros((p, empty))]),
        _correlation=scipy.linalg.block_diag(correlation, np.eye(empty)),
        _uniquenesses=found.uniquenesses,
        _location=source.location,
        _sd=sd,
        _columns=source.columns,
        _dropped=source.dropped,
    )


def _asked_for(n_factors: int | str, n: int, p: int) -> int | None:
    if not (most := most_factors(p)):
        raise ValueError(f"data has too few columns to identify a factor: {p}, where 3 are needed.")
    if n < _LEAST_ROWS:
        raise ValueError(f"data has too few rows: {n}, where {_LEAST_ROWS} are needed.")
    if n_factors == "auto":
        return None
    k = integer(n_factors, "n_factors", 1)
    for limit, source in (most, f"{p} columns"), (n - 2, f"{n} rows"):
        if k > limit:
            raise ValueError(f"{k} factors are too many: {source} can identify at most {limit}.")
    return k


def _of_table(y: Table) -> _Source:
    with blas_for(min(y.values.shape)):
        sample = second_moment(y.values)
    warn_unless_converged(sample.converged)
    for note in unseen_pair_notes(y):
        warn(f"{note.text} {note.advice}")
    second = sample.moment.second
    values, vectors = principal_axes(second.root.T)  # a root with no more columns than rows
    covariance = LowRankPlusSparse(vectors * np.sqrt(values), second.sparse)

    def count() -> int:
        centred = y.values - sample.centres
        inflation = 1 if y.clock is None else mean_inflation(centred)
        values, df = spectrum_of_series(centred, centred[:, :0], inflation)
        return parallel_count(values, len(values), df)

    covariance = covariance.scaled(sample.unit * sample.corrections)
    return _Source(covariance, sample.centres[0], y.columns, pd.Index([]), len(y.values), count)


def _of_fit(fit: FactorCovariance) -> _Source:
    matrix, n = fit._matrix, round(fit.effective_rows)

    def count() -> int:
        p, correlations = len(matrix), matrix.scaled(matrix.variances**-0.5)
        return parallel_count(leading_eigenpairs(correlations, min(p, _MOST_COUNTED))[0], p, n - 1)

    return _Source(matrix, fit._location, fit._assets, fit.dropped.index, fit.n_obs, count)
