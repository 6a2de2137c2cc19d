"""What the tests' reports to the user share."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.frames import shown
from .._input.guards import nonzero
from .._input.messages import warn
from .._input.table import Table
from ..model._missingness import dependent_missingness_notes
from ..model._summary import Summary, heading

_MOST_LISTED = 10
# The columns whose missing values are screened, and the z at which they get the full check.
_MOST_CHECKED, _SUSPECT = 20, 4.5


def column_names(table: Table) -> pd.Index:
    names = shown(table.columns)
    return pd.RangeIndex(table.values.shape[1]) if names is None else names.to_flat_index()


def check_missingness(table: Table) -> None:
    """A column is tested on its own rows, which misleads if another column has chosen them."""
    missing = np.isnan(table.values)
    if not missing.any():
        return
    # The full check costs more than an interval. So a z-test picks the few columns that get it.
    shares = missing.mean(axis=0)
    lacking = np.argsort(np.abs(shares - 0.5), kind="stable")[:_MOST_CHECKED]
    x = np.where(missing, 0, table.values)
    x = np.where(missing, 0, x - x.mean(axis=0) / nonzero(1 - shares))
    lacks = missing[:, lacking] - shares[lacking]
    squared = (lacks.T @ x) ** 2 * len(x)
    squared /= nonzero(np.outer(*(np.einsum("ti,ti->i", v, v) for v in (lacks, x))))
    if not (suspects := squared > _SUSPECT**2).any():
        return
    chosen = suspects.any(axis=0)
    chosen[lacking[suspects.any(axis=1)]] = True
    named = replace(table, columns=column_names(table))
    for note in dependent_missingness_notes(named.among(chosen)):
        warn(f"{table.name}: {note.text} So are the tests and intervals of those columns.")


def report(title: str, facts: dict[str, object], table: pd.DataFrame, rest: str) -> Summary:
    """The facts, then the first rows of the table; `rest` says where the others are."""
    listed = first_rows(table, rest, float_format="{:.3g}".format)
    return Summary("\n".join(heading(title, facts) + ([""] if listed else []) + listed))


def first_rows(table: pd.DataFrame, rest: str, **formats: Any) -> list[str]:
    """As text, with a line on how many more there are. Nothing for an empty table."""
    lines = [table.head(_MOST_LISTED).to_string(**formats)] if len(table) else []
    if len(table) > _MOST_LISTED:
        lines.append(f"and {len(table) - _MOST_LISTED:,} more; see {rest}.")
    return lines
