"""An index read as dates, in any spelling that needs no guess."""

import numpy as np
import pandas as pd

from .clock import Clock

_FORMATS = {
    r"(1[89]|2\d)\d{6}": "%Y%m%d",
    r"(1[89]|2\d)\d{4}": "%Y%m",
    r"\d{4}-\d\d(-\d\d([ T].+)?)?": "ISO8601",
}
_OFFSET = r"(?:(?<=:\d\d)|(?<=\.\d{3})|(?<=\.\d{6})|(?<=\.\d{9})) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"


def clock_of(index: pd.Index | None) -> Clock | None:
    """None unless the index is made of dates."""
    if index is None or isinstance(index, pd.RangeIndex | pd.MultiIndex):
        return None
    if isinstance(index, pd.PeriodIndex):
        starts, ends = index.to_timestamp(how="start"), index.to_timestamp(how="end")
        within_a_day = (ends - starts).max() < pd.Timedelta(hours=23)
        return Clock(starts if within_a_day else ends.normalize())
    if isinstance(index, pd.DatetimeIndex):
        return Clock.of(index)
    return _from_text(index.astype(str))


def _from_text(text: pd.Index) -> Clock | None:
    """Arrow's and Python's dates come this way too, as their text keeps each row's offset."""
    form = next((f for pattern, f in _FORMATS.items() if text.str.fullmatch(pattern).all()), None)
    if form is None:
        return None
    bare = text.str.replace(_OFFSET, "", regex=True)
    local = pd.DatetimeIndex(pd.to_datetime(bare, format=form, errors="coerce"))
    if local.hasnans:
        return None
    if not np.all(bare != text):
        return Clock(local)
    spelled = text.str.replace(r" ?UTC$", "Z", regex=True)
    return Clock(local, pd.DatetimeIndex(pd.to_datetime(spelled, format=form, utc=True)))
