"""Plots of a table of errors."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._input.options import choice
from ..study._table import KEYS, as_errors, law_name
from ..study.diagnostics import error_ratios
from ..study.paired import paired_comparison
from ._drawing import axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURED = ("estimator", "pilot", "replication", "norm", "error", "seconds", "cause")
_NORM_TITLES = {
    "stein": "Stein's loss",
    "angular": "Held-out angular loss",
    "gaussian": "Held-out Gaussian loss",
    "residual": "Residual covariance, operator norm",
    "precision": "Precision, operator norm",
    "relative_frobenius": "Covariance, relative Frobenius norm",
    "operator": "Covariance, operator norm",
    "max": "Covariance, max norm",
    "min_variance": "Excess volatility of the minimum-variance portfolio",
}


def error_curves(
    errors: pd.DataFrame,
    x: str | Mapping[Any, float] | Callable[[Any], float] | None = None,
    norm: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Each estimator's mean error, with two standard errors, against a parameter of the designs.

    `x` is a column of the table, or gives a number for each design's name; by default it is "p" if
    the table has that, and else the designs themselves. Designs that share an x get a line each. A
    hollow mark leaves out failures.
    """
    table, norm = _of_one_norm(errors, norm)
    table, ax = table[table["norm"] == norm], axes_or_new(ax)
    places, families = _places(table, x)
    styles, lines, labels = itertools.cycle(["-", "--", ":", "-."]), [], []
    colours = {name: f"C{k}" for k, name in enumerate(table["estimator"].unique())}
    for (family, part), style in zip(
        table.groupby(table["design"].map(families), sort=False), styles, strict=False
    ):
        for name, own in part.groupby("estimator", sort=False):
            groups = own.groupby(own["design"].map(places))["error"]
            means, reach, failed = groups.mean(), 2 * groups.sem(), groups.size() - groups.count()
            lines += ax.plot(means.index, means, f"o{style}", color=colours[name], markersize=4)
            ax.vlines(means.index, means - reach, means + reach, color=colours[name], linewidth=1)
            ax.plot(means[failed > 0], "o", color=colours[name], markersize=4, mfc="white")
            labels.append(
                literal(name) + f", {literal(family)}" * bool(family) + _failures(failed.sum())
            )
    _label_places(ax, table, x, places)
    ax.set(ylabel="Mean error", title=_NORM_TITLES.get(norm, literal(norm)))
    ax.legend(lines, labels, fontsize="small")
    return ax


def error_ratio_curves(
    errors: pd.DataFrame,
    norm: str = "relative_frobenius",
    *,
    baseline: str = "sample",
    x: str | Mapping[Any, float] | Callable[[Any], float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The median ratio to the baseline's error, with its IQR. `x` is as in `error_curves`."""
    (table, norm), ax = _of_one_norm(errors, norm), axes_or_new(ax)
    table = table[table["norm"] == norm]
    places, families = _places(table, x)
    ratios = error_ratios(table[[*KEYS, "replication", "error"]], baseline)
    ratios = ratios.assign(x=ratios["design"].map(places), family=ratios["design"].map(families))
    colours = {name: f"C{k}" for k, name in enumerate(ratios["estimator"].unique())}
    styles = dict(
        zip(ratios["family"].unique(), itertools.cycle(["-", "--", ":", "-."]), strict=False)
    )
    ax.axhline(1, color="black", linewidth=0.6)
    lines, labels = [], []
    for (name, family), curve in ratios.sort_values("x", kind="stable").groupby(
        ["estimator", "family"], sort=False
    ):
        lines += ax.plot(curve["x"], curve["median"], f".{styles[family]}", color=colours[name])
        ax.fill_between(
            curve["x"], curve["q25"], curve["q75"], color=colours[name], alpha=0.12, lw=0
        )
        labels.append(literal(name) + f", {literal(family)}" * bool(family))
        lines[-1].set_label(labels[-1])
    _label_places(ax, table, x, places)
    whose = (
        f"the {literal(baseline)} pilot's" if "pilot" in table else f"that of {literal(baseline)}"
    )
    ax.set(ylabel=f"Error over {whose}", title=_NORM_TITLES.get(norm, literal(norm)))
    ax.legend(lines, labels, fontsize="small")
    return ax


def _of_one_norm(errors: pd.DataFrame, norm: str | None) -> tuple[pd.DataFrame, str]:
    """A table without the usual norm, as one of held-out losses is, shows its first."""
    table = as_errors(errors)
    names = list(table["norm"].unique())
    if norm in (None, "relative_frobenius"):
        norm = "relative_frobenius" if "relative_frobenius" in names else names[0]
    choice(norm, "norm", names)
    return table, str(norm)


def _parameter(table: pd.DataFrame, x: Any) -> Any:
    return x if x is not None else "p" if "p" in table and table["p"].notna().all() else "design"


def _places(table: pd.DataFrame, x: Any) -> tuple[dict[Any, float], dict[Any, str]]:
    """Each design's place on the axis, and the name of the line that it lies on."""
    x, designs = _parameter(table, x), table.drop_duplicates("design")
    names = designs["design"].tolist()
    if isinstance(x, str):
        choice(x, "x", [name for name in table.columns if name not in _MEASURED])
        values = designs[x].tolist()
    else:
        values = [x(name) if callable(x) else x[name] for name in names]
    if not all(isinstance(value, Real) and math.isfinite(value) for value in values):
        values = pd.factorize(pd.Series(values, dtype=object), use_na_sentinel=False)[0].tolist()
    settings = [k for k in designs.columns if k not in (*_MEASURED, "design", x)]
    others = [k for k in settings if designs[k].nunique() > 1]
    if "pilot" in table and x != "df":
        lines = [law_name(df) for df in designs["df"]]
    elif len(set(values)) == len(values):
        lines = [""] * len(names)
    elif others:
        lines = [", ".join(f"{k} = {row[k]}" for k in others) for _, row in designs.iterrows()]
    else:
        lines = list(map(str, names))
    return dict(zip(names, values, strict=True)), dict(zip(names, lines, strict=True))


def _label_places(ax: Axes, table: pd.DataFrame, x: Any, places: dict[Any, float]) -> None:
    """Values that are not numbers stand in their order, by name."""
    if isinstance(x := _parameter(table, x), str):
        ax.set_xlabel(literal(x))
        ticks = dict(zip(table["design"].map(places), table[x], strict=True))
        if any(place != value for place, value in ticks.items()):
            ax.set_xticks(list(ticks), [literal(value) for value in ticks.values()])


def _failures(count: int) -> str:
    return f" ({count} failed)" if count else ""


def paired_ratios(
    errors: pd.DataFrame,
    baseline: Any,
    norm: str = "relative_frobenius",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Each error over the baseline's, with its 95% interval.

    Left of the line, an estimator beats the baseline. A hollow mark leaves out failed markets.
    """
    from matplotlib import ticker

    errors, norm = _of_one_norm(errors, norm)
    table = paired_comparison(errors, baseline)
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
        labels.append(literal(name) + _failures(own["failures"].sum()))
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
