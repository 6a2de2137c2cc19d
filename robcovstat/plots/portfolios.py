"""Plots of risk and of backtests."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._input.options import choice
from .._input.weights import Holdings
from ..model.result import FactorCovariance
from ..study.backtest_result import BacktestResult
from ._drawing import axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def risk_contributions(
    fit: FactorCovariance,
    weights: Holdings,
    *,
    benchmark: Holdings | None = None,
    by: str = "factor",
    most: int = 15,
    ax: Axes | None = None,
) -> Axes:
    """Each "factor" or "asset" as a share of the variance of one portfolio, or of a few.

    Beyond the `most` largest, the factors or assets are summed in one bar.
    """
    choice(by, "by", ("factor", "asset"))
    if not isinstance(most, int | np.integer) or most < 1:
        raise ValueError(f"most must be a whole number of at least 1; got {most!r}.")
    parts = fit.risk_contributions(weights, benchmark=benchmark)
    found = parts.by_factor if by == "factor" else parts.by_asset
    if isinstance(found, np.ndarray):  # labelled weights bring the factors' names
        w = np.asarray(weights)
        named = pd.Series(w) if w.ndim == 1 else pd.DataFrame(w)
        return risk_contributions(fit, named, benchmark=benchmark, by=by, most=most, ax=ax)
    table = found.to_frame() if found.ndim == 1 else found.T
    if not (table.sum() > 0).all():
        raise ValueError("weights has a portfolio with no variance to share out. Drop it.")
    shares = table / table.sum()
    order = np.argsort(-shares.abs().max(axis=1).to_numpy(), kind="stable")
    shown = shares.iloc[order[:most] if by == "asset" else np.sort(order[:most])]
    names, values = [literal(label) for label in shown.index], shown.to_numpy()
    if len(order) > most:
        names.append(f"{len(order) - most:,} more")
        values = np.vstack([values, shares.iloc[order[most:]].sum()])
    ax, rows, height = axes_or_new(ax), np.arange(len(names)), 0.8 / values.shape[1]
    bars = [
        ax.barh(rows - 0.4 + (k + 0.5) * height, 100 * column, height)
        for k, column in enumerate(values.T)
    ]
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_yticks(rows, names)
    ax.set(xlabel="Share of variance, %", ylim=(len(names) - 0.4, -0.6))
    if found.ndim == 2:
        ax.legend(bars, [literal(label) for label in table.columns], fontsize="small")
    return ax


def risk_error_scatter(
    result: BacktestResult,
    first: str,
    second: str,
    *,
    loss: str = "paper_loss",
    portfolios: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A point for each of `portfolios` (by default all); above the line, `first` wins."""
    losses, ax = result.portfolio_losses(loss), axes_or_new(ax)
    choice(first, "first", list(losses.columns))
    choice(second, "second", list(losses.columns))
    points = (losses if portfolios is None else losses.loc[portfolios])[[first, second]].to_numpy()
    ax.plot(*points.T, ".")
    ax.plot(*[[points.min(), points.max()]] * 2, "--", color="black", linewidth=0.8)
    name = "QLIKE" if loss == "qlike" else "Mean |h − r²|"
    ax.set(xlabel=f"{name}, {literal(first)}", ylabel=f"{name}, {literal(second)}")
    ax.ticklabel_format(scilimits=(-2, 3))
    ax.locator_params(nbins=5)
    return ax


def bias_over_time(
    result: BacktestResult,
    portfolio: str = "min_variance",
    *,
    span: int = 126,
    ax: Axes | None = None,
) -> Axes:
    """Each estimator's `rolling_bias`, and the band that holds about 95% of a true forecast's.

    The band allows for heavy tails. A wrong forecast adds to the kurtosis of ``r / sqrt(h)``, so
    the least among the estimators is used.
    """
    rolling = result.rolling_bias(portfolio, span=span).dropna(axis=1, how="all")
    if rolling.empty:
        raise ValueError(f"No estimator scored this portfolio for {span} dates. Lower span.")
    z, ax = result._standardised(portfolio), axes_or_new(ax)
    shown = [table for name, table in z.items() if name in rolling]
    kurtosis = min(((t**4).mean() / (t**2).mean() ** 2).mean() for t in shown)
    reach = math.exp(1.96 * math.sqrt(max(kurtosis - 1, 0) / (4 * span)))
    band = ax.axhspan(1 / reach, reach, color="0.88")
    dates = rolling.index
    lines = ax.plot(dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates, rolling)
    ax.axhline(1, color="black", linewidth=0.6)
    ax.set(ylabel=f"Bias statistic over {span} dates", title=literal(portfolio))
    ax.tick_params(axis="x", labelrotation=30)
    labels = [*map(literal, rolling), "95% band of a true forecast"]
    ax.legend([*lines, band], labels, fontsize="small")
    return ax
