"""A large file of names above plain numbers, which pandas reads alone in half our time."""

import re
import warnings
from pathlib import Path

import pandas as pd

from .._input.memory import require_bytes
from ._cells import Cells
from ._columns import NO_VALUE
from ._numbers import is_text
from ._unpacking.limits import MOST_BYTES

_LEAST_BYTES = 5_000_000  # from which pandas uses several cores
_HEAD_BYTES = 100_000
_NAMES = re.compile(rb"[\w .,\"-]+\r?\n")
# No number starts as 007 does, which is a code.
_NUMBER = rb"-?(?:0|[1-9]\d*+)(?:\.\d++)?(?:[eE][-+]?\d++)?"
_ROWS = re.compile(rb"(?:%b(?:,%b)++\r?\n){20}" % (_NUMBER, _NUMBER))


def plain_cells(path: Path) -> Cells | None:
    """None unless all of it proves plain: a note, a footer or a short row leaves text or NaN."""
    if not path.is_file() or not _LEAST_BYTES < (size := path.stat().st_size) < MOST_BYTES:
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        file.seek(size - 1)
        top = _NAMES.match(head) if file.read() == b"\n" else None
    if top is None or not _ROWS.match(head, top.end()):
        return None
    names = [name.strip().strip('"').strip() for name in top[0].decode().split(",")]
    if 2 * sum(map(is_text, names)) <= len(names):
        return None
    require_bytes(2 * size, f"it holds {size / 1e6:,.0f} MB, so reading it")
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                path,
                header=None,
                skiprows=1,
                na_values=sorted(NO_VALUE),
                keep_default_na=False,
                compression=None,
            )
    except ValueError:
        return None
    is_plain = frame.shape[1] == len(names) and all(kind.kind in "fi" for kind in frame.dtypes)
    if not is_plain or frame.iloc[:, -1].hasnans:
        return None
    return Cells(frame.set_axis(frame.index + 2), dict(enumerate(names)), ".")
