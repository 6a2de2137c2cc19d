"""One order of a table's rows and columns, whatever order they came in.

The search makes many choices, and a close one can be tipped by rounding. On a table in this order,
with these signs and rounded, it is the same to the last bit.
"""

import math
from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Integers

# Of standardised values. A change of units moves them by far less.
_DECIMALS = 8


class Order(NamedTuple):
    rows: Integers
    columns: Integers
    signs: Floats  # of the columns as they came

    @classmethod
    def of(cls, z: Floats) -> "Order":
        """Each key is a sum that only equal rows, or equal columns, are likely to share."""
        bounded = np.tanh(np.nan_to_num(z))
        weights = np.sqrt(1 + np.abs(bounded).sum(axis=1))
        signs = np.where(weights @ bounded < 0, -1.0, 1.0)
        columns = np.argsort(weights @ np.exp(bounded * signs))
        marks = row_marks((z * signs)[:, columns].round(_DECIMALS))
        return cls(np.argsort(marks), columns, signs)

    def applied(self, z: Floats) -> Floats:
        return np.asarray((z * self.signs)[np.ix_(self.rows, self.columns)].round(_DECIMALS))


def row_marks(z: Floats) -> Floats:
    """A number for each row, which only its copies share."""
    weights = np.sqrt(np.arange(2, z.shape[1] + 2) + np.pi)
    return np.asarray((np.nan_to_num(z, nan=math.e) * weights).sum(axis=1))
