"""What the tests' reports to the user share."""

import pandas as pd

from .._input.frames import shown
from .._input.messages import warn
from .._input.table import Table
from ..model._missingness import dependent_missingness_notes
from ..model._summary import Summary

_MOST_LISTED = 10


def column_names(table: Table) -> pd.Index:
    names = shown(table.columns)
    return pd.RangeIndex(table.values.shape[1]) if names is None else names.to_flat_index()


def check_missingness(table: Table) -> None:
    """A column is tested on its own rows, which misleads if another column has chosen them."""
    for note in dependent_missingness_notes(table):
        warn(f"{table.name}: {note.text} So are the tests and intervals of those columns.")


def report(title: str, facts: dict[str, object], table: pd.DataFrame, rest: str) -> Summary:
    """The facts, then the first rows of the table; `rest` says where the others are."""
    lines = [title, "-" * len(title), *(f"{name:<18}{fact}" for name, fact in facts.items())]
    if len(table):
        lines += ["", table.head(_MOST_LISTED).to_string(float_format="{:.3g}".format)]
    if len(table) > _MOST_LISTED:
        lines.append(f"and {len(table) - _MOST_LISTED:,} more; see {rest}.")
    return Summary("\n".join(lines))
