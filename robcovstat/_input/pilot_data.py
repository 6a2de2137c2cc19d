"""The data of a pilot estimator."""

import numpy as np

from .memory import require_memory
from .table import Table, as_table, missing_remedy_for
from .types import Data


def as_pilot_data(z: Data, nan_policy: str) -> Table:
    remedy = missing_remedy_for(nan_policy)
    table = as_table(z, "z", missing_remedy=remedy)
    require_memory(table.values.shape, "z", 1 if remedy else 5)
    if remedy is None:
        _require_overlap(table)
    return table


def _require_overlap(table: Table) -> None:
    present = ~np.isnan(table.values)
    incomplete = np.flatnonzero(~present.all(axis=0))
    weights = present[:, incomplete].astype(np.float64)
    apart = np.argwhere(weights.T @ weights < 2)
    if apart.size:
        raise ValueError(
            f"z: columns {table.names(incomplete[apart[0]])} share fewer than 2 rows, so their "
            "covariance cannot be estimated. Drop one, or use factor_covariance, which links them "
            "through the factors."
        )
