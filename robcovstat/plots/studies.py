"""Plots of a table of errors."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._input.options import choice
from ..study.diagnostics import error_ratios
from ..study.paired import paired_comparison
from ._drawing import axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NORM_TITLES = {
    "residual": "Residual covariance, operator norm",
    "precision": "Precision, operator norm",
    "relative_frobenius": "Covariance, relative Frobenius norm",
    "operator": "Covariance, operator norm",
    "max": "Covariance, max norm",
    "min_variance": "Excess volatility of the minimum-variance portfolio",
}


def error_ratio_curves(
    errors: pd.DataFrame,
    norm: str = "relative_frobenius",
    *,
    baseline: str = "sample",
    ax: Axes | None = None,
) -> Axes:
    """From `simulate_errors`: the median ratio to the baseline against p, with its IQR shaded."""
    choice(norm, "norm", list(errors["norm"].unique()))
    ratios, ax = error_ratios(errors, baseline), axes_or_new(ax)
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
    table, ax = table[table["norm"] == norm], axes_or_new(ax)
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
        labels.append(literal(name) + (f" ({own['failures'].sum()} failed)" * int(failed.any())))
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
    ax.set_yticks(range(len(designs)), [literal(design) for design in designs])
    ax.set(xlabel=f"Error over that of {literal(baseline)}", ylim=(len(designs) - 0.5, -0.5))
    ax.set_title(_NORM_TITLES.get(norm, literal(norm)))
    ax.legend(marks, labels, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
