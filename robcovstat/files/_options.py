"""What the caller has settled about a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .._input.messages import listing
from .._input.options import choice, flag, integer
from ._codes import Missing

EVERY_COLUMN = "*"


@dataclass(frozen=True)
class Options:
    prices: bool | None = None
    percent: bool | None = None
    table: int = 0
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    columns: str | tuple[str, str] | None = None
    date: str | Literal[False] | None = None
    header: int | Literal[False] | None = None
    transpose: bool = False
    ignore: str | Sequence[str] | None = None
    missing: Missing = None

    def __post_init__(self) -> None:
        for name in ("prices", "percent", "dayfirst"):
            if getattr(self, name) is not None:
                flag(getattr(self, name), name)
        flag(self.transpose, "transpose")
        choice(self.decimal, "decimal", (None, ".", ","))
        if self.columns is not None and len(self.named) not in (1, 2):
            raise ValueError(
                f"columns must be one name, or two names, (asset, value); got {self.columns!r}."
            )
        if self.date is not False and not isinstance(self.date, str | None):
            raise ValueError(f"date must be a column's name, or False; got {self.date!r}.")
        if self.header is False and self.date is not False:
            raise ValueError("header=False is for a table with no dates. See date=False.")
        if self.header is not None and self.header is not False:
            integer(self.header, "header, a line counted from 1,", 1)

    @property
    def named(self) -> tuple[str, ...]:
        """The value's column, after the asset's if that is given."""
        if self.columns is None:
            return ()
        return (self.columns,) if isinstance(self.columns, str) else tuple(self.columns)

    def ignored(self, names: dict[int, str]) -> list[int]:
        """Where the columns stand that are not data."""
        given = [self.ignore] if isinstance(self.ignore, str) else self.ignore or ()
        return [position(name, names, "ignore") for name in given]


def position(name: str, names: dict[int, str], option: str) -> int:
    """Where the column that an option names stands."""
    for k, each in names.items():
        if each == name:
            return k
    raise ValueError(f"{option} must name a column of {listing(names.values(), 20)}; got {name!r}.")
