"""The measures of a backtest."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.options import choice, integer, number
from .._input.types import Floats, Integers
from ..inference.equal_loss import LEAST_WINDOWS, cosine_test, newey_west_test
from ..inference.equal_loss import DieboldMariano as DieboldMariano
from ._bias import bias_interval
from ._strategies import Record, Targets

_LOSSES = ("qlike", "paper_loss")
# Losses that agree to this share of their size differ by rounding alone.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult:
    """What `backtest` returns. Below, h is a portfolio's predicted variance and r its return.

    A measure that could not be taken is NaN; `summary` counts the windows behind each.

    Attributes
    ----------
    failures : DataFrame
        The ``estimator``, the first ``date`` that it would have scored, and the ``cause``.
    """

    failures: pd.DataFrame
    _tables: dict[str, Floats]  # h and r, by date and portfolio, the minimum-variance one last
    _dates: pd.Index
    _portfolios: pd.Index
    _step: int
    _per_year: float
    _window: int = 252  # a pickle that holds no window is taken to have the default one
    # By strategy and estimator. Plain defaults also serve a pickle that lacks these fields.
    _records: dict[str, dict[str, Record]] | None = None
    _strategy_failures: tuple[tuple[str, str, Any, str], ...] = ()
    _edges: Integers | None = None  # of the windows' dates, which are otherwise `_step` apart
    _min_variance_earned: dict[str, Floats] | None = None  # where books were kept
    _cost: float = 0.0
    _summary_warning: str | None = None
    _targets: dict[str, dict[str, Targets]] | None = None  # by portfolio and estimator
    _assets: pd.Index | None = None

    def summary(self) -> pd.DataFrame:
        """One row an estimator.

        ``paper_loss`` is the mean of ``|h − r²|``, which rewards understating risk; ``qlike`` that
        of ``log h + r²/h``, which does not. For the minimum-variance portfolio, ``volatility`` is
        annualised, and ``realised_over_predicted`` is its standard deviation over ``sqrt(mean h)``.
        ``windows`` were scored, ``singular`` of them without that portfolio, and ``failed`` not.

        References
        ----------
        Patton (2011), Journal of Econometrics 160, 246-256.
        https://doi.org/10.1016/j.jeconom.2010.03.034
        """
        sd, predicted = self.min_variance_returns.std(), self._min_variance(0)
        losses = self.losses("qlike")
        edges = np.arange(0, len(losses) + 1, self._step) if self._edges is None else self._edges
        window = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        scored, optimised = (t.notna().groupby(window).any().sum() for t in (losses, predicted))
        table = {
            "paper_loss": self.losses("paper_loss").mean(),
            "qlike": losses.mean(),
            "volatility": sd * math.sqrt(self._per_year),
            "realised_over_predicted": sd / predicted.mean() ** 0.5,
            "windows": scored,
            "singular": scored - optimised,
            "failed": len(edges) - 1 - scored,
        }
        return pd.DataFrame(table).rename_axis("estimator")

    @property
    def min_variance_returns(self) -> pd.DataFrame:
        """By date and estimator, on the positions held and after costs."""
        if self._min_variance_earned is None:
            return self._min_variance(1)
        return pd.DataFrame(self._min_variance_earned, self._dates)

    def weights(self, estimator: str, portfolio: str = "min_variance") -> pd.DataFrame:
        """The weights chosen at each refit, by the first date that they are held on, and by asset.

        An asset that the window left out has 0, and a lost window has NaN.

        Parameters
        ----------
        estimator : str
            One of the names in the ``estimators`` of `backtest`.
        portfolio : str
            A strategy's name, or else "min_variance".
        """
        refits, targets = self._chosen(portfolio)
        choice(estimator, "estimator", list(targets))
        return pd.DataFrame(targets[estimator].weights, refits, self._assets, copy=True)

    def predicted_risk(self, portfolio: str = "min_variance") -> pd.DataFrame:
        """The variance ``wᵀΣw`` of one row's return at each refit, by date and estimator.

        The dates and w are those of `weights`, and Σ is that refit's estimate.

        Parameters
        ----------
        portfolio : str
            A strategy's name, or else "min_variance".
        """
        refits, targets = self._chosen(portfolio)
        return pd.DataFrame({name: own.risk for name, own in targets.items()}, refits)

    def bias(self, portfolio: str = "min_variance", *, level: float = 0.95) -> pd.DataFrame:
        """The standard deviation of ``r / sqrt(h)``, by estimator; above 1, risk was understated.

        It tests the forecast, so h and r are those of the weights as chosen, before costs.
        ``bias_low`` and ``bias_high`` bound the ``bias``, allowing for heavy tails and for errors
        that last as long as the window. With few windows of dates the upper bound may be infinite.

        Parameters
        ----------
        portfolio : str
            A strategy's name, or else "min_variance", or "weights" for those portfolios pooled.
        level : float
            The confidence level of the bounds, between 0 and 1.
        """
        level = number(level, "level", above=0, below=1)
        memory = max(self._window, self._step)
        rows = {
            name: bias_interval(z, memory, level)
            for name, z in self._standardised(portfolio).items()
        }
        table = pd.DataFrame(list(rows.values()), list(rows), ["bias", "bias_low", "bias_high"])
        return table.rename_axis("estimator")

    def rolling_bias(self, portfolio: str = "min_variance", *, span: int = 126) -> pd.DataFrame:
        """`bias` over the last `span` dates, by date and estimator; half of them must be scored.

        Parameters
        ----------
        portfolio : str
            A strategy's name, or else "min_variance", or "weights" for those portfolios pooled.
        span : int
            The number of dates behind each value; at least 3.
        """
        span = integer(span, "span", 3)
        table = {
            name: z.rolling(span, min_periods=span // 2 + 1).var().mean(axis=1) ** 0.5
            for name, z in self._standardised(portfolio).items()
        }
        rolling = pd.DataFrame(table)
        rolling.iloc[: span - 1] = np.nan
        return rolling

    def strategy_summary(self) -> pd.DataFrame:
        """One row for each strategy and estimator.

        ``volatility`` is annualised. ``turnover`` is the mean of ``Σ |new − old|`` for a refit,
        where the old weights have drifted with the returns, and ``gross_exposure`` that of
        ``Σ |w|``. Then come the columns of `bias`, and the ``windows`` scored and ``failed``.
        ``annual_return`` is compounded, after costs. ``annual_cost`` and ``annual_turnover`` are
        all that was paid and traded in a year, as shares of wealth.
        """
        if self._records and self._summary_warning:
            warn(self._summary_warning)
        rows = {}
        for strategy, records in self._strategies().items():
            bias = self.bias(strategy)
            for name, record in records.items():
                gross = pd.Series(record.gross_exposure)
                traded = pd.Series(record.traded, dtype=float).mean() * self._per_year
                rows[strategy, name] = {
                    "volatility": pd.Series(_earned(record)).std() * math.sqrt(self._per_year),
                    "turnover": pd.Series(record.turnover).mean(),
                    "gross_exposure": gross.mean(),
                    **{column: bias[column][name] for column in bias},
                    "windows": gross.count(),
                    "failed": gross.isna().sum(),
                    "annual_return": _annual_return(record.earned, self._per_year),
                    "annual_cost": self._cost * traded,
                    "annual_turnover": traded,
                }
        index = pd.MultiIndex.from_tuples(list(rows), names=["strategy", "estimator"])
        return pd.DataFrame(list(rows.values()), index)

    def strategy_returns(self, strategy: str) -> pd.DataFrame:
        """A strategy's returns, by date and estimator, on the positions held and after costs.

        Parameters
        ----------
        strategy : str
            One of the names in the ``strategies`` of `backtest`.
        """
        choice(strategy, "strategy", list(self._strategies()))
        records = self._strategies()[strategy]
        return pd.DataFrame({name: _earned(r) for name, r in records.items()}, self._dates)

    @property
    def strategy_failures(self) -> pd.DataFrame:
        """The ``strategy``, ``estimator``, ``date`` and ``cause`` of each call that failed."""
        columns = ["strategy", "estimator", "date", "cause"]
        return pd.DataFrame(list(self._strategy_failures), columns=columns)

    def losses(self, loss: str = "qlike") -> pd.DataFrame:
        """The mean "qlike" or "paper_loss" over the portfolios, by date and estimator.

        Parameters
        ----------
        loss : {"qlike", "paper_loss"}
            ``log h + r²/h`` or ``|h − r²|``, for a predicted variance h and a return r.

        References
        ----------
        Patton (2011), Journal of Econometrics 160, 246-256.
        https://doi.org/10.1016/j.jeconom.2010.03.034
        """
        return pd.DataFrame({name: self._loss(name, loss).mean(axis=1) for name in self._tables})

    def portfolio_losses(self, loss: str = "paper_loss") -> pd.DataFrame:
        """The mean loss over the dates, by portfolio and estimator.

        Parameters
        ----------
        loss : {"qlike", "paper_loss"}
            ``log h + r²/h`` or ``|h − r²|``, for a predicted variance h and a return r.
        """
        return pd.DataFrame({name: self._loss(name, loss).mean() for name in self._tables})

    def diebold_mariano(
        self,
        first: str,
        second: str,
        *,
        loss: str = "qlike",
        lags: int | None = None,
        estimator: str | None = None,
    ) -> DieboldMariano:
        """Test for equal mean loss on the dates that both scored.

        An estimate's error lasts as long as its window, so this is a t-test with two degrees of
        freedom for every three windows of dates (the equal-weighted cosine test), and it warns
        under three windows.

        Parameters
        ----------
        first : str
            The name of one estimator, or of one strategy. A negative difference favours it.
        second : str
            The name of the other.
        loss : {"qlike", "paper_loss", "min_variance"}, or a strategy's name
            A loss of `losses`, or the squared return of the minimum-variance portfolio or of that
            strategy. Two strategies are always compared by their squared returns.
        lags : int, optional
            Asks for a Newey-West z-test with so many lags instead, which rejects too often unless
            they are above the window and far below the number of dates.
        estimator : str, optional
            The one on which two strategies are compared, if the backtest has several.

        Returns
        -------
        DieboldMariano
            ``difference``, ``stderr``, ``statistic``, ``pvalue`` and ``df``.

        References
        ----------
        - Diebold and Mariano (1995), Journal of Business & Economic Statistics 13, 253-263.
          https://doi.org/10.1080/07350015.1995.10524599
        - Lazarus, Lewis, Stock and Watson (2018), Journal of Business & Economic Statistics 36,
          541-559. https://doi.org/10.1080/07350015.2018.1506926
        - Newey and West (1987), Econometrica 55, 703-708. https://doi.org/10.2307/1913610
        """
        choice(loss, "loss", (*_LOSSES, "min_variance", *(self._records or ())))
        lags = None if lags is None else integer(lags, "lags", 0)
        losses = self._compared_losses(first, second, loss, estimator)
        differences = (losses[first] - losses[second]).dropna().to_numpy()
        if len(differences) < 3:
            raise ValueError(f"{first!r} and {second!r} share under 3 dates with this loss.")
        if np.abs(differences).max() <= _ROUNDING * losses[first].abs().max():
            return DieboldMariano(0.0, 0.0, 0.0, 1.0)
        memory = max(self._window, self._step)
        if len(differences) < LEAST_WINDOWS * memory:
            warn(
                f"Too few windows for a Diebold-Mariano test: loss differences persist for "
                f"{memory} dates, and only {len(differences)} were scored, so the p-value says "
                f"little. Score at least {LEAST_WINDOWS * memory} dates, or use a shorter window."
            )
        return (
            cosine_test(differences, memory) if lags is None else newey_west_test(differences, lags)
        )

    def __repr__(self) -> str:
        tables = [self.summary(), *([self.strategy_summary()] if self._records else [])]
        return "\n\n".join(table.to_string() for table in tables)

    def _compared_losses(
        self, first: str, second: str, loss: str, estimator: str | None
    ) -> pd.DataFrame:
        """By date, with a column for `first` and one for `second`."""
        strategies = self._records or {}
        if first in self._tables and second in self._tables:
            if loss in _LOSSES:
                return self.losses(loss)
            return (
                self.min_variance_returns if loss == "min_variance" else self.strategy_returns(loss)
            ) ** 2
        if first not in strategies or second not in strategies:
            others = f", or both among the strategies {listing(strategies)}" if strategies else ""
            raise ValueError(f"first and second must be among {listing(self._tables)}{others}.")
        if estimator is None and len(self._tables) == 1:
            estimator = next(iter(self._tables))
        choice(estimator, "estimator, on which the strategies are compared,", list(self._tables))
        return pd.DataFrame({x: self.strategy_returns(x)[estimator] ** 2 for x in (first, second)})

    def _chosen(self, portfolio: str) -> tuple[pd.Index, dict[str, Targets]]:
        """The first date of each window, and the portfolio's targets by estimator."""
        if self._targets is None or self._edges is None:
            raise ValueError("This backtest is from a release that kept no weights. Run it again.")
        choice(portfolio, "portfolio", list(self._targets))
        return self._dates[self._edges[:-1]], self._targets[portfolio]

    def _strategies(self) -> dict[str, dict[str, Record]]:
        if not self._records:
            raise ValueError("This backtest has no strategies. Pass strategies= to backtest.")
        return self._records

    def _standardised(self, portfolio: str) -> dict[str, pd.DataFrame]:
        """``r / sqrt(h)`` for each estimator, by date and portfolio."""
        records = self._records or {}
        if portfolio in records:
            pairs = {name: (r.predicted, r.returns) for name, r in records[portfolio].items()}
        else:
            choice(portfolio, "portfolio", ["min_variance", "weights", *records])
            held = slice(-1) if portfolio == "weights" else slice(-1, None)
            pairs = {name: (t[0, :, held], t[1, :, held]) for name, t in self._tables.items()}
        return {name: pd.DataFrame(r / np.sqrt(h), self._dates) for name, (h, r) in pairs.items()}

    def _min_variance(self, part: int) -> pd.DataFrame:
        return pd.DataFrame({name: t[part, :, -1] for name, t in self._tables.items()}, self._dates)

    def _loss(self, name: str, loss: str) -> pd.DataFrame:
        choice(loss, "loss", _LOSSES)
        h, r = self._tables[name][:, :, :-1]
        values = np.log(h) + r**2 / h if loss == "qlike" else np.abs(h - r**2)
        return pd.DataFrame(values, self._dates, self._portfolios)


def _earned(record: Record) -> Floats:
    return record.returns if record.earned is None else record.earned


def _annual_return(earned: Floats | None, per_year: float) -> float:
    if earned is None or np.isnan(earned).all():
        return math.nan
    if (earned <= -1).any():
        return -1.0
    with np.errstate(over="ignore"):
        return float(np.expm1(np.nanmean(np.log1p(earned)) * per_year))
