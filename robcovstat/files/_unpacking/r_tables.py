"""The tables in R's rds and rda files: data frames, matrices, xts, zoo and ts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from rdata.parser import RObject, RObjectType

from ..._input.calendars import from_seconds, period_ends
from .limits import Allowance, RefusedError
from .r_parser import parse
from .r_vectors import NUMBERS, PER_YEAR, classes, column, instants, numbers, pairs, strings

# A ts with no calendar counts from 1.
_EARLIEST_YEAR = 1000


def read_r(data: bytes, allowance: Allowance) -> list[pd.DataFrame]:
    saved = parse(data, allowance).object
    tables = list(_tables(saved))
    if not tables:
        kind = f" (its class is {classes(saved)[0]})" if classes(saved) else ""
        raise RefusedError(
            f"it is an R file with no data frame, matrix, xts, zoo or ts{kind}. Convert it with "
            "as.data.frame(), and save that."
        )
    return tables


def _tables(item: RObject) -> Iterator[pd.DataFrame]:
    attributes, kind = pairs(item.attributes), item.info.type
    if kind == RObjectType.LIST:  # the objects of an rda file
        for member in pairs(item).values():
            yield from _tables(member)
    elif "data.frame" in classes(item):
        yield _data_frame(item)
    elif kind == RObjectType.VEC and not classes(item):
        for member in item.value:
            yield from _tables(member)
    elif kind in (*NUMBERS, RObjectType.STR) and _is_table(attributes):
        yield _labelled(_matrix(item, "V"), _row_labels(attributes))


def _is_table(attributes: dict[str, RObject]) -> bool:
    if "dim" in attributes:
        return len(attributes["dim"].value) == 2
    return "index" in attributes or "tsp" in attributes


def _data_frame(item: RObject) -> pd.DataFrame:
    attributes = pairs(item.attributes)
    blocks = [
        _matrix(vector, name)
        if "dim" in pairs(vector.attributes)
        else pd.DataFrame({name or "": column(vector)})
        for name, vector in zip(strings(attributes.get("names")), item.value, strict=True)
    ]
    frame = pd.concat(blocks, axis=1) if blocks else pd.DataFrame()
    return _labelled(frame, strings(attributes.get("row.names")))


def _matrix(item: RObject, stem: str) -> pd.DataFrame:
    attributes = pairs(item.attributes)
    values = np.asarray(column(item))
    rows = attributes["dim"].value[0] if "dim" in attributes else len(values)
    values = values.reshape((rows, -1 if rows else 0), order="F")
    width = values.shape[1]
    numbered = [stem] if width == 1 else [f"{stem}{k + 1}" for k in range(width)]
    return pd.DataFrame(values, columns=_dimnames(attributes, 1) or numbered)


def _dimnames(attributes: dict[str, RObject], axis: int) -> list[str]:
    names = attributes["dimnames"].value if "dimnames" in attributes else []
    return strings(names[axis]) if axis < len(names) else []


def _labelled(frame: pd.DataFrame, labels: list[str] | np.ndarray | pd.Index) -> pd.DataFrame:
    if not len(labels):
        return frame
    name = "Date" if isinstance(labels, pd.DatetimeIndex) else ""
    return pd.concat([pd.DataFrame({name: labels}), frame], axis=1)


def _row_labels(attributes: dict[str, RObject]) -> list[str] | np.ndarray | pd.Index:
    if "xts" in strings(attributes.get("class")):
        return _xts_index(attributes)
    if "index" in attributes:
        return column(attributes["index"])
    if "tsp" in attributes:
        start, end, per_year = attributes["tsp"].value
        if per_year in (1, 2, 4, 12) and start >= _EARLIEST_YEAR:
            steps = np.arange(round((end - start) * per_year) + 1)
            return period_ends(start + steps / per_year, int(per_year))
    return _dimnames(attributes, 0)


def _xts_index(attributes: dict[str, RObject]) -> pd.DatetimeIndex:
    """xts keeps seconds whatever the index's class. Old versions describe it on the object."""
    described = attributes | pairs(attributes["index"].attributes)
    kinds = strings(described.get("tclass") or described.get(".indexCLASS"))
    seconds = numbers(attributes["index"])
    zone = described.get("tzone") or described.get(".indexTZ")
    if not {"Date", *PER_YEAR}.intersection(kinds):
        return instants(seconds, zone)
    # Midnight may be that of any zone, so take the nearest one.
    days = from_seconds(seconds).round("D")
    for kind in PER_YEAR.keys() & kinds:
        return period_ends(days.year + (days.month - 1) / 12, PER_YEAR[kind])
    return days
