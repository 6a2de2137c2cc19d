"""R's serialised objects, parsed within the limits. Code is passed over, and nothing is run."""

import contextlib
import functools
import io
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._input.messages import warn
from .limits import Allowance

# R's codes for its types.
_SYMBOL, _PAIR, _ENVIRONMENT, _LOGICAL, _INTEGER, _DOUBLE, _TEXT = 1, 2, 4, 10, 13, 14, 16
_COMPLEX, _EXPRESSION, _BYTECODE, _POINTER, _WEAK_POINTER, _RAW, _S4 = 15, 20, 21, 22, 23, 24, 25
_LIST, _COMPACT, _SHARED_CALL, _NEW_SHARED_CALL, _REFERENCE = 19, 238, 243, 244, 255
_PAIRS, _BUILTINS, _CALLS_WITH_ATTRIBUTES = (_PAIR, 3, 5, 6, 17), (7, 8), (239, 240)
_CALLS = (_PAIR, 6, _SHARED_CALL, _NEW_SHARED_CALL, *_CALLS_WITH_ATTRIBUTES)
_PACKAGES, _CONSTANTS = (247, 248, 249), (241, 242, 250, 251, 252, 253, 254)
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1, _IS_UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
_NA = -(2**31)
# An item of a list may be stored in 4 bytes, but is as slow to parse as this many of text.
_ITEM_BYTES = 100


@dataclass
class RObject:
    """The value is an array of floats or of text, a list, a dict, or None for anything else."""

    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)
    is_integer: bool = False

    def __getitem__(self, name: str) -> Any:
        """An attribute's value, which is empty if there is none."""
        found = self.attributes.get(name)
        return () if found is None or found.value is None else found.value


def parse(data: bytes, allowance: Allowance, encoding: str | None = None) -> RObject:
    """The objects of an rda file come as a dict. `encoding` is that of text that has no mark."""
    parser = _Parser(data, allowance, encoding)
    saved = parser.item()
    if parser.has_guessed:
        warn(
            "the file has text in no known encoding, which was read as Windows-1252. If names look "
            "wrong, set encoding=..."
        )
    return saved


