"""Remarks about columns, made where only their positions are known."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from .table import Table
from .types import Integers


@dataclass(frozen=True, eq=False)
class Note:
    """`text` has ``{}`` where the names of the `columns` belong. With `advice`, it also warns."""

    text: str
    columns: Integers = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    advice: str | None = None

    def worded(self, table: Table) -> str:
        return self.text.replace("{}", table.names(self.columns))

    def moved(self, positions: Integers) -> "Note":
        """For a wider table, in which the columns of this one stand at `positions`."""
        return replace(self, columns=positions[self.columns])


class ColumnsError(ValueError):
    """A refusal that the function which holds the labels puts into words."""

    def __init__(self, note: Note, side: Literal["returns", "factors"]) -> None:
        super().__init__(note.text)
        self.note, self.side = note, side

    def worded(self, returns: Table, factors: Table) -> ValueError:
        return ValueError(self.note.worded(returns if self.side == "returns" else factors))
