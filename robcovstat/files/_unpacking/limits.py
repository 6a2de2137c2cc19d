"""How large a file may be, and how far it may expand."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ..._input.memory import require_bytes
from .._bytes import count_of

# Several times the largest files in use: 10 million long rows take under 1 GB.
MOST_BYTES = 8 * 10**9
# Tables of numbers shrink 2 to 30 times, and a run of one byte over 200 times even at `gzip -1`.
MOST_EXPANSION = 150
# So little is quick to read, whatever it holds.
_ALWAYS_ALLOWED = 4 * 10**6
# Twice the rows of a spreadsheet, which may export them all.
_MOST_BLANK_LINES = 2**21
_CHUNK = 2**22


class RefusedError(ValueError):
    """The file is not damaged, but will not be read."""


@dataclass(frozen=True)
class Allowance:
    """What a file of this size on disk may expand to, through all its layers."""

    stored: float

    @property
    def most(self) -> float:
        return min(MOST_BYTES, max(_ALWAYS_ALLOWED, MOST_EXPANSION * self.stored))

    def check(self, size: float, weight: int = 1) -> None:
        """Refuse `size` bytes of content, each `weight` times as slow to read as text."""
        if size > MOST_BYTES:
            raise RefusedError(
                f"it is too large: it holds over {MOST_BYTES / 1e9:.0f} GB, which is the limit. "
                "Split it, or keep only the columns that you need."
            )
        if size * weight > max(_ALWAYS_ALLOWED, MOST_EXPANSION * self.stored):
            raise RefusedError(
                f"it is too large for its size on disk: {self.stored:,.0f} bytes expand to at "
                f"least {size / 1e6:,.0f} MB, and the limit is {MOST_EXPANSION // weight} times. "
                "If it does hold a table, unpack it or save it as plain CSV."
            )
        # The content and the table made from it are held together.
        require_bytes(2 * size, f"it holds at least {size / 1e6:,.0f} MB, so reading it")

    def check_cells(self, cells: int) -> None:
        """Each counts as a double."""
        self.check(8 * cells)

    def read(self, stream: IO[bytes] | io.BufferedIOBase) -> bytes:
        """All of a stream, checked as it grows: a size that a file declares may be false."""
        content = io.BytesIO()
        while chunk := stream.read(_CHUNK):
            self.check(content.tell() + len(chunk))
            content.write(chunk)
        return content.getvalue()


def read_file(path: Path) -> bytes:
    unpacked = Allowance(MOST_BYTES)
    with path.open("rb") as stream:
        if not path.is_file():  # a pipe has no size
            return unpacked.read(stream)
        unpacked.check(path.stat().st_size)
        return stream.read()


def without_blank_tail(text: bytes) -> bytes:
    """Drop a long run of blank lines at the end, and refuse millions of them elsewhere."""
    # Looking first spares an ordinary file the copy.
    if text[-1000:].isspace():
        text = text.rstrip(b"\r\n") + b"\n"
    lines = count_of(b"\n", text) or count_of(b"\r", text)
    # No row with a label and a value is as short as four bytes.
    if lines > max(_MOST_BLANK_LINES, len(text) / 4):
        raise RefusedError(
            f"it has {lines:,} lines, most of them blank or nearly so. Check that it is the right "
            "file, and remove them."
        )
    return text