class _Parser:
    def __init__(self, data: bytes, allowance: Allowance, encoding: str | None) -> None:
        self.file, self.allowance = io.BytesIO(data), allowance
        self.references: list[RObject] = []
        self.expanded = 0
        # A long table repeats its tickers millions of times.
        self.decoded = functools.cache(self._decoded)
        self.has_guessed, declared = False, ""
        if data.startswith(b"RD"):
            self.file.readline()
        self.order = {b"X": ">", b"B": "<", b"A": ""}[self.file.readline()[:1]]
        if self.numbers("i", 3)[0] == 3:
            declared = self.chars(self.integer()).decode("ascii", errors="replace")
        self.encoding = encoding or declared or "utf-8"

    def _decoded(self, stored: bytes, mark: int) -> str:
        """Text that is not marked is in the encoding of the session that saved it."""
        own = {_IS_LATIN1: "cp1252", _IS_UTF8: "utf-8"}.get(mark, self.encoding)
        for encoding in own, "utf-8":
            with contextlib.suppress(UnicodeError, LookupError):
                return stored.decode(encoding)
        self.has_guessed |= mark != _IS_LATIN1
        return stored.decode("cp1252", errors="replace")

    def take(self, count: int) -> Any:
        """So many bytes or, if it was saved as text, lines."""
        if self.order:
            taken: Any = self.file.read(count)
        else:
            taken = [line for _, line in zip(range(count), self.file, strict=False)]
        if len(taken) != count:
            raise EOFError("it ends inside an object")
        return taken

    def numbers(self, kind: str, count: int) -> np.ndarray:
        if not self.order:
            return np.array([*map(_number, self.take(count))])
        stored = np.frombuffer(self.take(count * struct.calcsize(kind)), self.order + kind)
        return stored.astype(float) if kind == "d" else np.where(stored == _NA, np.nan, stored)

    def integer(self) -> int:
        stored = struct.unpack(self.order + "i", self.take(4)) if self.order else self.take(1)
        return int(stored[0])

    def chars(self, count: int) -> bytes:
        if self.order:
            return bytes(self.take(count))
        line: bytes = self.take(1)[0].rstrip(b"\r\n")
        return line.replace(rb"\?", b"?").decode("unicode_escape").encode("latin1")

    def text(self) -> str | None:
        flags, count = self.integer(), self.integer()
        return (
            None
            if count == -1
            else self.decoded(self.chars(count), flags & (_IS_LATIN1 | _IS_UTF8))
        )

    def grow(self, size: int) -> None:
        self.expanded += max(size, 0)
        self.allowance.check(self.expanded)

    def item(self, flags: int | None = None) -> RObject:
        flags = self.integer() if flags is None else flags
        kind, item = flags & 255, RObject()
        if kind == _REFERENCE:
            return self.references[(flags >> 8 or self.integer()) - 1]
        if kind in _PAIRS:
            members = self.pairs(flags)
            return RObject(members) if kind == _PAIR else item
        if kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK_POINTER, *_PACKAGES):
            self.references.append(item)
        if kind == _COMPACT:
            item = self.expand(self.item().value[0].value, self.item().value)
        else:
            item.value, item.is_integer = self.value(kind), kind == _INTEGER
        if flags & _HAS_ATTRIBUTES or kind in (_COMPACT, _ENVIRONMENT):
            item.attributes = self.item().value or {}
        return item

    def pairs(self, flags: int) -> dict[Any, RObject]:
        """By name, or else by position. A loop, as a workspace may hold thousands."""
        members: dict[Any, RObject] = {}
        while flags & 255 in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            name = self.item().value if flags & _HAS_TAG else None
            members[name or len(members)] = self.item()
            flags = self.integer()
        return members | {len(members): self.item(flags)}

    def value(self, kind: int) -> Any:
        if kind in (_INTEGER, _DOUBLE):
            return self.numbers("d" if kind == _DOUBLE else "i", self.integer())
        if kind == _LOGICAL:
            values = self.numbers("i", self.integer())
            words = np.where(np.isnan(values), np.array(None), np.where(values, "TRUE", "FALSE"))
            return values if np.isnan(values).all() else words
        if kind == _SYMBOL:
            return self.text()
        if kind == _TEXT:
            return np.array([self.text() for _ in range(self.integer())], object)
        if kind in (_LIST, _EXPRESSION):
            self.grow(_ITEM_BYTES * (count := self.integer()))
            return [self.item() for _ in range(count)]
        self.pass_over(kind)
        return None

    def expand(self, form: str, state: Any) -> RObject:
        """A vector that R stored in another form."""
        if form in ("compact_intseq", "compact_realseq"):
            count, start, step = state
            self.grow(8 * int(count))  # R stores 1:2e9 as three numbers
            return RObject(start + step * np.arange(count), is_integer=form == "compact_intseq")
        if form == "deferred_string":
            distinct, places = np.unique(state[0].value, return_inverse=True)
            self.grow(_ITEM_BYTES // 10 * len(distinct))
            penalty = np.inf if state[0].is_integer else state[1].value[0]  # R never writes 1e+05L
            return RObject(np.array([_as_character(x, penalty) for x in distinct], object)[places])
        if form.startswith("wrap_"):
            return RObject(state[0].value, is_integer=state[0].is_integer)
        # arrow's lazy columns store the plain vector.
        return RObject(
            state if form.startswith("arrow::") and isinstance(state, np.ndarray) else None
        )

    def pass_over(self, kind: int) -> None:
        if kind in (_ENVIRONMENT, _BYTECODE, *_PACKAGES):
            self.integer()  # a lock, a count or a zero
        if kind == _RAW:
            self.take(self.integer())
        elif kind == _COMPLEX:
            self.numbers("d", 2 * self.integer())
        elif kind in _BUILTINS:
            self.chars(self.integer())
        elif kind == _BYTECODE:
            self.code(kind)
        elif kind in _PACKAGES:
            self.value(_TEXT)
        elif kind in (_ENVIRONMENT, _POINTER):
            for _ in range(3 if kind == _ENVIRONMENT else 2):
                self.item()
        elif kind not in (_WEAK_POINTER, _S4, *_CONSTANTS):
            raise ValueError(f"R has no object of type {kind}")

    def code(self, kind: int) -> None:
        """Pass over compiled code, or one of its constants."""
        while kind in _CALLS:
            if kind in (_SHARED_CALL, _NEW_SHARED_CALL):
                self.integer()
                if kind == _SHARED_CALL:
                    return
                kind = self.integer()
            for _ in range(1 + (kind in _CALLS_WITH_ATTRIBUTES)):
                self.item()
            self.code(self.integer())
            kind = self.integer()
        self.item()
        for _ in range(self.integer() if kind == _BYTECODE else 0):
            self.code(self.integer())


def _number(line: bytes) -> float:
    if b"x" in line:
        return float.fromhex(line.decode())
    return np.nan if line.startswith(b"NA") else float(line)


def _as_character(number: float, penalty: float) -> str | None:
    fixed = np.format_float_positional(number, 15, fractional=False, trim="-")
    scientific = np.format_float_scientific(number, 14, trim="-")
    shown = scientific if len(fixed) > len(scientific) + penalty else fixed
    return None if np.isnan(number) else shown
