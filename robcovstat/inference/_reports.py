"""What the results of the tests of covariances share."""

import pandas as pd

from .._input.frames import shown
from .._input.table import Table
from ..model._summary import Summary

_MOST_LISTED = 10


def column_names(table: Table) -> pd.Index:
    names = shown(table.columns)
    return pd.RangeIndex(table.values.shape[1]) if names is None else names.to_flat_index()


def report(title: str, facts: dict[str, object], table: pd.DataFrame, rest: str) -> Summary:
    """The facts, then the first rows of the table; `rest` says where the others are."""
    lines = [title, "-" * len(title), *(f"{name:<18}{fact}" for name, fact in facts.items())]
    if len(table):
        lines += ["", table.head(_MOST_LISTED).to_string(float_format="{:.3g}".format)]
    if len(table) > _MOST_LISTED:
        lines.append(f"and {len(table) - _MOST_LISTED:,} more; see {rest}.")
    return Summary("\n".join(lines))
