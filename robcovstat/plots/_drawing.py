"""What all plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from .._input.messages import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    return cast("Axes", import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1])


def literal(label: object) -> str:
    """A name with dollar signs would otherwise be typeset as a formula."""
    return str(label).replace("$", r"\$")
