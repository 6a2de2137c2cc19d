"""Dates from the counts that R and Stata store."""

import numpy as np
import numpy.typing as npt
import pandas as pd

DAY = 86_400
_MISSING = np.datetime64("NaT", "us")


def from_seconds(seconds: npt.ArrayLike) -> pd.DatetimeIndex:
    """Seconds since 1970, to the microsecond, which is all that a double holds of them."""
    micro = np.round(np.asarray(seconds, float) * 1e6)
    known = np.isfinite(micro)
    stamps = np.where(known, micro, 0).astype(np.int64).astype("datetime64[us]")
    return pd.DatetimeIndex(np.where(known, stamps, _MISSING))


def period_ends(years: npt.ArrayLike, per_year: int) -> pd.DatetimeIndex:
    """The last day of each period, given its start in years: 2021.25 starts a second quarter."""
    periods = np.round((np.asarray(years, float) - 1970) * per_year)
    known = np.isfinite(periods)
    following = (np.where(known, periods, 0).astype(np.int64) + 1) * (12 // per_year)
    ends = following.astype("datetime64[M]") - np.timedelta64(1, "D")
    return pd.DatetimeIndex(np.where(known, ends, _MISSING))
