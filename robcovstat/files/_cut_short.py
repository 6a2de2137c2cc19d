"""A text file that ends inside its last number, as when a download stops."""

import numpy as np
import pandas as pd

from .._input.messages import warn
from ._numbers import parse_numbers
from ._text import Text
from ._typed import Typed

_ROWS_BEFORE = 12
# In ranges of the values before it.
_FAR = 4


def warn_if_cut_short(source: Text | Typed, decimal: str | None) -> None:
    """Sound files may lack a last line break, so the value must be short and out of keeping too."""
    if isinstance(source, Typed) or source.data.endswith(b"\n"):
        return
    start = len(source.data)
    for _ in range(_ROWS_BEFORE + 1):
        start = max(source.data.rfind(b"\n", 0, start), 0)
    try:
        rows = list(source.rows(start))[start == 0 :]
        texts = [row.cells[-1] for row in rows if len(row.cells) == len(rows[-1].cells)]
        if not texts:  # the last lines hold only delimiters
            return
        values = parse_numbers(pd.DataFrame(texts, dtype=object), [0], [""], decimal)[0][:, 0]
    except ValueError:
        return
    before = values[:-1][~np.isnan(values[:-1])]
    if len(before) < 2 or len(texts[-1]) >= np.median([len(text) for text in texts[:-1]]):
        return
    if abs(values[-1] - np.median(before)) > _FAR * np.ptp(before) > 0:
        warn(
            f"the file may be cut short: its last line has no end, and its last value, "
            f"{texts[-1]!r}, is out of keeping with {texts[-2]!r} above it. Fetch it again."
        )
