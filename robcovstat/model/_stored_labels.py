"""Labels as built-in values, and as JSON that remembers their types."""

import contextlib
import datetime
import json
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

PlainLabels: TypeAlias = tuple[list[Any], list[Any]] | None  # the labels, and their levels' names

_READERS: dict[str, Callable[..., object]] = {
    "timestamp": lambda text, zone: pd.Timestamp(text, tz=zone) if zone else pd.Timestamp(text),
    "date": datetime.date.fromisoformat,
    "period": pd.Period,
    "timedelta": pd.Timedelta,
    "bytes": bytes.fromhex,
    "interval": lambda left, right, closed: pd.Interval(_decoded(left), _decoded(right), closed),
    "tuple": lambda *items: tuple(map(_decoded, items)),
}


def plain_labels(labels: pd.Index | None) -> PlainLabels:
    return None if labels is None else (labels.tolist(), list(labels.names))


def index_of(plain: PlainLabels) -> pd.Index | None:
    if plain is None:
        return None
    labels, names = plain
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    index = pd.Index(labels, tupleize_cols=False)
    if not all(map(_same, labels, index)):  # one type for all would round a number, or lose a None
        index = pd.Index(labels, dtype=object, tupleize_cols=False)
    return index.set_names(names)


def to_json(plain: PlainLabels) -> list[list[object]] | None:
    return None if plain is None else [[_checked(label) for label in part] for part in plain]


def from_json(stored: list[list[object]] | None) -> PlainLabels:
    if stored is None:
        return None
    labels, names = ([_decoded(label) for label in part] for part in stored)
    return labels, names


def _checked(label: object) -> object:
    """A label is stored only if it reads back as itself."""
    with contextlib.suppress(TypeError, ValueError, KeyError):
        stored = _encoded(label)
        if _same(label, _decoded(json.loads(json.dumps(stored)))):
            return stored
    raise TypeError(
        f"A label of type {type(label).__name__}, such as {label!r}, cannot be saved. Give the "
        "columns and groups text or numbers as names, or pickle the fit."
    )


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) and isinstance(second, tuple):
        return all(map(_same, first, second))
    if pd.isna(first) is True or pd.isna(second) is True:
        return str(first) == str(second)
    return bool(first == second)


def _zone_name(zone: datetime.tzinfo | None) -> str | None:
    """As zoneinfo, pytz or dateutil keeps it. A fixed offset needs none."""
    if from_file := str(getattr(zone, "_filename", "")).partition("zoneinfo/")[2]:
        return f"dateutil/{from_file}"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def _encoded(label: object) -> object:
    """Text and numbers stand for themselves. Others are lists that start with their kind."""
    match label:
        case None | str() | int() | float():
            return label
        case datetime.timedelta() | np.timedelta64():
            return ["timedelta", str(pd.Timedelta(label))]
        case np.number() | np.bool_():
            return label.item()
        case tuple():
            return ["tuple", *map(_encoded, label)]
        case datetime.datetime():
            return ["timestamp", label.isoformat(), _zone_name(label.tzinfo)]
        case datetime.date():
            return ["date", label.isoformat()]
        case pd.Period():
            return ["period", str(label), label.freqstr]
        case pd.Interval():  # as pd.cut labels its groups
            return ["interval", _encoded(label.left), _encoded(label.right), label.closed]
        case bytes():
            return ["bytes", label.hex()]
    raise TypeError(label)


def _decoded(stored: object) -> Any:
    return _READERS[stored[0]](*stored[1:]) if isinstance(stored, list) else stored
