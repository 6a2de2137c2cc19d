"""The map of outlying cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._input.options import integer
from .._input.types import Floats, Integers
from ..outliers.result import Outliers
from ._drawing import axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 40
_DARKEST = 8  # times the cutoff
_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def cell_map(result: Outliers, *, most: int = 500, ax: Axes | None = None) -> Axes:
    """The flagged cells of `find_outliers`: red if too high, and blue if too low.

    Missing cells are grey, and a mark on the right shows a flagged row. Of more rows or columns
    than `most`, the worst are shown, in their order. Where names would overlap, the worst get one.
    """
    ax, most = axes_or_new(ax), integer(most, "most", 1)
    from matplotlib import collections, colors

    if not isinstance(result, Outliers):
        raise TypeError("result must be what find_outliers gave.")
    residuals, flagged = np.asarray(result.residuals), np.asarray(result.cells)
    of_rows = np.nan_to_num(np.asarray(result.distances))
    of_columns = (np.where(flagged, residuals, 0) ** 2).sum(axis=0)
    rows, columns = (np.sort(np.argsort(-x, kind="stable")[:most]) for x in (of_rows, of_columns))
    residuals, flagged = residuals[np.ix_(rows, columns)], flagged[np.ix_(rows, columns)]
    missing = result._values.isna().to_numpy()[np.ix_(rows, columns)]
    ax.imshow(missing, colors.ListedColormap(["white", "0.85"]), vmin=0, vmax=1, aspect="auto")

    i, j = np.nonzero(flagged)
    order, limit = np.argsort(np.abs(residuals[i, j])), _DARKEST * result.cutoff
    # An edge keeps a cell visible when it is smaller than a pixel. The worst are drawn last.
    cells = collections.PolyCollection(
        list(np.c_[j, i][order, None] + _CORNERS),
        array=residuals[i, j][order],
        cmap="RdBu_r",
        norm=colors.SymLogNorm(result.cutoff, 0.7, -limit, limit, base=2),
        edgecolors="face",
        linewidths=0.8,
    )
    ax.add_collection(cells, autolim=False)
    ticks = result.cutoff * np.array([-8, -4, -2, -1, 1, 2, 4, 8])
    bar = ax.figure.colorbar(cells, ax=ax, ticks=ticks, format="%g", extend="both")
    bar.set_label("Residual of a flagged cell")

    marked = np.flatnonzero(np.asarray(result.rows)[rows])
    edge: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "clip_on": False}
    ax.plot(np.full(len(marked), 1.015), marked, "k<", markersize=3, scaley=False, **edge)
    names = result._values
    ax.set_yticks(*_named(names.index[rows], of_rows[rows]), fontsize="x-small")
    ax.set_xticks(*_named(names.columns[columns], of_columns[columns]), fontsize="x-small")
    ax.tick_params(axis="x", labelrotation=90)
    ax.set(xlabel=_shown(columns, of_columns, "columns"), ylabel=_shown(rows, of_rows, "rows"))
    return ax


def _named(names: pd.Index, sizes: Floats) -> tuple[list[int], list[str]]:
    """The places that get a name: the largest `sizes` first, and none too near another."""
    places: list[int] = []
    for place in np.argsort(-sizes, kind="stable").tolist():
        if all(abs(place - other) >= len(names) / _MOST_NAMES for other in places):
            places.append(place)
    return sorted(places), [literal(name) for name in names[sorted(places)].astype(str)]


def _shown(chosen: Integers, among: Floats, kind: str) -> str:
    return (
        "" if len(chosen) == len(among) else f"The worst {len(chosen):,} of {len(among):,} {kind}"
    )
