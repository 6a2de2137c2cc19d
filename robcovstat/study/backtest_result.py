"""The measures of a backtest."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.options import choice, integer
from .._input.types import Floats
from ._equal_loss import LEAST_WINDOWS, cosine_test, newey_west_test
from ._equal_loss import DieboldMariano as DieboldMariano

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

    def summary(self) -> pd.DataFrame:
        """One row an estimator.

        ``paper_loss`` is the mean of ``|h − r²|``, which rewards understating risk; ``qlike`` that
        of ``log h + r²/h``, which does not. For the minimum-variance portfolio, ``volatility`` is
        annualised, and ``realised_over_predicted`` is its standard deviation over ``sqrt(mean h)``.
        ``windows`` were scored, ``singular`` of them without that portfolio, and ``failed`` not.
        """
        sd, predicted = self.min_variance_returns.std(), self._min_variance(0)
        losses = self.losses("qlike")
        window = np.arange(len(losses)) // self._step
        scored, optimised = (t.notna().groupby(window).any().sum() for t in (losses, predicted))
        table = {
            "paper_loss": self.losses("paper_loss").mean(),
            "qlike": losses.mean(),
            "volatility": sd * math.sqrt(self._per_year),
            "realised_over_predicted": sd / predicted.mean() ** 0.5,
            "windows": scored,
            "singular": scored - optimised,
            "failed": len(losses) // self._step - scored,
        }
        return pd.DataFrame(table).rename_axis("estimator")

    @property
    def min_variance_returns(self) -> pd.DataFrame:
        """By date and estimator."""
        return self._min_variance(1)

    def losses(self, loss: str = "qlike") -> pd.DataFrame:
        """The mean "qlike" or "paper_loss" over the portfolios, by date and estimator."""
        return pd.DataFrame({name: self._loss(name, loss).mean(axis=1) for name in self._tables})

    def portfolio_losses(self, loss: str = "paper_loss") -> pd.DataFrame:
        """The mean loss over the dates, by portfolio and estimator."""
        return pd.DataFrame({name: self._loss(name, loss).mean() for name in self._tables})

    def diebold_mariano(
        self, first: str, second: str, *, loss: str = "qlike", lags: int | None = None
    ) -> DieboldMariano:
        """Test for equal mean loss on the dates that both scored.

        `loss` may also be "min_variance", that portfolio's squared return. An estimate's error
        lasts as long as its window, so this is a t-test with two degrees of freedom for every three
        windows of dates (the equal-weighted cosine test), and it warns under three windows.
        `lags` asks for a Newey-West z-test instead, which rejects too often unless `lags` is above
        the window and far below the number of dates.
        """
        choice(loss, "loss", (*_LOSSES, "min_variance"))
        lags = None if lags is None else integer(lags, "lags", 0)
        if first not in self._tables or second not in self._tables:
            raise ValueError(f"first and second must be among {listing(self._tables)}.")
        losses = self.min_variance_returns**2 if loss == "min_variance" else self.losses(loss)
        gap = (losses[first] - losses[second]).dropna().to_numpy()
        if len(gap) < 3:
            raise ValueError(f"{first!r} and {second!r} share under 3 dates with this loss.")
        if np.abs(gap).max() <= _ROUNDING * losses[first].abs().max():
            return DieboldMariano(0.0, 0.0, 0.0, 1.0)
        memory = max(self._window, self._step)
        if len(gap) < LEAST_WINDOWS * memory:
            warn(
                f"Too few windows for a Diebold-Mariano test: loss differences persist for "
                f"{memory} dates, and only {len(gap)} were scored, so the p-value says little. "
                f"Score at least {LEAST_WINDOWS * memory} dates, or use a shorter window."
            )
        return cosine_test(gap, memory) if lags is None else newey_west_test(gap, lags)

    def __repr__(self) -> str:
        return self.summary().to_string()

    def _min_variance(self, part: int) -> pd.DataFrame:
        return pd.DataFrame({name: t[part, :, -1] for name, t in self._tables.items()}, self._dates)

    def _loss(self, name: str, loss: str) -> pd.DataFrame:
        choice(loss, "loss", _LOSSES)
        h, r = self._tables[name][:, :, :-1]
        values = np.log(h) + r**2 / h if loss == "qlike" else np.abs(h - r**2)
        return pd.DataFrame(values, self._dates, self._portfolios)
