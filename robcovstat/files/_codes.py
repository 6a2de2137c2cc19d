"""The option `missing`: the numbers and words that stand for no value."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._input.messages import listing
from ._numbers import is_number

_Some: TypeAlias = float | str | Iterable[float | str]
Missing: TypeAlias = _Some | Mapping[Any, _Some] | None


class Codes(NamedTuple):
    numbers: tuple[float, ...] = ()
    texts: frozenset[str] = frozenset()

    @classmethod
    def of(cls, given: Any) -> "Codes":
        """A number is a code however it is spelled, in the option or in the file."""
        each = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        if any(isinstance(x, bool) or not isinstance(x, str | Real) for x in each):
            raise TypeError(
                "missing must be a number or a word, a list of them, or a dict of either by "
                f"column; got {given!r:.60}."
            )
        texts = [x.strip() if isinstance(x, str) else f"{float(x):.15g}" for x in each]
        numbers = []
        for text in filter(is_number, texts):
            try:
                numbers.append(float(text.replace("−", "-")))
            except ValueError:
                raise ValueError(f"missing must spell {text!r} as a plain number.") from None
        # A typed file may hold a code in single precision.
        with np.errstate(over="ignore"):
            return cls((*numbers, *np.array(numbers, np.float32).tolist()), frozenset(texts))


class MissingCodes:
    """For all columns, or by column. In a mapping, the key None is for all."""

    def __init__(self, missing: Missing = None) -> None:
        given = (
            missing if isinstance(missing, Mapping) else {None: () if missing is None else missing}
        )
        self._own = {name: Codes.of(codes) for name, codes in given.items()}
        self.common = self._own.pop(None, Codes())

    def __bool__(self) -> bool:
        return bool(self._own or self.common.texts)

    @property
    def texts(self) -> frozenset[str]:
        return self.common.texts.union(*(codes.texts for codes in self._own.values()))

    def check_names(self, names: Iterable[Hashable]) -> None:
        known = list(names)
        if unknown := self._own.keys() - set(known):
            raise ValueError(
                f"missing names {listing(unknown)}, but the columns are {listing(known, 20)}."
            )

    def of(self, name: Hashable) -> Codes:
        own = self._own.get(name)
        if own is None:
            return self.common
        return Codes(self.common.numbers + own.numbers, self.common.texts | own.texts)
