"""Numbers as people and programs spell them."""

import re
import unicodedata

import numpy as np
import pandas as pd

from .._input.types import Floats

# The single letters are CRSP's codes for a missing return, which SAS writes after a dot.
_MISSING = re.compile(
    r"|[A-E]|\.[A-Z]?|[-–—]+|(?i:<?na>?|n/a|n\.a\.|nan|null|none|missing|#n/a.*|#[a-z/0]+[!?])"
)
_DECORATION = re.compile(r"[\s'’$€£¥]")
_GROUPED = {
    mark: re.compile(rf"[-+(]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?\)?%?")
    for mark, other in (",.", ".,")
}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d+))?(%?)")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(re.sub(r"[,.()]", "", _bare(cell))))


def is_text(cell: str) -> bool:
    return not (is_number(cell) or _MISSING.fullmatch(cell))


def _bare(cell: str) -> str:
    return (
        _DECORATION.sub("", unicodedata.normalize("NFKC", cell)).replace("−", "-").replace("–", "-")
    )


def parse_numbers(cells: pd.DataFrame, decimal: str | None) -> tuple[pd.DataFrame, bool]:
    """The values of a table of text indexed by line, and whether any had a percent sign."""
    codes, distinct = pd.factorize(cells.to_numpy().ravel())
    values: Floats = np.full(len(distinct), np.nan)
    present = [k for k, cell in enumerate(distinct) if not _MISSING.fullmatch(cell)]
    texts, signed = list(distinct[present]), False
    try:
        if decimal == ",":
            raise ValueError
        values[present] = [float(text) for text in texts]
    except ValueError:
        texts = [_bare(text) for text in texts]
        mark, signed = decimal or _decimal_mark(texts), any(text.endswith("%") for text in texts)
        values[present] = [_value(text, mark) for text in texts]
    bad = np.array(present, dtype=np.intp)[~np.isfinite(values[present])]
    if bad.size:
        row, column = divmod(int(np.argmax(codes == bad[0])), cells.shape[1])
        raise ValueError(
            f"line {cells.index[row]}, column {cells.columns[column]!r}: {distinct[bad[0]]!r} is "
            "not a finite number. Correct it, leave it empty, or remove the column."
        )
    return pd.DataFrame(values[codes].reshape(cells.shape), columns=cells.columns), signed


def _decimal_mark(texts: list[str]) -> str:
    """The mark that some numbers use where it cannot be grouping thousands."""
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
