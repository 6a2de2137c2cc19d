"""Plots. Each draws on `ax`, or on a new figure, and returns the axes; none calls ``show``."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ._input.matrix import as_symmetric, require_variances
from ._input.messages import import_extra
from ._input.options import choice
from ._input.types import Data
from ._input.weights import Holdings
from .model.result import FactorCovariance
from .study.backtest_result import BacktestResult
from .study.diagnostics import error_ratios, qq_points, spectrum
from .study.paired import paired_comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "bias_over_time",
    "cv_curve",
    "eigenvalue_histogram",
    "error_ratio_curves",
    "paired_ratios",
    "qq",
    "residual_heatmap",
    "residual_share",
    "risk_contributions",
    "risk_error_scatter",
]

_NORM_TITLES = {
    "residual": "Residual covariance, operator norm",
    "precision": "Precision, operator norm",
    "relative_frobenius": "Covariance, relative Frobenius norm",
    "operator": "Covariance, operator norm",
    "max": "Covariance, max norm",
    "min_variance": "Excess volatility of the minimum-variance portfolio",
}


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    return cast("Axes", import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1])


def _literal(label: object) -> str:
    """A name with dollar signs would otherwise be typeset as a formula."""
    return str(label).replace("$", r"\$")


def qq(data: Data, df: float = math.inf, *, ax: Axes | None = None) -> Axes:
    """All values of `data` against the normal law, or Student's t with `df` degrees of freedom."""
    points, ax = qq_points(data, df), _axes(ax)
    ax.plot(points["theoretical"], points["sample"], ".", markersize=4)
    ax.set_ylim(ax.get_ylim())  # a heavier law's line would dwarf the data
    ax.plot(points["theoretical"], points["line"], color="C3", linewidth=1)
    law = "Normal" if math.isinf(df) else f"t({df:g})"
    ax.set(xlabel=f"{law} quantiles", ylabel="Sample quantiles")
    return ax


def eigenvalue_histogram(cov: Data, *, bins: int = 30, ax: Axes | None = None) -> Axes:
    """The logarithms of a covariance's eigenvalues, without those that are zero or negative."""
    values, ax = spectrum(cov)["eigenvalue"].to_numpy(), _axes(ax)
    ax.hist(np.log10(values[values > 1e-12 * values[0]]), bins, log=True, edgecolor="white")
    ax.set(xlabel="log₁₀ eigenvalue", ylabel="Count")
    return ax


def residual_share(cov: Data, *, most: int = 30, ax: Axes | None = None) -> Axes:
    """The share of the total variance left after removing up to `most` principal components."""
    ax = _axes(ax)
    ax.plot([1, *spectrum(cov)["residual_share"].iloc[:most]], "o-", markersize=3)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Components removed", ylabel="Share of variance left", ylim=(0, 1.03))
    return ax


def residual_heatmap(
    residual: Data | FactorCovariance, *, cluster: bool = True, ax: Axes | None = None
) -> Axes:
    """The correlations of a fit's residual, or of any covariance; `cluster` groups like assets."""
    from scipy.cluster import hierarchy

    if isinstance(residual, FactorCovariance):
        residual = residual.residual_cov
    matrix, ax = as_symmetric(residual, "residual"), _axes(ax)
    sd = np.sqrt(require_variances(matrix))
    correlation, order = matrix.values / np.outer(sd, sd), np.arange(len(sd))
    if cluster and len(sd) > 2:
        distances = np.maximum(1 - correlation[np.triu_indices(len(sd), 1)], 0)
        order = hierarchy.leaves_list(hierarchy.linkage(distances, "average"))
    np.fill_diagonal(correlation, 0)
    limit = np.abs(correlation).max() or 1.0
    image = ax.imshow(correlation[np.ix_(order, order)], "RdBu_r", vmin=-limit, vmax=limit)
    ax.figure.colorbar(image, ax=ax, label="Residual correlation (diagonal left out)")
    if matrix.columns is not None and len(sd) <= 40:
        names = [_literal(label) for label in matrix.columns[order]]
        ax.set_xticks(range(len(sd)), names, rotation=90, fontsize="small")
        ax.set_yticks(range(len(sd)), names, fontsize="small")
    return ax


def cv_curve(fit: FactorCovariance, *, ax: Axes | None = None) -> Axes:
    """The held-out loss against τ of a fit with ``tau="cv"``, and the τ that was used."""
    curve = fit.cv_curve
    if curve is None:
        raise ValueError('fit has no cross-validation curve. Fit it with tau="cv".')
    ax = _axes(ax)
    ax.plot(curve.index, curve, "o-", markersize=3)
    ax.axvline(fit.tau, color="C3", linewidth=1, label=f"τ = {fit.tau:.3g}")
    ax.set(xlabel="τ", ylabel="Held-out loss")
    ax.legend()
    return ax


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
    names, values = [_literal(label) for label in shown.index], shown.to_numpy()
    if len(order) > most:
        names.append(f"{len(order) - most:,} more")
        values = np.vstack([values, shares.iloc[order[most:]].sum()])
    ax, rows, height = _axes(ax), np.arange(len(names)), 0.8 / values.shape[1]
    bars = [
        ax.barh(rows - 0.4 + (k + 0.5) * height, 100 * column, height)
        for k, column in enumerate(values.T)
    ]
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_yticks(rows, names)
    ax.set(xlabel="Share of variance, %", ylim=(len(names) - 0.4, -0.6))
    if found.ndim == 2:
        ax.legend(bars, [_literal(label) for label in table.columns], fontsize="small")
    return ax


