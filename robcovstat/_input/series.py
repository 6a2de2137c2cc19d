"""One or many series along an axis, for the functions that reduce each to a number."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .frames import Unpacked, unpack
from .matrix import per_asset
from .options import integer, number
from .table import Table, as_floats, as_table, labelled
from .types import Data, Floats, LikeInput


@dataclass(frozen=True)
class Samples:
    table: Table
    shape: tuple[int, ...]  # of the result

    @property
    def rows(self) -> Floats:
        return self.table.values.T

    def wrap(self, values: Floats) -> LikeInput:
        if not self.shape:
            return float(values[0])
        return labelled(values.reshape(self.shape), self.table.columns)

    def alphas(self, alpha: Data | None) -> Floats | None:
        """One non-negative alpha for each series, or None for the default."""
        if alpha is None:
            return None
        if np.ndim(alpha) == 0:
            return np.full(len(self.rows), number(alpha, "alpha", least=0, infinite=True))
        values = per_asset(alpha, "alpha", len(self.rows), self.table.columns, 0, infinite=True)
        values = values.ravel()
        if len(values) != len(self.rows) or (values < 0).any():
            raise ValueError("alpha must be a non-negative number, or one for each series.")
        return values


def as_samples(x: Data, axis: int, *, min_rows: int = 1, allow_constant: bool = True) -> Samples:
    found = unpack(x, "x")
    values = as_floats(found, "x")
    if values.ndim == 0:
        raise ValueError("x is a single number. Pass an array of observations.")
    axis = integer(axis, "axis", -values.ndim, values.ndim - 1) % values.ndim
    shape = values.shape[:axis] + values.shape[axis + 1 :]
    if values.ndim > 2:
        data: Any = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
    elif values.ndim == 2 and not axis and not found.time_across:
        data = x
    elif values.ndim == 2:
        labels = found.labels(axis), found.labels(1 - axis)
        data = Unpacked(values.T if axis else values, labels, clock=None if axis else found.clock)
    else:
        data = x if isinstance(x, pd.Series) else values
    remedy = "Drop them first, for a DataFrame with x.apply(lambda c: huber_mean(c.dropna()))."
    table = as_table(
        data, "x", missing_remedy=remedy, min_rows=min_rows, allow_constant=allow_constant
    )
    return Samples(table, shape)
