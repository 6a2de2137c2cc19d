"""Labels as built-in values, and as JSON that remembers their types."""

import datetime
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

PlainLabels: TypeAlias = tuple[list[Any], list[Any]] | None  # the labels, and their levels' names

_READERS: dict[str, Callable[..., object]] = {
    "timestamp": lambda text, zone: pd.Timestamp(text, tz=zone),
    "date": datetime.date.fromisoformat,
    "period": pd.Period,
    "timedelta": pd.Timedelta,
    "bytes": bytes.fromhex,
    "tuple": lambda *items: tuple(map(_decoded, items)),
}


def plain_labels(labels: pd.Index | None) -> PlainLabels:
    return None if labels is None else (labels.tolist(), list(labels.names))


def index_of(plain: PlainLabels) -> pd.Index | None:
    if plain is None:
        return None
    labels, names = plain
    return pd.Index(labels, tupleize_cols=len(names) > 1).set_names(names)


def to_json(plain: PlainLabels) -> list[list[object]] | None:
    return None if plain is None else [[_encoded(label) for label in part] for part in plain]


def from_json(stored: list[list[object]] | None) -> PlainLabels:
    if stored is None:
        return None
    labels, names = ([_decoded(label) for label in part] for part in stored)
    return labels, names


def _encoded(label: object) -> object:
    """Text and numbers stand for themselves. Others are lists that start with their kind."""
    match label:
        case None | str() | int() | float():
            return label
        case np.number() | np.bool_():
            return label.item()
        case tuple():
            return ["tuple", *map(_encoded, label)]
        case datetime.datetime():
            return ["timestamp", label.isoformat(), getattr(label.tzinfo, "key", None)]
        case datetime.date():
            return ["date", label.isoformat()]
        case pd.Period():
            return ["period", str(label), label.freqstr]
        case datetime.timedelta():
            return ["timedelta", str(pd.Timedelta(label))]
        case bytes():
            return ["bytes", label.hex()]
    raise TypeError(
        f"A label of type {type(label).__name__}, such as {label!r}, cannot be saved. Give the "
        "columns text or numbers as names, or pickle the fit."
    )


def _decoded(stored: object) -> object:
    return _READERS[stored[0]](*stored[1:]) if isinstance(stored, list) else stored
