"""The screen for wrong prices, with an account of each value that it replaced."""

from dataclasses import replace
from typing import Literal

import numpy as np

from .._input.messages import traps_are_reported
from .._input.notes import Note
from .._input.panel import Panel
from .._input.table import Table
from .._input.types import Floats, Mask
from ..model._options import Options
from ._wrong_prices import screened

_WRONG = "returns of {} were replaced, as they came from wrong prices. See the fit's repairs."
_ADVICE = 'If those moves were real, leave "wrong price" out of repairs=.'


def without_wrong_prices(
    panel: Panel, options: Options, start: int = 0
) -> tuple[Floats, Floats, tuple[Note, ...]]:
    """The returns and the factors from row `start` on, screened if that repair is wanted."""
    y, f = (table.rows(slice(start or None, None)) for table in panel[:2])
    if "wrong price" not in options.repairs:
        return y.values, f.values, ()
    clean = screened(y.values, f.values, options.pilot.discards_beyond, options.pilot.runner)
    notes = (
        _replaced(y, start, clean.returns, clean.wrong_returns, "returns"),
        _replaced(f, start, clean.factors, clean.wrong_factors, "factors"),
    )
    # With a pilot that discards outliers, the user has asked for that.
    advice = None if traps_are_reported() or options.pilot.discards_beyond else _ADVICE
    found = tuple(replace(note, advice=advice) for note in notes if note.columns.size)
    return clean.returns, clean.factors, found


def _replaced(
    table: Table, start: int, new: Floats, wrong: Mask, side: Literal["returns", "factors"]
) -> Note:
    """One detail for each run of rows."""
    columns, details = [], []
    for column in np.flatnonzero(wrong.any(axis=0)):
        rows = np.flatnonzero(wrong[:, column])
        for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
            dates = None if table.index is None else table.index[run].astype(str)
            names = [f"row {start + t}" for t in run] if dates is None else dates
            changes = zip(names, table.values[run, column], new[run, column], strict=True)
            details.append("; ".join(f"{name}: {a:.4g} became {b:.4g}" for name, a, b in changes))
            columns.append(column)
    text = _WRONG if side == "returns" else f"the factors' {_WRONG}"
    return Note(text, np.array(columns, dtype=np.intp), side, repair="wrong price", details=details)
