"""Remarks about columns, made where only their positions are known."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .table import Table
from .types import Integers


@dataclass(frozen=True, eq=False)
class Note:
    """`text` has ``{}`` where the names of the `columns` belong. With `advice`, it also warns.

    The note of a `repair` has one of `details` for each of its columns.
    """

    text: str
    columns: Integers = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    side: Literal["returns", "factors"] = "returns"
    advice: str | None = None
    repair: str | None = None
    details: Sequence[str] = ()
    minor: bool = False  # which keeps it out of the summary

    def worded(self, returns: Table, factors: Table) -> str:
        if not self.columns.size:
            return self.text
        table = returns if self.side == "returns" else factors
        return self.text.replace("{}", table.names(np.unique(self.columns), most=8))


class ColumnsError(ValueError):
    """A refusal that the function which holds the labels puts into words."""

    def __init__(self, note: Note) -> None:
        super().__init__(note.text.replace(" {}", ""))
        self.note = note

    def worded(self, returns: Table, factors: Table) -> ValueError:
        return ValueError(self.note.worded(returns, factors))
