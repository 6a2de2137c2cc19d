"""R's vectors as columns: numbers, text, factors and dates."""

from typing import Any

import numpy as np
import pandas as pd
from dateutil import tz
from rdata.parser import CharFlags, RObject, RObjectType

from ..._input.calendars import DAY, from_seconds, period_ends
from .limits import RefusedError

NUMBERS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)
PER_YEAR = {"yearmon": 12, "yearqtr": 4}


def pairs(node: RObject | None) -> dict[str, RObject]:
    """A pairlist by name: an object's attributes, or the objects of an rda file."""
    found = {}
    while node is not None and node.info.type == RObjectType.LIST:
        if node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            found[_string(symbol.value) or ""] = node.value[0]
        node = node.value[1]
    return found


def strings(vector: RObject | None) -> list[Any]:
    """A character vector's texts, with None for NA. Any other object has none."""
    if vector is None or vector.info.type != RObjectType.STR:
        return []
    distinct = {id(item): item for item in vector.value}
    texts = {key: _string(item) for key, item in distinct.items()}
    return [texts[id(item)] for item in vector.value]


def classes(item: RObject) -> list[str]:
    return strings(pairs(item.attributes).get("class"))


def column(vector: RObject) -> np.ndarray | pd.Index:
    if vector.info.type == RObjectType.STR:
        return np.array(strings(vector), dtype=object)
    if vector.info.type not in NUMBERS:
        raise RefusedError(
            "a column is a list or another R object that is not numbers, text or dates. Drop it; "
            "if it is POSIXlt, convert it with as.POSIXct()."
        )
    attributes, kinds = pairs(vector.attributes), classes(vector)
    values = numbers(vector)
    if "factor" in kinds:
        levels = np.array([None, *strings(attributes["levels"])], dtype=object)
        return np.asarray(levels[np.nan_to_num(values).astype(int)])
    if "Date" in kinds:
        return from_seconds(np.floor(values) * DAY)
    if "POSIXct" in kinds:
        return instants(values, attributes.get("tzone"))
    if "integer64" in kinds:  # the bits of an integer, kept in a double
        whole = values.view(np.int64)
        return _with_gaps(np.ma.masked_equal(whole, np.iinfo(np.int64).min))
    for kind in PER_YEAR.keys() & kinds:
        return period_ends(values, PER_YEAR[kind])
    return values


def numbers(vector: RObject) -> np.ndarray:
    values = _with_gaps(vector.value)
    # R's NA is a signalling NaN, on which NumPy would warn.
    return values if "integer64" in classes(vector) else _quiet(values)


def instants(seconds: np.ndarray, zone: RObject | None) -> pd.DatetimeIndex:
    """Times in their own zone. With none they are in this machine's, as R shows them."""
    name = next(iter(strings(zone)), None)
    return from_seconds(seconds).tz_localize("UTC").tz_convert(name or tz.gettz())


def _with_gaps(values: np.ndarray) -> np.ndarray:
    if np.ma.is_masked(values):
        return np.asarray(np.ma.filled(values.astype(float), np.nan))
    return np.asarray(values)


def _quiet(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values


def _string(item: RObject) -> str | None:
    stored: bytes | None = item.value
    if stored is None:
        return None
    if not item.info.gp & CharFlags.LATIN1:
        try:
            return stored.decode()
        except UnicodeError:
            pass  # unmarked text from Windows
    return stored.decode("cp1252", errors="replace")