def error_ratio_curves(
    errors: pd.DataFrame,
    norm: str = "relative_frobenius",
    *,
    baseline: str = "sample",
    ax: Axes | None = None,
) -> Axes:
    """From `simulate_errors`: the median ratio to the baseline against p, with its IQR shaded."""
    choice(norm, "norm", list(errors["norm"].unique()))
    ratios, ax = error_ratios(errors, baseline), _axes(ax)
    colours = {pilot: f"C{k}" for k, pilot in enumerate(ratios["pilot"].unique())}
    styles = dict(zip(ratios["df"].unique(), itertools.cycle(["-", "--", ":", "-."]), strict=False))
    ax.axhline(1, color="black", linewidth=0.6)
    for _, curve in ratios[ratios["norm"] == norm].groupby(["pilot", "df"]):
        pilot, df = curve["pilot"].iloc[0], curve["df"].iloc[0]
        label = f"{pilot}, {'Gaussian' if math.isinf(df) else f't({df:g})'}"
        ax.plot(curve["p"], curve["median"], f".{styles[df]}", color=colours[pilot], label=label)
        ax.fill_between(
            curve["p"], curve["q25"], curve["q75"], color=colours[pilot], alpha=0.12, lw=0
        )
    ax.set(xlabel="p", ylabel=f"Error over the {baseline} pilot's", title=_NORM_TITLES[norm])
    ax.legend(fontsize="small")
    return ax


def paired_ratios(
    errors: pd.DataFrame,
    baseline: Any,
    norm: str = "relative_frobenius",
    *,
    ax: Axes | None = None,
) -> Axes:
    """From `compare_estimators`: each error over the baseline's, with its 95% interval.

    Left of the line, an estimator beats the baseline. A hollow mark leaves out failed markets.
    """
    from matplotlib import ticker

    table = paired_comparison(errors, baseline)
    choice(norm, "norm", list(table["norm"].unique()))
    table, ax = table[table["norm"] == norm], _axes(ax)
    rows, designs = pd.factorize(table["design"])
    series, names = pd.factorize(table["estimator"])
    marks, labels = [], []
    for k, name in enumerate(names):
        own, colour, marker = table[series == k], f"C{k}", "osD^vP<>X"[k % 9]
        heights = rows[series == k] - 0.4 + 0.8 * (k + 0.5) / len(names)
        ratios = own["ratio"].where(own["ratio"] > 0).to_numpy()
        failed = own["failures"].to_numpy() > 0
        ax.hlines(heights, own["low"], own["high"], color=colour, linewidth=1)
        marks += ax.plot(ratios, heights, marker, color=colour, markersize=4)
        ax.plot(ratios[failed], heights[failed], marker, color=colour, markersize=4, mfc="white")
        labels.append(_literal(name) + (f" ({own['failures'].sum()} failed)" * int(failed.any())))
    for row in range(1, len(designs), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.94", zorder=0)
    ax.axvline(1, color="black", linewidth=0.6)
    ax.set_xscale("log")
    decades = np.ptp(np.log10(ax.get_xlim()))
    if decades < 3:  # whole powers of ten would be too few
        within = ticker.LogLocator(subs=(1, 2, 5)) if decades > 1 else ticker.MaxNLocator(6)
        ax.xaxis.set_major_locator(within)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.set_yticks(range(len(designs)), [_literal(design) for design in designs])
    ax.set(xlabel=f"Error over that of {_literal(baseline)}", ylim=(len(designs) - 0.5, -0.5))
    ax.set_title(_NORM_TITLES.get(norm, _literal(norm)))
    ax.legend(marks, labels, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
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
    losses, ax = result.portfolio_losses(loss), _axes(ax)
    choice(first, "first", list(losses.columns))
    choice(second, "second", list(losses.columns))
    points = (losses if portfolios is None else losses.loc[portfolios])[[first, second]].to_numpy()
    ax.plot(*points.T, ".")
    ax.plot(*[[points.min(), points.max()]] * 2, "--", color="black", linewidth=0.8)
    name = "QLIKE" if loss == "qlike" else "Mean |h − r²|"
    ax.set(xlabel=f"{name}, {_literal(first)}", ylabel=f"{name}, {_literal(second)}")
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
    z, ax = result._standardised(portfolio), _axes(ax)
    shown = [table for name, table in z.items() if name in rolling]
    kurtosis = min(((t**4).mean() / (t**2).mean() ** 2).mean() for t in shown)
    reach = math.exp(1.96 * math.sqrt(max(kurtosis - 1, 0) / (4 * span)))
    band = ax.axhspan(1 / reach, reach, color="0.88")
    dates = rolling.index
    lines = ax.plot(dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates, rolling)
    ax.axhline(1, color="black", linewidth=0.6)
    ax.set(ylabel=f"Bias statistic over {span} dates", title=_literal(portfolio))
    ax.tick_params(axis="x", labelrotation=30)
    labels = [*map(_literal, rolling), "95% band of a true forecast"]
    ax.legend([*lines, band], labels, fontsize="small")
    return ax
