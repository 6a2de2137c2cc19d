"""Numbers as people and programs spell them."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from .._input.types import Floats

# The single letters are CRSP's codes for a missing return, which SAS writes after a dot.
_MISSING = re.compile(
    r"|[A-E?]|\.[A-Z]?|[-–—]+|(?i:<?na>?|n/a|n\.a\.|nan|null|none|missing|#n/a.*|#[a-z/0]+[!?])"
)
_DECORATION = re.compile(r"[\s'’$€£¥]")
_GROUPED = {
    mark: re.compile(rf"[-+(]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?\)?%?")
    for mark, other in (",.", ".,")
}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d+))?(%?)")


def is_number(cell: str) -> bool:
    return bool(
        _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(re.sub(r"[,.()]|(?<=\d)-$", "", _bare(cell)))
    )


def is_text(cell: str) -> bool:
    return not (is_number(cell) or _MISSING.fullmatch(cell))


def without_codes(values: Floats, codes: tuple[float, ...] = (-99.99, -999.0)) -> Floats:
    """With NaN for these codes of a missing value, even if stored in single precision."""
    if not (values < max(codes) + 1).any():
        return values
    return np.where(np.isin(values, [*codes, *np.array(codes, np.float32)]), np.nan, values)


def _bare(cell: str) -> str:
    return re.sub("[−–]", "-", _DECORATION.sub("", unicodedata.normalize("NFKC", cell)))


def parse_numbers(
    cells: pd.DataFrame, columns: list[int], names: list[str], decimal: str | None
) -> tuple[Floats, bool]:
    """Some columns of a table indexed by line, and whether any cell had a percent sign."""
    chosen, signed = cells[columns], False
    is_parsed = np.array([kind.kind in "fiu" for kind in chosen.dtypes], dtype=bool)
    values: Floats = np.require(chosen.loc[:, is_parsed].to_numpy(float), requirements="W")
    if not is_parsed.all():
        decimal = decimal or ("." if (values % 1 > 0).any() else None)
        parsed, values = values, np.empty(chosen.shape, order="F")
        values[:, is_parsed] = parsed
        values[:, ~is_parsed], signed = _parse_odd(
            chosen.loc[:, ~is_parsed].to_numpy(object), decimal
        )
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        cell = str(chosen.iat[row, column]).strip()
        reading = ", if read with the decimal mark of the other cells" if is_number(cell) else ""
        raise ValueError(
            f"line {cells.index[row]}, column {names[column]!r}: {cell!r} is not a finite "
            f"number{reading}. Correct it, leave it empty, or remove the column."
        )
    return values, signed


def _parse_odd(cells: "np.ndarray[Any, Any]", decimal: str | None) -> tuple[Floats, bool]:
    """Text, perhaps among floats. A cell that is no number comes out infinite."""
    codes, distinct = pd.factorize(cells.ravel())
    values = np.array([*(x if type(x) in (int, float) else np.nan for x in distinct), np.nan])
    spelled = ((k, str(x).strip()) for k, x in enumerate(distinct) if type(x) not in (int, float))
    present = {k: text for k, text in spelled if not _MISSING.fullmatch(text)}
    texts, signed = list(present.values()), False
    try:
        if decimal == ",":
            raise ValueError
        parsed = [float(text) for text in texts]
    except ValueError:
        texts = [_bare(text) for text in texts]
        mark, signed = decimal or decimal_mark(texts), any(text.endswith("%") for text in texts)
        parsed = [_value(text, mark) for text in texts]
    values[list(present)] = np.where(np.isnan(parsed), np.inf, parsed)
    return values[codes].reshape(cells.shape), signed


def decimal_mark(texts: list[str]) -> str:
    """The mark that some numbers use where it cannot be grouping thousands."""
    texts = [text for text in map(_bare, texts) if is_number(text)]
    votes = {
        mark: sum(mark in text and not _GROUPED[mark].fullmatch(text) for text in texts)
        for mark in ".,"
    }
    unclear = next((text for text in texts if "," in text), None)
    if unclear and not any(votes.values()):
        raise ValueError(f'{unclear!r} can be read in two ways. Pass decimal="." or decimal=",".')
    return max(votes, key=votes.__getitem__)


def _value(text: str, mark: str) -> float:
    grouping = "," if mark == "." else "."
    if grouping in text:
        if not _GROUPED[grouping].fullmatch(text):
            return np.nan
        text = text.replace(grouping, "")
    text = re.sub(r"^\((.*)\)(%?)$|^(.*\d)-$", r"-\1\2\3", text.replace(mark, "."))
    match = _NUMBER.fullmatch(text)
    # Shifting the exponent gives the very number that the decimal spelling would.
    return float(f"{match[1]}e{int(match[2] or 0) - 2 * len(match[3])}") if match else np.nan
