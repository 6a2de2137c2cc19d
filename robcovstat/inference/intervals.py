"""Confidence intervals for variances and for loadings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.frames import is_shown, shown
from .._input.guards import nonzero
from .._input.messages import listing, warn
from .._input.options import number
from .._input.panel import Subject, as_panel
from .._input.table import as_table, labelled
from .._input.types import Data, Floats, Integers, LikeInput
from .._input.weights import Holdings, read_holdings, unpack_holdings
from ..model._summary import Summary
from ..stages._least_squares import ROUNDING, LeastSquares
from ..stages._long_run import STRONG_EVIDENCE, LongRun, cosines_wanted, row_sizes
from ._dependence import allowance, asked_for, by_date, check_neighbours, described
from ._reports import check_missingness, report

_LEAST_ROWS = 10
# An estimate that rests on fewer rows than this gets their degrees of freedom.
_FEW_ROWS = 20
# Without the floor, 95% intervals of one 0/1 column on another cover 86% at 200 rows.
_FLOOR = 1.5
_ENOUGH_COLUMNS = 50  # to show a volatility that they share


@dataclass(frozen=True, eq=False)
class VarianceInterval:
    """The result of `variance_interval`.

    Attributes
    ----------
    estimate, low, high : float, Series or array
        The sample variance, which divides by n − 1, and the ends of its interval.
    level : float
        As asked for.
    dependence : bool
        Whether dependence between rows was allowed for.
    """

    estimate: LikeInput
    low: LikeInput
    high: LikeInput
    level: float
    dependence: bool = False

    def to_frame(self) -> pd.DataFrame:
        """One row for each column or portfolio."""
        return pd.DataFrame(
            {name: pd.Series(getattr(self, name)) for name in ("estimate", "low", "high")}
        )

    def summary(self) -> Summary:
        """The first intervals."""
        return report(
            "Intervals for variances",
            {"Level": f"{100 * self.level:g}%", "Rows": described(self.dependence)},
            self.to_frame(),
            "to_frame()",
        )


@dataclass(frozen=True, eq=False)
class LoadingIntervals:
    """The result of `loading_intervals`.

    Attributes
    ----------
    estimate, stderr, low, high : DataFrame or array
        One row for each column of the data, and one column for each factor.
    level : float
        As asked for.
    dependence : bool
        Whether dependence between rows was allowed for.
    """

    estimate: LikeInput
    stderr: LikeInput
    low: LikeInput
    high: LikeInput
    level: float
    dependence: bool = False

    def to_frame(self) -> pd.DataFrame:
        """One row for each column and factor."""
        table = pd.DataFrame(self.estimate)
        rows = pd.MultiIndex.from_product(
            [axis.to_flat_index() for axis in table.axes], names=["column", "factor"]
        )
        return pd.DataFrame(
            {name: np.ravel(getattr(self, name)) for name in ("estimate", "stderr", "low", "high")},
            rows,
        )

    def summary(self) -> Summary:
        """The first intervals."""
        return report(
            "Intervals for loadings",
            {"Level": f"{100 * self.level:g}%", "Rows": described(self.dependence)},
            self.to_frame(),
            "to_frame()",
        )


def variance_interval(
    data: Data,
    weights: Holdings | None = None,
    *,
    level: float = 0.95,
    dependence: bool | str = "auto",
) -> VarianceInterval:
    """An interval for the variance of each column, or of ``data @ weights``.

    It is Student's interval for the mean of the squares, after Hall's transformation has undone
    their skew. Unlike the χ² interval it needs no normal distribution. A tail that the sample has
    not shown cannot be allowed for, so on very heavy tails it covers about 90%. A constant column,
    such as an event not yet seen, gets a warning and the interval from 0 to infinity.

    Parameters
    ----------
    data : (n, p) array or DataFrame, or one series
        A column with missing values counts by its own rows, of which it needs 10.
    weights : array, Series, dict or DataFrame, optional
        A portfolio, or a row for each of several, as for a fit's ``risk``. It counts by the rows on
        which all that it holds have values.
    level : float
        The confidence level.
    dependence : "auto" or bool
        Whether to allow for rows that depend on their neighbours. "auto" does where the rows are
        dated. It takes others as independent, and warns if neighbouring rows are correlated.

    Returns
    -------
    VarianceInterval

    References
    ----------
    Hall (1992), Journal of the Royal Statistical Society, Series B 54, 221-228.
    https://doi.org/10.1111/j.2517-6161.1992.tb01876.x

    Examples
    --------
    >>> found = variance_interval(np.random.default_rng(0).laplace(size=1000))
    >>> found.low < 2 < found.high
    True
    """
    level = number(level, "level", above=0, below=1)
    least = _LEAST_ROWS if weights is None else 0
    table = as_table(
        data,
        "data",
        missing_remedy=None,
        min_rows=_LEAST_ROWS,
        min_history=least,
        allow_constant=True,
    )
    check_missingness(table := by_date(table))
    allow = asked_for(dependence, table.clock is not None)
    x, names, is_single = table.values, table.columns, np.ndim(data) == 1
    if weights is not None:
        given = unpack_holdings(weights, "weights", x.shape[1], names)
        w = read_holdings(given, "weights", x.shape[1], names)
        is_single, w = w.ndim == 1, np.atleast_2d(w)
        x = np.where(np.isnan(x) @ (w != 0).T, np.nan, np.nan_to_num(x) @ w.T)
        names = given.labels(0) if isinstance(weights, pd.DataFrame) else None
        if (rows := (~np.isnan(x)).sum(axis=0).min()) < _LEAST_ROWS:
            raise ValueError(
                f"data has too few rows with a value for all that is held: {rows}, where "
                f"{_LEAST_ROWS} are needed."
            )
    found = np.array(_hall_interval(x, level, allow, table.values))
    if (constant := np.fmin.reduce(x) == np.fmax.reduce(x)).any():
        found[:, constant] = np.array([[0], [0], [np.inf]])
        which = listing(np.flatnonzero(constant) if names is None else names[constant], 3)
        warn(
            f"data has only one value in {'columns' if weights is None else 'portfolios'} {which}, "
            "so it cannot tell how large the variance is. The interval ends at infinity."
        )
    estimate, low, high = (float(part[0]) if is_single else labelled(part, names) for part in found)
    return VarianceInterval(estimate, low, high, level, bool(allow))


def _volatility(x: Floats) -> Floats:
    """The sizes of the whole table's rows, which say much about any column's or portfolio's."""
    x = x[:, ~np.isnan(x).all(axis=0)]
    return row_sizes(np.nan_to_num(x - np.nanmean(x, axis=0)))


