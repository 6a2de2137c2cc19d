"""A table's cells, which are numbers or labels only once it is known what each column is for."""

import contextlib
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.types import Floats
from ._codes import MissingCodes
from ._names import PERCENT
from ._numbers import is_number, is_text, parse_numbers

# A vendor's note on a series that it could not deliver.
_FAILED_SERIES = re.compile(r"#(ERROR|N/A.*|NAME\?|REF!)")
# A name that an empty column sets apart, with no more cells than this under it, heads a note.
_NOTE_CELLS = 3


def as_labels(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """A column as categories of trimmed text, in which a missing value is the empty one."""
    if pd.api.types.infer_dtype(values).startswith("mixed"):
        values = values.map(str, na_action="ignore")  # a list has no hash
    codes, distinct = pd.factorize(values)
    if values.dtype.kind == "f":
        distinct = distinct.astype(float).astype(str).str.removesuffix(".0")
    spelled = [text.strip() for text in distinct.astype(str).tolist()] + [""] * (-1 in codes)
    places, texts = pd.factorize(np.array(spelled, dtype=object))
    labels = pd.Categorical.from_codes(
        places.astype(np.int32)[codes], pd.Index(texts, dtype=object)
    )
    return pd.Series(labels, values.index)


@dataclass(frozen=True)
class Cells:
    frame: pd.DataFrame  # by line and position
    names: dict[int, str]  # of the columns still in play
    decimal: str | None
    codes: MissingCodes = field(default_factory=MissingCodes)

    def without(self, columns: list[int]) -> "Cells":
        gone = set(columns)
        return replace(self, names={k: name for k, name in self.names.items() if k not in gone})

    def labels(self, column: int) -> "pd.Series[Any]":
        """A column as categories of text."""
        values = self.frame[column]
        return values if isinstance(values.dtype, pd.CategoricalDtype) else as_labels(values)

    def distinct(self, column: int) -> list[str]:
        """The texts in a column, but for the empty one."""
        return [text for text in self.labels(column).unique() if text]

    def unparsed(self) -> list[int]:
        """The columns that hold anything but plain numbers."""
        kinds = self.frame.dtypes.tolist()
        return [k for k in self.names if kinds[k].kind not in "fiu"]

    def without_text(self) -> "Cells":
        """A column of remarks is no asset. One with any number in it stays, and is an error."""
        texts = ((k, self.distinct(k)) for k in self.unparsed())
        text = [k for k, each in texts if not any(map(is_number, each)) and any(map(is_text, each))]
        if text:
            warn(f"columns {listing(map(self.names.get, text))} hold only text, and were left out.")
        return self.without(text)

    def without_strays(self, dates: tuple[int, ...] = ()) -> "Cells":
        """Without blank columns, and the few cells that a spreadsheet has beside its table."""
        stray: list[str] = []
        unused, rows, is_apart = [], len(self.frame), False
        for k, name in self.names.items():
            if k in dates or (name and not is_apart):
                is_apart = False
                continue
            filled = [text for text in self.labels(k) if text] if self.distinct(k) else []
            if name and (len(filled) > min(_NOTE_CELLS, rows / 4)):
                is_apart = False
            elif 2 * len(filled) > rows and not is_apart:
                raise ValueError(f"column {k + 1} has values but no name. Name it, or remove it.")
            else:
                stray += filter(None, [name, *filled])
                unused.append(k)
                is_apart = is_apart or (k > min(self.names) and not filled)
        if stray:
            count = f"{len(stray)} cells" if stray[1:] else "1 cell"
            warn(f"left out {count} beside the table: {listing(stray)}.")
        return self.without(unused)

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
        for j, name in enumerate(names if self.codes else ()):
            values[np.isin(values[:, j], self.codes.of(name).numbers), j] = np.nan
        marked = [j for j, name in enumerate(names) if "%" in name and PERCENT.search(name)]
        if marked and not signed:
            values[:, marked] /= 100
        return values, signed or bool(marked)

    def with_codes(self, codes: MissingCodes) -> "Cells":
        """Words for a missing value are emptied at once, lest their column pass for names."""
        frame = self.frame.copy(deep=False)
        for k in self.unparsed() if codes else ():
            if words := [text for text in codes.of(self.names[k]).texts if not is_number(text)]:
                labels = self.labels(k).astype(object)
                frame[k] = as_labels(labels.mask(labels.isin(words), ""))
        return replace(self, frame=frame, codes=codes)

    def readable(self, columns: list[int]) -> dict[int, Floats]:
        """Those of the columns that are numbers throughout."""
        found = {}
        for k in columns:
            with contextlib.suppress(ValueError):
                found[k] = self.numbers([k])[0][:, 0]
        return found
