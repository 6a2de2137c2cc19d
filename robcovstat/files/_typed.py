"""A typed table, of which only the rows that show its layout are spelled as text."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._anchor import Anchor
from ._cells import as_labels
from ._text import Row


class Typed:
    """Its lines are counted as in a CSV file, and a row's place is its line."""

    def __init__(self, frame: pd.DataFrame) -> None:
        levels = map(frame.columns.get_level_values, range(frame.columns.nlevels))
        self.names = [as_labels(level.to_series()).tolist() for level in levels]
        self.frame = frame.set_axis(range(frame.shape[1]), axis=1)
        self.frame.index = pd.RangeIndex(len(frame)) + len(self.names) + 1

    def rows(self) -> Iterator[Row]:
        """The header, and the rows that are not blank."""
        yield from (Row(k, names, k, k + 1) for k, names in enumerate(self.names, 1))
        yield from self._spelled(self.frame.index, len(self.names) + 1)

    def _spelled(self, lines: pd.Index, start: int) -> Iterator[Row]:
        """Each row takes in the lines that were passed over, from `start` on."""
        for first in range(0, len(lines), 100):
            block = self.frame.loc[some := lines[first : first + 100]].to_numpy(object)
            for k, values in zip(some, np.where(pd.isna(block), "", block), strict=True):
                if any(cells := [str(value).strip() for value in values]):
                    yield Row(k, cells, start, k + 1)
                start = k + 1

    def outline(self, head: list[Row], anchor: Anchor | None) -> list[Row]:
        """The head, the last row, and each row that is blank or has no date, with neighbours."""
        if anchor is None:
            is_odd = self.frame.isna().all(axis=1).to_numpy()
        elif self.frame[anchor.column].dtype.kind == "M":
            is_odd = self.frame[anchor.column].isna().to_numpy()
        else:
            labels = as_labels(self.frame[anchor.column]).cat
            is_odd = ~np.array([*map(anchor.is_date, labels.categories)])[labels.codes]
        is_shown = is_odd | np.r_[False, is_odd[:-1]] | np.r_[is_odd[1:], True]
        lines = self.frame.index[is_shown & (self.frame.index > head[-1].line)]
        return [*head, *self._spelled(lines, head[-1].end)]
