"""A table's cells, which are numbers or labels only once it is known what each column is for."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.types import Floats
from ._names import PERCENT
from ._numbers import is_number, is_text, parse_numbers

# A vendor's note on a series that it could not deliver.
_FAILED_SERIES = re.compile(r"#(ERROR|N/A.*|NAME\?|REF!)")


@dataclass(frozen=True)
class Cells:
    frame: pd.DataFrame  # by line and position
    names: dict[int, str]  # of the columns still in play
    decimal: str | None

    def without(self, columns: list[int]) -> "Cells":
        gone = set(columns)
        return replace(self, names={k: name for k, name in self.names.items() if k not in gone})

    def labels(self, column: int) -> "pd.Series[Any]":
        """A column as categories of text."""
        values = self.frame[column]
        if isinstance(values.dtype, pd.CategoricalDtype):
            return values
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        spelled = ["" if pd.isna(each) else str(each).removesuffix(".0") for each in distinct]
        places, texts = pd.factorize(np.array([*map(str.strip, spelled)], dtype=object))
        return pd.Series(pd.Categorical.from_codes(places[codes], pd.Index(texts)), values.index)

    def distinct(self, column: int) -> list[str]:
        """The texts in a column, but for the empty one."""
        return [text for text in self.labels(column).unique() if text]

    def unparsed(self) -> list[int]:
        """The columns that hold anything but plain numbers."""
        kinds = self.frame.dtypes.tolist()
        return [k for k in self.names if kinds[k].kind not in "fiu"]

    def text_columns(self) -> list[int]:
        """One with any number in it is not among them, and its text is an error."""
        texts = ((k, self.distinct(k)) for k in self.unparsed())
        return [k for k, each in texts if not any(map(is_number, each)) and any(map(is_text, each))]

    def without_text(self) -> "Cells":
        """A column of remarks is no asset."""
        if text := self.text_columns():
            warn(f"columns {listing(map(self.names.get, text))} hold only text, and were left out.")
        return self.without(text)

    def without_failed_series(self) -> "Cells":
        marked = [k for k, name in self.names.items() if _FAILED_SERIES.fullmatch(name)]
        failed = [k for k in marked if not any(map(is_number, self.distinct(k)))]
        if failed:
            warn(f"columns {listing(k + 1 for k in failed)} hold only errors, and were left out.")
        return self.without(failed)

    def numbers(self, columns: list[int]) -> tuple[Floats, bool]:
        """The values in decimals, and whether a percent sign was applied to any."""
        names = [self.names[k] for k in columns]
        values, signed = parse_numbers(self.frame, columns, names, self.decimal)
        marked = [j for j, name in enumerate(names) if "%" in name and PERCENT.search(name)]
        if marked and not signed:
            values[:, marked] /= 100
        return values, signed or bool(marked)

    def readable(self, columns: list[int]) -> dict[int, Floats]:
        """Those of the columns that are numbers throughout."""
        found = {}
        for k in columns:
            try:
                found[k] = self.numbers([k])[0][:, 0]
            except ValueError:
                continue
        return found
