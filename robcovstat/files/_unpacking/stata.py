"""Stata's dta files."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._input.calendars import DAY, from_seconds, period_ends
from .limits import RefusedError

_DATE_FORMAT = re.compile(r"%-?(?:t([cCdwmqhyb])|d)")
_PER_YEAR = {"m": 12, "q": 4, "h": 2}
_DAYS_FROM_1960_TO_1970 = 3653


def read_stata(data: bytes) -> pd.DataFrame:
    # pandas would date a month by its first day, and refuse labels that repeat.
    reader: Any = pd.read_stata(
        io.BytesIO(data), convert_dates=False, convert_categoricals=False, iterator=True
    )
    with reader:
        frame, labels = reader.read(), reader.value_labels()
        # pandas has no public way to a column's format or the name of its labels.
        described = zip(frame.items(), reader._fmtlist, reader._lbllist, strict=True)
    columns = {}
    for (name, values), form, label_name in described:
        if date := _DATE_FORMAT.match(form):
            columns[name] = pd.Series(_dates(values.to_numpy(float), date[1] or "d", name))
        else:
            columns[name] = _labelled(values, labels.get(label_name, {}))
    return pd.DataFrame(columns)


def _labelled(values: pd.Series, labels: dict[int, str]) -> pd.Series:
    """Names in place of codes, unless the labels only remark on a few numbers."""
    if labels and values.dropna().isin(labels.keys()).all():
        return values.map(labels)
    return values


def _dates(counts: np.ndarray, unit: str, name: str) -> pd.DatetimeIndex:
    """Stata counts each unit from the start of 1960, except years."""
    if unit == "d":
        return from_seconds((np.floor(counts) - _DAYS_FROM_1960_TO_1970) * DAY)
    if unit == "c":
        return from_seconds(counts / 1000 - _DAYS_FROM_1960_TO_1970 * DAY)
    if unit == "w":
        # Each year has 52 weeks from 1 January, and the last takes the days left over.
        years, week = np.divmod(counts + 1, 52)
        return pd.DatetimeIndex(period_ends(1959 + years, 1) + pd.to_timedelta(7 * week, "D"))
    if unit == "y":
        return period_ends(counts, 1)
    if unit in _PER_YEAR:
        return period_ends(1960 + counts / _PER_YEAR[unit], _PER_YEAR[unit])
    needs, function = ("a business calendar", "dofb") if unit == "b" else ("leap seconds", "cofC")
    raise RefusedError(
        f"column {name!r} has Stata's format %t{unit}, which depends on {needs} that the file does "
        f"not hold. Convert it in Stata with {function}()."
    )
