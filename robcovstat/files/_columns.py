"""A sample's columns, each as numbers, as true and false, or as text."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._input.messages import warn
from ._cells import Cells
from ._codes import MissingCodes
from ._numbers import is_number, parse_numbers

# Missing in any column; and in one of numbers, since a group may be called "None" or "-".
NO_VALUE = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "<NA>", "?", "#N/A"})
NO_NUMBER = NO_VALUE | {
    *(".", "..", "-", "--", "–", "—", "na", "n.a.", "N.A.", "None", "none", "missing", "Missing"),
    *("#NULL!", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "\\N"),
}
_PADDED_CODE = re.compile(r"0\d+")
_TRUTH = {"true": 1.0, "false": 0.0}


def holds_words(texts: Sequence[str]) -> bool:
    """Whether most of them are no numbers."""
    present = [text for text in texts if text not in NO_NUMBER]
    return 2 * sum(map(is_number, present)) < len(present)


def as_columns(cells: Cells, codes: MissingCodes, quiet: bool = False) -> pd.DataFrame:
    """With NaN at the codes. `quiet` is for a column that may well be labels."""
    frame, texts, spelled = cells.frame, dict[int, Any](), dict[int, Any]()
    for k in cells.unparsed():
        if frame[k].dtype.kind in "bMm":
            continue
        labels, own = cells.labels(k), codes.of(cells.names[k]).texts
        present = [text for text in cells.distinct(k) if text not in NO_NUMBER and text not in own]
        if present and all(text.lower() in _TRUTH for text in present):
            texts[k] = labels.astype(str).str.lower().map(_TRUTH).astype(float)
        elif all(map(is_number, present)) and not any(map(_PADDED_CODE.fullmatch, present)):
            bare = {text: text.replace("%", "") for text in present}
            spelled[k] = labels.astype(object).map(bare)
        else:
            texts[k] = labels.astype(str).mask(labels.isin(NO_VALUE | own))
            if not quiet:
                _warn_of_stray_words(labels[labels.isin(present)], cells.names[k])
    if spelled:
        # The plain columns go along, since they show the decimal mark.
        plain = [k for k in cells.names if frame[k].dtype.kind == "f"][:3]
        mark = cells.decimal or (
            "." if (frame[plain].clip(-1e15, 1e15) % 1 > 0).any(axis=None) else None
        )
        names = [cells.names[k] for k in spelled]
        values = parse_numbers(pd.DataFrame(spelled, dtype=object), list(spelled), names, mark)[0]
        texts |= {k: pd.Series(x, frame.index) for k, x in zip(spelled, values.T, strict=True)}
    kept = frame[[k for k in cells.names if k not in texts]]
    found = (
        pd.concat([kept, pd.DataFrame(texts, frame.index)], axis=1)[list(cells.names)]
        if texts
        else kept
    )
    return _without_codes(found.set_axis(list(cells.names.values()), axis=1), codes)


def _without_codes(frame: pd.DataFrame, codes: MissingCodes) -> pd.DataFrame:
    if not codes:
        return frame
    numeric = frame.select_dtypes("number").columns
    by_column = {name: own for name in numeric if (own := codes.of(name).numbers)}
    return frame.mask(frame.isin(by_column)) if by_column else frame


def _warn_of_stray_words(cells: "pd.Series[Any]", name: str) -> None:
    """A column that is mostly numbers was probably meant to be all numbers."""
    words = cells[~cells.isin([text for text in cells.unique() if is_number(text)])]
    if 0 < 2 * len(words) < len(cells):
        word = words.iloc[0]
        warn(
            f"column {name!r} was kept as text, since line {words.index[0]} has {word!r} among its "
            f"numbers. Correct it; or if it stands for a missing value, pass missing={word!r}."
        )