def _hall_interval(
    x: Floats, level: float, dependence: bool | None, table: Floats
) -> tuple[Floats, Floats, Floats]:
    """The variances, and the ends at which Hall's transform of t meets Student's quantiles.

    With `dependence`, no column uses more cosines than the volatility of the `table` allows.
    """
    from scipy.special import stdtrit

    present = ~np.isnan(x)
    n, centred = present.sum(axis=0), np.where(present, x - np.nanmean(x, axis=0), 0)
    estimate = np.einsum("ti,ti->i", centred, centred) / (n - 1)
    deviations = (centred**2 / nonzero(estimate * (n - 1) / n) - present) * (estimate > 0)
    long_run = LongRun.independent(len(n))
    if dependence is None:
        check_neighbours(deviations, row_sizes(centred[:, :: len(n) // _ENOUGH_COLUMNS + 1]))
    elif dependence:
        own = cosines_wanted(deviations, of_squares=True)
        common = cosines_wanted(_volatility(table), of_squares=True, evidence=STRONG_EVIDENCE)
        long_run = allowance(True, deviations, n, wanted=np.minimum(own, common))
    # The second term is all the error that there is if every square is the same.
    variance = np.einsum("ti,ti->i", deviations, deviations) / n + 2 / (n - 1)
    third, effective_rows = np.einsum("ti,ti,ti->i", *[deviations] * 3) / n, n / long_run.inflation
    skewness = third / variance**1.5 / np.sqrt(effective_rows)
    stderr = np.sqrt(variance / effective_rows)
    df = np.minimum(_few_rows_df(n / variance, n - 1), long_run.df)
    quantile = stdtrit(df, (1 + level) / 2)
    shifted = np.array([quantile, -quantile]) - skewness / 6
    root = np.cbrt(1 + skewness * shifted)
    down, up = stderr * 3 * shifted / (root**2 + root + 1)
    # On the scale of logarithms, the lower end stays above zero.
    return estimate, estimate * np.maximum(1 - down, np.exp(-2 * down)), estimate * (1 - up)


def loading_intervals(
    returns: Data,
    factors: Data,
    *,
    level: float = 0.95,
    prices: bool | None = None,
    dependence: bool | str = "auto",
) -> LoadingIntervals:
    """Intervals for each column's loadings on observed factors.

    The estimate is least squares with a constant, so it differs a little from a robust fit's. Its
    standard error is the sandwich HC3, which holds where residuals grow with the factors, as they
    do under heavy tails. A loading that rests on a few rows, as on a dummy for a rare event, gets
    those rows' degrees of freedom. One that rests on a single row has no standard error:
    its interval is the whole line, with a warning.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        A column with missing values counts by its own rows.
    factors : (n, r) array, Series or DataFrame
        Matched by date if both are labelled, and else by position.
    level : float
        The confidence level of each interval alone.
    prices : False, optional
        As in `factor_covariance`.
    dependence : "auto" or bool
        Whether to allow for rows that depend on their neighbours. "auto" does where the rows are
        dated. It takes others as independent, and warns if neighbouring rows are correlated.

    Returns
    -------
    LoadingIntervals

    References
    ----------
    MacKinnon and White (1985), Journal of Econometrics 29, 305-325.

    Examples
    --------
    >>> f, noise = np.random.default_rng(0).standard_t(4, (2, 500))
    >>> found = loading_intervals(2 * f + noise, f)
    >>> bool(found.low[0, 0] < 2 < found.high[0, 0])
    True
    """
    from scipy.special import stdtrit

    level = number(level, "level", above=0, below=1)
    y, f = as_panel(returns, factors, "pairwise", Subject.checked(False, prices))
    (n, r), present = f.values.shape, ~np.isnan(y.values)
    if not r:
        raise ValueError("factors has no column. Pass at least one observed factor.")
    if n < _LEAST_ROWS + r:
        raise ValueError(f"data has too few rows: {n}, where {_LEAST_ROWS + r} are needed.")
    check_missingness(y)
    unit, centred = f.values.std(axis=0), y.values - np.nanmean(y.values, axis=0)
    fit = LeastSquares(
        np.column_stack([np.ones(n), (f.values - f.values.mean(axis=0)) / unit]), present
    )
    estimate = fit.coefficients(centred)[:, 1:] / unit
    allow = asked_for(dependence, y.clock is not None)
    stderr, df = _sandwich(np.nan_to_num(centred - fit.fitted(centred)), fit, allow)
    if (untold := np.isinf(stderr)).any():
        warn(
            f"The loadings on factors {f.names(untold.any(axis=0))} rest on one row, in columns "
            f"{y.names(untold.any(axis=1), 3)}, so their error cannot be told. Their intervals "
            "are infinite."
        )
    stderr /= unit
    reach = stderr * stdtrit(df, (1 + level) / 2)
    names = shown(f.columns) if f.columns is not None and is_shown(y.columns) else pd.RangeIndex(r)
    parts = (
        labelled(x, y.columns, names)
        for x in (estimate, stderr, estimate - reach, estimate + reach)
    )
    return LoadingIntervals(*parts, level=level, dependence=bool(allow))  # type: ignore[misc]


def _sandwich(
    residuals: Floats, fit: LeastSquares, dependence: bool | None
) -> tuple[Floats, Floats]:
    """The slopes' standard errors by HC3, and their degrees of freedom: a row for each column."""
    counts, q = fit.present.sum(axis=0), fit.design.shape[1]
    # Columns with no missing values share their weights.
    shared = LeastSquares(fit.design, fit.present[:, :1]) if fit.present.all() else fit
    spare, squares = shared.one_less_leverage(), residuals**2
    total = nonzero(squares.sum(axis=0))
    squares /= total
    kurtosis = counts * np.einsum("ti,ti->i", squares, squares)
    if dependence is None:
        check_neighbours(residuals)
    wanted = cosines_wanted(residuals) if dependence else np.full(len(counts), len(residuals))
    stderr, df = np.empty((2, q - 1, len(counts)))
    for k, one in enumerate(np.eye(q)[1:]):
        weights = shared.weights(one)
        shares, length = weights**2, np.einsum("ti,ti->i", weights, weights)
        shares /= length
        rows = 1 / np.einsum("ti,ti->i", shares, shares)  # Kish's count; for a dummy, its events
        # Rows that happen to lack the tail give a low sandwich. So it is floored, at a share of
        # the classical variance that fades with the sandwich's own relative error.
        floor = np.minimum(_FLOOR * np.sqrt(np.maximum(kurtosis - 1, 0) / rows), 1) / (counts - q)
        variance = np.maximum(np.einsum("ti,ti->i", shares / spare**2, squares), floor)
        df[k] = _few_rows_df(rows, counts - q)
        if wanted.min() < len(residuals) - 1:
            long_run = allowance(True, residuals * (weights / spare), counts, wanted=wanted)
            variance, df[k] = variance * long_run.inflation, np.minimum(df[k], long_run.df)
        rests_on_one = shares.sum(axis=0, where=spare <= ROUNDING) > ROUNDING
        stderr[k] = np.where(rests_on_one, np.inf, np.sqrt(variance * total * length))
    return stderr.T, df.T


def _few_rows_df(rows: Floats, usual: Integers) -> Floats:
    """The `usual` degrees of freedom, but for an estimate that rests on few `rows`."""
    return np.where(rows < _FEW_ROWS, np.clip(rows - 1, 1, usual), usual)
