"""Dates, times and time zones as R counts and names them."""

import datetime
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from ..._input.types import Floats


def in_zone(utc: pd.DatetimeIndex, zone: str, offsets: Floats) -> pd.DatetimeIndex:
    """On R's wall clock, which is `offsets` seconds ahead. The zone's name may be R's own."""
    wall_clock = utc + pd.to_timedelta(offsets, unit="s")
    known = offsets[~np.isnan(offsets)]
    usual = datetime.timezone(datetime.timedelta(seconds=known[0] if known.size else 0))
    for candidate in _named(zone), usual:
        if candidate is not None:
            local = utc.tz_localize("UTC").tz_convert(candidate)
            if (local.tz_localize(None) == wall_clock)[utc.notna()].all():
                return local
    return wall_clock


def _named(zone: str) -> datetime.tzinfo | None:
    try:
        return datetime.UTC if zone == "UTC" else zoneinfo.ZoneInfo(zone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_for_r(times: "pd.Series[Any]") -> str:
    zone = times.dt.tz
    # zoneinfo, pytz and dateutil each keep the name in a place of their own.
    for attribute in "key", "zone", "_filename":
        name = str(getattr(zone, attribute, None) or "").rpartition("zoneinfo/")[2]
        if _named(name):
            return name
    offsets = {time.utcoffset() for time in times.dropna()} if zone else set()
    if len(offsets) != 1 or not (minutes := round(offsets.pop().total_seconds() / 60)):
        return "UTC"
    # POSIX counts hours west of Greenwich, so its sign is the opposite of ISO's.
    (hours, rest), (iso, posix) = divmod(abs(minutes), 60), "+-" if minutes > 0 else "-+"
    if not rest and _named(name := f"Etc/GMT{posix}{hours}"):
        return name
    return f"<{iso}{hours:02}{rest:02}>{posix}{hours:02}:{rest:02}"


def as_timestamps(column: "pd.Series[Any]") -> "pd.Series[Any] | None":
    """NumPy's, Arrow's or Python's dates in one form; None for anything else."""
    if column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype):
        return column
    if column.dtype.kind != "M" and pd.api.types.infer_dtype(column) not in ("date", "datetime"):
        return None
    stamps: list[Any] = [pd.NaT if pd.isna(value) else pd.Timestamp(value) for value in column]
    zones = {str(stamp.tzinfo) for stamp in stamps if stamp is not pd.NaT}
    return pd.Series(pd.to_datetime(stamps, utc=len(zones) > 1), column.index)
