"""The reading of dates, for the R package, whose tables keep them in a column like any other."""

from collections.abc import Sequence

import pandas as pd

from ..._input.date_labels import clock_of


def numbers_as_dates(numbers: Sequence[str], name: str | None = None) -> pd.DatetimeIndex | None:
    """The dates that a column of whole numbers stands for, or None if it holds other numbers.

    Parameters
    ----------
    numbers : sequence of str
        As they are written.
    name : str, optional
        The column's. Years, day numbers and epoch times are dates only under one such as "date".

    Examples
    --------
    >>> numbers_as_dates(["2023", "2024"], "year").astype(str).tolist()
    ['2023-12-31', '2024-12-31']
    >>> numbers_as_dates(["2023", "2024"], "volume") is None
    True
    """
    clock = clock_of(pd.Index(numbers, name=name), str(name))
    return None if clock is None else clock.stamps
