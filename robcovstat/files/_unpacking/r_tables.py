"""The tables in R's rds and rda files: data frames, matrices, xts, zoo, ts and timeSeries."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._input.calendars import PLAIN_CLASSES, from_class, from_seconds, period_ends, r_zone
from ..._input.date_labels import has_date_name
from ..._input.messages import warn
from .limits import Allowance, RefusedError
from .r_parser import RObject, parse

# A ts with no calendar counts from 1.
_EARLIEST_YEAR = 1000
_CLOCK_FIELDS = ("second", "minute", "hour", "day", "month", "year")


def read_r(data: bytes, allowance: Allowance, encoding: str | None) -> list[pd.DataFrame]:
    saved = parse(data, allowance, encoding)
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
        if tables := list(_tables(saved)):
            return tables
    kind = f" (its class is {saved['class'][0]})" if len(saved["class"]) else ""
    raise RefusedError(
        f"it is an R file with no data frame, matrix or time series{kind}. Convert it with "
        "as.data.frame(), and save that."
    )


def _tables(item: RObject) -> Iterator[pd.DataFrame]:
    if isinstance(item.value, np.ndarray):
        if len(item["dim"]) == 2 or {"index", "tsp"} & item.attributes.keys():
            values = _column(item)
            table = _matrix(item, item.value if values is None else values, "V")
            yield _labelled(table, _row_labels(item))
    elif isinstance(item.value, list) and "data.frame" in item["class"]:
        yield _data_frame(item)
    elif isinstance(item.value, list | dict) and not len(item["class"]):
        for member in item.value.values() if isinstance(item.value, dict) else item.value:
            yield from _tables(member)


def _data_frame(item: RObject) -> pd.DataFrame:
    blocks, coded = [], {}
    for name, vector in zip(item["names"], item.value, strict=True):
        values, kinds = _column(vector), [k for k in vector["class"] if k not in PLAIN_CLASSES]
        if values is None:
            what = f"has R's class {kinds[0]}" if kinds else "is not numbers, text or dates"
            warn(f"column {name!r} {what}, and was left out. To keep it, convert it in R.")
            continue
        blocks.append(_matrix(vector, values, name or ""))
        if kinds and values.dtype.kind not in "mM":
            coded[name] = kinds[0], pd.to_numeric(pd.Series(values).unique(), errors="coerce")
    frame = pd.concat(blocks, axis=1) if blocks else pd.DataFrame()
    # Where dates repeat, the table is long, and such codes name its assets.
    # With no dates it is a sample, whose labelled numbers are answers.
    dates = [days for _, days in frame.items() if days.dtype.kind == "M"]
    if all(days.is_unique for days in dates):
        for name, (kind, numbers) in coded.items():
            if pd.notna(numbers).mean() >= 0.5 and (dates or not kind.startswith("haven")):
                warn(f"column {name!r} has R's class {kind}, and was read as plain numbers.")
    return _labelled(_with_times_of_day(frame), _row_names(np.asarray(item["row.names"]), frame))


def _row_names(names: np.ndarray, frame: pd.DataFrame) -> Any:
    """Whole numbers mostly count the rows. They are kept if they are dates, and no column is."""
    if names.dtype == object:
        return names
    if len(names) != len(frame) or len(names) < 3 or not (names >= _EARLIEST_YEAR).all():
        return ()
    if any(x.dtype.kind in "MO" or has_date_name(name) for name, x in frame.items()):
        return ()
    texts = pd.Index(names.astype(np.int64).astype(str))
    form = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d"}.get(len(texts[0]))
    years = pd.to_datetime(texts, format=form, errors="coerce").year if form else np.zeros(1)
    return texts.to_numpy(object) if ((years >= 1800) & (years < 2100)).all() else ()


def _with_times_of_day(frame: pd.DataFrame) -> pd.DataFrame:
    """A time of day joins its date. Any other length of time is left out."""
    columns = [column for _, column in frame.items()]
    dated = [k for k, column in enumerate(columns) if column.dtype.kind == "M"]
    spans = [k for k, column in enumerate(columns) if column.dtype.kind == "m"]
    days = [k for k in dated if columns[k].equals(columns[k].dt.normalize())]
    for k in spans:
        is_clock = len(spans) == 1 and (columns[k].dt.days == 0).all()
        if is_clock and days:
            day = columns[days[0]].dt
            frame.isetitem(days[0], (day.tz_localize(None) + columns[k]).dt.tz_localize(day.tz))
        elif is_clock and not dated:  # the dates may be text
            frame.isetitem(k, (columns[k] + pd.Timestamp(0)).dt.strftime("%H:%M:%S.%f").array)
            return frame
        else:
            warn(f"column {columns[k].name!r} holds lengths of time, and was left out.")
    return frame.take([k for k in range(len(columns)) if k not in spans], axis=1)


def _column(vector: RObject) -> Any:
    """None for a list, or for numbers of a class whose meaning is not known."""
    kinds, values = [*vector["class"]], vector.value
    if "timeDate" in kinds:
        return _instants(vector["Data"], vector["FinCenter"])
    if "POSIXlt" in kinds:
        parts = dict(zip(_CLOCK_FIELDS, (part.value for part in values), strict=False))
        parts |= {"month": parts["month"] + 1, "year": parts["year"] + 1900}
        wall = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts), errors="coerce"))
        is_summer = np.resize(values[8].value > 0, len(wall))
        return wall.tz_localize(r_zone(vector["tzone"]), is_summer, "shift_forward")
    if not isinstance(values, np.ndarray):
        return None
    if values.dtype == object:
        return np.where(pd.Index(values).isin(list(vector["na_values"])), np.array(None), values)
    if "factor" in kinds:
        return np.array([None, *vector["levels"]], object)[np.nan_to_num(values).astype(int)]
    if "POSIXct" in kinds:
        return _instants(values, vector["tzone"])
    if "haven_labelled_spss" in kinds:
        low, high = vector["na_range"] if len(vector["na_range"]) else (np.inf, -np.inf)
        is_declared = np.isin(values, vector["na_values"]) | ((low <= values) & (values <= high))
        values, kinds = np.where(is_declared, np.nan, values), ["haven_labelled"]
    if not PLAIN_CLASSES.issuperset(kinds):
        return from_class(kinds, values, vector["units"], vector["origin"])
    return np.where(np.isnan(values), np.nan, values)  # a quiet NaN, for later steps


def _instants(seconds: np.ndarray, zone: Any) -> pd.DatetimeIndex:
    return from_seconds(seconds).tz_localize("UTC").tz_convert(r_zone(zone))


def _matrix(item: RObject, values: Any, stem: str) -> pd.DataFrame:
    if len(item["dim"]) < 2:
        return pd.DataFrame({stem: values})
    rows = int(item["dim"][0])
    values = np.asarray(values).reshape((rows, -1 if rows else 0), order="F")
    width = values.shape[1]
    numbered = [stem] if width == 1 else [f"{stem}{k + 1}" for k in range(width)]
    names = zip(_dimnames(item, 1) or numbered, numbered, strict=True)
    return pd.DataFrame(values, columns=[name or number for name, number in names])


def _dimnames(item: RObject, axis: int) -> list[str | None]:
    names = item["dimnames"][axis].value if axis < len(item["dimnames"]) else None
    return [] if names is None else [*names]


def _labelled(frame: pd.DataFrame, labels: Any) -> pd.DataFrame:
    if labels is None or not len(labels):
        return frame
    name = "Date" if isinstance(labels, pd.DatetimeIndex) else ""
    return pd.concat([pd.DataFrame({name: labels}), frame], axis=1)


def _row_labels(item: RObject) -> Any:
    if "xts" in item["class"]:
        return _xts_index(item)
    if "timeSeries" in item["class"] and len(item["positions"]) and "counts" not in item["format"]:
        return _instants(item["positions"], item["FinCenter"])
    if "index" in item.attributes:
        return _column(item.attributes["index"])
    if len(item["tsp"]):
        start, end, per_year = item["tsp"]
        if per_year in (1, 2, 4, 12) and start >= _EARLIEST_YEAR:
            steps = np.arange(round((end - start) * per_year) + 1)
            return period_ends(start + steps / per_year, int(per_year))
    return _dimnames(item, 0)


def _xts_index(item: RObject) -> Any:
    """xts keeps seconds whatever the index's class. Old versions describe it on the object."""
    index = RObject(item["index"], item.attributes | item.attributes["index"].attributes)
    kinds = [*index["tclass"]] or [*index[".indexCLASS"]]
    if "Date" in kinds:  # R takes the day in UTC, whatever the zone
        return from_seconds(index.value).floor("D")
    if not {"yearmon", "yearqtr"}.intersection(kinds):
        return _instants(index.value, [*index["tzone"], *index[".indexTZ"]])
    # A period starts at a midnight that may be that of any zone, so take the nearest one.
    days = from_seconds(index.value).round("D")
    return from_class(kinds, days.year + (days.month - 1) / 12)
