"""One or many series along an axis, for the functions that reduce each to a number."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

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
    data = x if isinstance(x, pd.Series | pd.DataFrame) else as_floats(x, "x")
    if data.ndim == 0:
        raise ValueError("x is a single number. Pass an array of observations.")
    axis = integer(axis, "axis", -data.ndim, data.ndim - 1) % data.ndim
    shape = tuple(data.shape[:axis]) + tuple(data.shape[axis + 1 :])
    if data.ndim > 2:
        data = np.moveaxis(np.asarray(data), axis, 0).reshape(data.shape[axis], -1)
    elif axis:
        data = data.T
    remedy = "Drop them first, for a DataFrame with x.apply(lambda c: huber_mean(c.dropna()))."
    table = as_table(data, "x", gap_remedy=remedy, min_rows=min_rows, allow_constant=allow_constant)
    return Samples(table, shape)
