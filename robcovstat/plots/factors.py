"""The plot of a factor analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._input.options import integer
from ..factoring.result import FactorAnalysis
from ._drawing import axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Smaller loadings get a colour but no number, and so do all where the numbers would not fit.
_LEAST_WRITTEN, _MOST_WRITTEN = 0.3, 10
_DARK = 0.6


def loadings(analysis: FactorAnalysis, *, most: int = 40, ax: Axes | None = None) -> Axes:
    """A heat map of the loadings, sorted by factor. Of over `most` columns, each factor's first."""
    if not isinstance(analysis, FactorAnalysis):
        raise TypeError(f"analysis must come from factor_analysis; got {analysis!r:.60}.")
    if not (k := analysis.n_factors):
        raise ValueError("This analysis has no factor, and so no loadings to draw.")
    whole, most = analysis.to_frame().iloc[:, :k], integer(most, "most", 1)
    main = np.abs(whole.to_numpy()).argmax(axis=1)
    # The rows are sorted by their main factor, so this is each one's rank within its factor.
    ranks = np.arange(len(main)) - np.searchsorted(main, main)
    table, ax = whole.iloc[np.sort(np.argsort(ranks, kind="stable")[:most])], axes_or_new(ax)
    values, size = table.to_numpy(), min(9, 220 / len(table))
    image = ax.imshow(values, "RdBu_r", vmin=-1, vmax=1, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="Loading")
    ax.set_xticks(range(k), table.columns, fontsize=min(10, 120 / k))
    ax.set_yticks(range(len(table)), [literal(label) for label in table.index], fontsize=size)
    for i, j in np.argwhere((np.abs(values) >= _LEAST_WRITTEN) & (k <= _MOST_WRITTEN)):
        colour = "white" if abs(values[i, j]) > _DARK else "black"
        ax.text(j, i, f"{values[i, j]:.2f}", ha="center", va="center", color=colour, size=size)
    shown = f", {len(table)} of {len(whole):,} columns" * (len(table) < len(whole))
    rotation = "unrotated" if analysis.rotation == "none" else analysis.rotation
    ax.set_title(f"Loadings ({rotation}){shown}")
    return ax
