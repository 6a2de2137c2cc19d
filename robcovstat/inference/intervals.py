"""Confidence intervals for variances and for loadings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.frames import is_shown, shown
from .._input.guards import nonzero
from .._input.options import number
from .._input.panel import Subject, as_panel
from .._input.table import as_table, labelled
from .._input.types import Data, Floats, LikeInput
from .._input.weights import Holdings, read_holdings, unpack_holdings
from ..model._summary import Summary
from ..stages._least_squares import LeastSquares
from ._reports import report

_LEAST_ROWS = 10


@dataclass(frozen=True, eq=False)
class VarianceInterval:
    """The result of `variance_interval`.

    Attributes
    ----------
    estimate, low, high : float, Series or array
        The sample variance, which divides by n − 1, and the ends of its interval.
    level : float
        As asked for.
    """

    estimate: LikeInput
    low: LikeInput
    high: LikeInput
    level: float

    def to_frame(self) -> pd.DataFrame:
        """One row for each column or portfolio."""
        return pd.DataFrame(
            {name: pd.Series(getattr(self, name)) for name in ("estimate", "low", "high")}
        )

    def summary(self) -> Summary:
        """The first intervals."""
        return report(
            "Intervals for variances",
            {"Level": f"{100 * self.level:g}%"},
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
    """

    estimate: LikeInput
    stderr: LikeInput
    low: LikeInput
    high: LikeInput
    level: float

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
            {"Level": f"{100 * self.level:g}%"},
            self.to_frame(),
            "to_frame()",
        )


def variance_interval(
    data: Data, weights: Holdings | None = None, *, level: float = 0.95
) -> VarianceInterval:
    """An interval for the variance of each column, or of ``data @ weights``.

    It is Student's interval for the mean of the squares, after Hall's transformation has undone
    their skew. Unlike the χ² interval it needs no normal law, only independent rows. A tail that
    the sample has not shown cannot be allowed for, so on very heavy tails it covers about 90%.

    Parameters
    ----------
    data : (n, p) array or DataFrame, or one series
        A column with gaps counts by its own rows, of which it needs 10.
    weights : array, Series, dict or DataFrame, optional
        A portfolio, or a row for each of several, as for a fit's ``risk``. It counts by the rows on
        which all that it holds have values.
    level : float
        The confidence level.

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
        data, "data", gap_remedy=None, min_rows=_LEAST_ROWS, min_history=least, allow_constant=True
    )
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
    estimate, low, high = (
        float(part[0]) if is_single else labelled(part, names) for part in _hall_interval(x, level)
    )
    return VarianceInterval(estimate, low, high, level)


def _hall_interval(x: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """The variances, and the ends at which Hall's transform of t meets Student's quantiles."""
    from scipy.special import stdtrit

    n, squares = (~np.isnan(x)).sum(axis=0), (x - np.nanmean(x, axis=0)) ** 2
    estimate = np.nansum(squares, axis=0) / (n - 1)
    deviations = squares / nonzero(np.nanmean(squares, axis=0)) - 1
    # The second term is all the error that there is if every square is the same.
    variance = np.nanmean(deviations**2, axis=0) + 2 / (n - 1)
    skewness = np.nanmean(deviations**3, axis=0) / variance**1.5 / np.sqrt(n)
    quantile, stderr = stdtrit(n - 1, (1 + level) / 2), np.sqrt(variance / n)
    shifted = np.array([quantile, -quantile]) - skewness / 6
    root = np.cbrt(1 + skewness * shifted)
    down, up = stderr * 3 * shifted / (root**2 + root + 1)
    # On the scale of logarithms, the lower end stays above zero.
    return estimate, estimate * np.maximum(1 - down, np.exp(-2 * down)), estimate * (1 - up)


def loading_intervals(
    returns: Data, factors: Data, *, level: float = 0.95, prices: bool | None = None
) -> LoadingIntervals:
    """Intervals for each column's loadings on observed factors.

    The estimate is least squares with a constant, so it differs a little from a robust fit's. Its
    standard error is the sandwich HC3, which holds where residuals grow with the factors, as they
    do under heavy tails. Rows are taken to be independent.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        A column with gaps counts by its own rows.
    factors : (n, r) array, Series or DataFrame
        Matched by date if both are labelled, and else by position.
    level : float
        The confidence level of each interval alone.
    prices : False, optional
        As in `factor_covariance`.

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
        raise ValueError(f"returns has too few rows: {n}, where {_LEAST_ROWS + r} are needed.")
    unit, centred = f.values.std(axis=0), y.values - np.nanmean(y.values, axis=0)
    fit = LeastSquares(
        np.column_stack([np.ones(n), (f.values - f.values.mean(axis=0)) / unit]), present
    )
    estimate = fit.coefficients(centred)[:, 1:] / unit
    left_out = np.nan_to_num(centred - fit.fitted(centred)) / fit.freedom()
    sandwich = [np.linalg.norm(fit.weights(one) * left_out, axis=0) for one in np.eye(r + 1)[1:]]
    stderr = np.column_stack(sandwich) / unit
    reach = stderr * stdtrit(present.sum(axis=0) - r - 1, (1 + level) / 2)[:, None]
    names = shown(f.columns) if f.columns is not None and is_shown(y.columns) else pd.RangeIndex(r)
    parts = (
        labelled(x, y.columns, names)
        for x in (estimate, stderr, estimate - reach, estimate + reach)
    )
    return LoadingIntervals(*parts, level=level)  # type: ignore[misc]
